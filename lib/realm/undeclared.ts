import { assignedNames } from '../../transformers/scan/names.js';
import { scan } from '../../transformers/scan/scanner.js';
import { analyse, onlyWrites } from '../../transformers/syntax/analyse.js';
import { SourceFault } from '../../transformers/syntax/fault.js';
import { tryParse } from '../../transformers/syntax/parse.js';
import { libraries } from '../host/libraries.js';
import { defineValue, memoize } from '../support/values.js';

interface Code {
  format: string;
  source: { code: string };
}

/** The names that the tokens show to be assigned to, which saves nearly every file a parse. */
const candidatesIn = memoize(({ source }: Code) => assignedNames(scan(source.code)));

/** The names that sloppy code assigns to where no scope declares them. */
const globalsMadeBy = memoize(({ source }: Code): Set<string> => {
  const program = tryParse(source.code, 'script', libraries);
  if (program instanceof SourceFault) return new Set();
  const { references } = analyse(program, source.code);
  const made = references.filter((use) => !use.isStrict && onlyWrites(use, source.code));
  return new Set(made.map(({ node }) => node.name));
});

const makesGlobal = (code: Code, name: string): boolean =>
  code.format === 'commonjs' && candidatesIn(code).has(name) && globalsMadeBy(code).has(name);

const traps: ProxyHandler<{ scope: object; code: Code }> = {
  has: ({ code }, name) => makesGlobal(code, name as string),
  get: () => undefined,
  set: ({ scope }, name, value) => defineValue(scope, name, value),
};

/**
 * The outermost scope of a file in the host realm, which only names that exist nowhere reach.
 * Sloppy code that assigns to one makes a global, and that must be the sandbox's. Claiming every
 * name would cost the others their ReferenceError.
 */
export const catchUndeclared = (scope: object, code: Code): object =>
  new Proxy({ scope, code }, traps);
