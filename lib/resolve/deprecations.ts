/** Node's warnings about old forms in a `package.json`. */
import { withCleanup } from '../host/captured.js';

type Words = (importedFrom: string) => string;

const given = new Set<unknown>();
let reporting: { importer: string | undefined } | undefined;

/** Only a lookup that Node itself would make warns. What is tried for TypeScript's sake does not. */
export function withDeprecations<T>(importer: string | undefined, lookUp: () => T): T {
  const outer = reporting;
  reporting = { importer };
  return withCleanup(lookUp, () => (reporting = outer));
}

/**
 * A result is remembered for the process, so each request warns once, as in Node. Requests with
 * the same `onceFor` share one warning.
 */
export function deprecate(code: string, words: Words, onceFor?: string): void {
  if (!reporting || given.has(onceFor)) return;
  if (onceFor !== undefined) given.add(onceFor);
  const { importer } = reporting;
  process.emitWarning(
    words(importer ? ` imported from ${importer}` : ''),
    'DeprecationWarning',
    code,
  );
}
