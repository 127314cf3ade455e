import type { Files } from '../files/files.js';
import { flags } from '../host/node-internals.js';
import type { Mode } from './specifiers.js';

/** One run of a resolution algorithm: where it looks, by which conditions, and whether it warns. */
export interface Search {
  files: Files;
  /** The conditions that a `resolve` hook has put in the place of the usual ones. */
  conditions?: readonly string[] | undefined;
  /** Set only for a search that Node itself would make. What is tried for TypeScript's sake is silent. */
  warnsFor?: { importer: string | undefined };
}

/** The conditions of `exports` and `imports` maps, as Node gives them to a hook. */
export const conditionsFor = (mode: Mode): string[] => [
  mode,
  ...flags.conditions.filter((condition) => condition !== 'default'),
];

export const holds = (condition: string, mode: Mode, { conditions }: Search): boolean =>
  condition === 'default' || (conditions ?? conditionsFor(mode)).includes(condition);

const warned = new Set<unknown>();

/**
 * Node's warning about an old form in a `package.json`. A result is remembered for the process, so each
 * request warns once, as in Node. Requests with the same `onceFor` share one warning.
 */
export function deprecate(
  { warnsFor }: Search,
  code: string,
  words: (importedFrom: string) => string,
  onceFor?: string,
): void {
  if (!warnsFor || warned.has(onceFor)) return;
  if (onceFor !== undefined) warned.add(onceFor);
  const from = warnsFor.importer ? ` imported from ${warnsFor.importer}` : '';
  process.emitWarning(words(from), 'DeprecationWarning', code);
}
