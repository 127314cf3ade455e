/**
 * swc is native code: it cannot be stopped, and takes the process with it if it runs out of stack
 * or memory. So a source is measured first. `docs/esm-and-typescript.md` states these limits.
 */
import { countLowered, countNamesakes, lengthOfConstants } from '../scan/growth.js';
import { MAX_LEVELS, MAX_LINKS, tooDeepAt } from '../scan/nesting.js';
import type { Tokens } from '../scan/tokens.js';
import { checkLength, checkTokenCount, LimitFault, positionAt } from '../syntax/limits.js';

const MAX_LENGTH = 16 * 2 ** 20;
const MAX_TOKENS = 2_000_000;

/** Each becomes many times its size, with variables that take swc quadratic time to name. */
const MAX_LOWERED = 20_000;
const MAX_NAMESAKES = 50_000;

/** The tokens of a source that is within the limits. */
export function scanWithinLimits(
  source: string,
  scanSource: () => Tokens,
  lowersDecorators: boolean,
): Tokens {
  checkLength(source, 'TypeScript', MAX_LENGTH);
  checkTokenCount(source, 'TypeScript', MAX_TOKENS);
  const tokens = scanSource();
  const offset = tooDeepAt(tokens);
  if (offset !== undefined) {
    const message =
      `The code is nested too deep: TypeScript may have ${MAX_LEVELS} levels, fewer in a huge ` +
      `file, or a chain of ${MAX_LINKS} operators`;
    throw new LimitFault('depth', message, positionAt(source, offset));
  }
  const excess = excessIn(tokens, lowersDecorators);
  if (excess)
    throw new LimitFault('size', `The source has over ${excess}, the limit for TypeScript`);
  return tokens;
}

function excessIn(tokens: Tokens, lowersDecorators: boolean): string | undefined {
  if (tokens.source.includes('enum') && lengthOfConstants(tokens) > MAX_LENGTH) {
    return '16 MiB of strings in its enums and constants';
  }
  if (tokens.count <= MAX_LOWERED) return undefined;
  if (countLowered(tokens, lowersDecorators) > MAX_LOWERED) {
    return `${MAX_LOWERED} classes, enums, namespaces, standard decorators, accessors and using declarations`;
  }
  const hasTooMany = countNamesakes(tokens) > MAX_NAMESAKES ** 2 / 2;
  return hasTooMany ? `${MAX_NAMESAKES} variables of one name, or the like of several` : undefined;
}
