/** What a source does with a function that it names: call it, hand it on, or only look at it. */
import { CALLS } from './functions.js';
import { Kind, setOf, type Tokens } from './tokens.js';

const DECLARES = setOf('const function let var');

/** Next to these tokens, a name is only tested or assigned to. */
const BEFORE_TEST = setOf('typeof ! == != === !==');
const AFTER_TEST = setOf('= == != === !== && ?');

const CONDITIONS = setOf('if while');
const BEFORE_OPERAND = setOf('( && ||');
const BEFORE_ENTRY = setOf('( { ,');

/** The string that is the whole first argument of a call. */
export function literalArgument(tokens: Tokens, opener: number): string | undefined {
  const isLiteral =
    tokens.is(opener, '(') &&
    tokens.kind(opener + 1) === Kind.String &&
    (tokens.is(opener + 2, ')') || tokens.is(opener + 2, ','));
  return isLiteral ? tokens.value(opener + 1) : undefined;
}

/** The opening parenthesis of a call to the name. The head of a function or method is no call. */
export function callOf(tokens: Tokens, name: number): number | undefined {
  const opener = tokens.is(name + 1, '?.') ? name + 2 : name + 1;
  if (!tokens.is(opener, '(') || tokens.is(name - 1, 'function')) return undefined;
  if (tokens.kind(opener + 1) === Kind.String || tokens.is(name - 1, 'extends')) return opener;
  const closer = tokens.closer(opener);
  return tokens.is(closer + 1, '{') && !tokens.startsLine(closer + 1) ? undefined : opener;
}

/** The first token of `a.b.c`, given the last. */
export function startOfChain(tokens: Tokens, last: number): number {
  let start = last;
  while (tokens.isMember(start) && tokens.kind(start - 2) === Kind.Name) start -= 2;
  return start;
}

export const isKey = (tokens: Tokens, index: number): boolean =>
  tokens.is(index + 1, ':') && (tokens.is(index - 1, '{') || tokens.is(index - 1, ','));

/** Whether the name, or the member chain it ends, is used as a value that other code may call. */
export function isPassedOn(tokens: Tokens, index: number): boolean {
  if (tokens.isOneOf(index + 1, AFTER_TEST) || tokens.is(index + 1, '(')) return false;
  if (tokens.isMember(index + 2)) return tokens.isOneOf(index + 2, CALLS);
  const before = startOfChain(tokens, index) - 1;
  if (tokens.isOneOf(before, BEFORE_TEST) || tokens.isOneOf(before, DECLARES)) return false;
  return !isKey(tokens, index) && !isParameterOrCondition(tokens, before + 1);
}

function isParameterOrCondition(tokens: Tokens, start: number): boolean {
  const opener = tokens.opener(start);
  if (!tokens.is(opener, '(')) return false;
  if (tokens.isOneOf(opener - 1, CONDITIONS)) return tokens.isOneOf(start - 1, BEFORE_OPERAND);
  const next = tokens.closer(opener) + 1;
  const isHead =
    tokens.is(next, '=>') || (tokens.is(next, '{') && !tokens.is(opener - 2, 'extends'));
  return isHead && tokens.isOneOf(start - 1, BEFORE_ENTRY);
}
