import { assignedNames } from '../../../transformers/scan/names.js';
import type { Tokens } from '../../../transformers/scan/tokens.js';
import { analyse, onlyWrites } from '../../../transformers/syntax/analyse.js';
import { tryParse } from '../../../transformers/syntax/parse.js';
import { SourceFault } from '../../../transformers/syntax/positions.js';
import { libraries } from '../../host/libraries.js';
import type { Facts } from '../../source/facts.js';
import { defineValue } from '../../support/values.js';

interface Code {
  format: string;
  source: { facts: Facts };
}

/** The names that sloppy code assigns to where no scope declares them. */
function globalsMadeBy({ source }: Tokens): Set<string> {
  const program = tryParse(source, 'script', libraries);
  if (program instanceof SourceFault) return new Set();
  const { references } = analyse(program, source);
  const made = references.filter((use) => !use.isStrict && onlyWrites(use, source));
  return new Set(made.map(({ node }) => node.name));
}

/** The tokens are asked first, which saves nearly every file a parse. */
const makesGlobal = ({ format, source: { facts } }: Code, name: string): boolean =>
  format === 'commonjs' && facts.ask(assignedNames).has(name) && facts.ask(globalsMadeBy).has(name);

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
