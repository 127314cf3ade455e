/**
 * swc is native code: it cannot be stopped, and takes the process with it if it runs out of stack
 * or memory. So a source is measured first. `docs/esm-and-typescript.md` states these limits.
 */
import { MAX_LEVELS, MAX_LINKS, tooDeepAt } from '../scan/nesting.js';
import { Kind, setOf, type Tokens } from '../scan/tokens.js';
import { checkLength, checkTokenCount, LimitFault, positionAt } from '../syntax/limits.js';

const MAX_LENGTH = 16 * 2 ** 20;
const MAX_TOKENS = 2_000_000;

/** A lowered declaration grows many times over, with variables that swc names in quadratic time. */
const MAX_LOWERED = 20_000;
const MAX_SAME_NAME = 50_000;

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
  const hasTooMany = countSameNamePairs(tokens) > MAX_SAME_NAME ** 2 / 2;
  return hasTooMany ? `${MAX_SAME_NAME} variables of one name, or the like of several` : undefined;
}

const JOINS = setOf('+ . ( ) [ ]');

const LOWERED = setOf('accessor class enum module namespace using');
const DECLARES = setOf('class const function let var');
const BEFORE_PARAMETER = setOf('( [ { , ...');
const AFTER_PARAMETERS = setOf('{ => :');
const TESTS = setOf('if switch while');

/** The declarations that a compiler may have to write out in other terms. */
function countLowered(tokens: Tokens, withDecorators: boolean): number {
  let count = 0;
  for (let index = 0; index < tokens.count; index++) {
    if (tokens.kind(index + 1) !== Kind.Name) continue;
    if (tokens.isOneOf(index, LOWERED) || (withDecorators && tokens.is(index, '@'))) count++;
  }
  return count;
}

/** About how many pairs of variables have the same name. swc compares each pair. */
function countSameNamePairs(tokens: Tokens): number {
  const counts = new Map<string, number>();
  /** The brackets of parameter lists and of patterns. */
  const lists = new Set<number>();
  let pairs = 0;
  for (let index = 0; index < tokens.count; index++) {
    const declares =
      tokens.isOneOf(index - 1, DECLARES) ||
      (lists.has(tokens.opener(index)) && tokens.isOneOf(index - 1, BEFORE_PARAMETER));
    const closer = tokens.closer(index);
    if (closer >= 0) {
      const isHead = tokens.is(index, '(') && tokens.isOneOf(closer + 1, AFTER_PARAMETERS);
      if (declares || (isHead && !tokens.isOneOf(index - 1, TESTS))) lists.add(index);
    } else if (tokens.kind(index) === Kind.Name && (declares || tokens.is(index + 1, '=>'))) {
      const count = counts.get(tokens.text(index)) ?? 0;
      counts.set(tokens.text(index), count + 1);
      pairs += count;
    }
  }
  return pairs;
}

/**
 * An upper bound on the total length of the strings that a source builds from literals and
 * constants. Compilers evaluate these strings for enums, and each may double the one before.
 */
function lengthOfConstants(tokens: Tokens): number {
  const lengths = new Map<string, number>();
  let total = 0;
  for (let index = 0; index < tokens.count; index++) {
    if (!tokens.is(index, '=') || !declaresConstant(tokens, index)) continue;
    const name = tokens.value(index - 1);
    let length = 0;
    for (; isPart(tokens, index + 1); index++) {
      const kind = tokens.kind(index + 1);
      // A string may be the name of a member too.
      length += lengths.get(tokens.value(index + 1)) ?? 0;
      const isText = kind === Kind.String || kind === Kind.TextStart || kind === Kind.TextEnd;
      if (isText) length += tokens.text(index + 1).length;
    }
    lengths.set(name, Math.max(length, lengths.get(name) ?? 0));
    total += length;
  }
  return total;
}

function declaresConstant(tokens: Tokens, equals: number): boolean {
  const opener = tokens.opener(equals);
  return (
    tokens.is(equals - 2, 'const') ||
    tokens.is(opener - 2, 'enum') ||
    (tokens.is(equals - 2, ',') && !tokens.is(opener, '('))
  );
}

function isPart(tokens: Tokens, index: number): boolean {
  const kind = tokens.kind(index);
  if (kind === Kind.None) return false;
  const followsWord =
    tokens.kind(index - 1) !== Kind.Punctuator && tokens.kind(index - 1) !== Kind.TextStart;
  // Two operands in a row are two statements, and a call gives no constant.
  if (kind === Kind.Name || tokens.is(index, '(')) return !followsWord;
  return kind !== Kind.Punctuator || tokens.isOneOf(index, JOINS);
}
