/** What the text of a function shows: how it uses `this`, private members and its arguments. */
import { mentions } from './names.js';
import { Kind, setOf, type Tokens } from './tokens.js';

/** The methods through which a function is called. */
export const CALLS = setOf('apply bind call');

export const usesPrivateMembers = (tokens: Tokens): boolean =>
  tokens.some(
    (index) =>
      tokens.kind(index) === Kind.PrivateName &&
      (tokens.isMember(index) || tokens.is(index + 1, 'in')),
  );

/** Whether `this` is an argument, as to a `WeakMap`, other than in `this.method.call(this)`. */
export const passesThisOn = (tokens: Tokens): boolean =>
  tokens.findWord('this').some((index) => {
    const isArgument =
      (tokens.is(index - 1, '(') || tokens.is(index - 1, ',')) &&
      (tokens.is(index + 1, ')') || tokens.is(index + 1, ','));
    const isForOwnMethod =
      tokens.are(index - 6, 'this', '.') &&
      tokens.isOneOf(index - 2, CALLS) &&
      tokens.is(index - 1, '(');
    return isArgument && !isForOwnMethod;
  });

/** A method may be named `class` too. */
export const isClassText = (tokens: Tokens): boolean => tokens.is(0, 'class') && !tokens.is(1, '(');

/** A method's text with a plain name in place of a computed or private key. */
export function withPlainKey(tokens: Tokens): string {
  let key = tokens.is(0, 'async') ? 1 : 0;
  if (tokens.is(key, '*')) key++;
  if (!tokens.is(key, '[') && tokens.kind(key) !== Kind.PrivateName) return tokens.source;
  const end = tokens.end(Math.max(key, tokens.closer(key)));
  return `${tokens.source.slice(0, tokens.start(key))} method${tokens.source.slice(end)}`;
}

/** Whether the function has any parenthesis besides that of its parameter list. */
export function makesCalls(tokens: Tokens): boolean {
  let count = 0;
  return tokens.some((index) => tokens.is(index, '(') && ++count > 1);
}

/** Whether a function may read a member of its first argument. Only its parameters rule it out. */
export function mayReadMember(tokens: Tokens, name: string): boolean {
  const opener = tokens.findIndex((at) => tokens.is(at, '(') || tokens.is(at, '=>'));
  if (!tokens.is(opener, '(') || mentions(tokens, name, 'arguments', 'eval')) return true;
  if (tokens.is(opener + 1, ')')) return false;
  const isUnnamed = (at: number): boolean =>
    tokens.opener(at) === opener + 1 && (tokens.is(at, '...') || tokens.is(at, '['));
  return !tokens.is(opener + 1, '{') || tokens.some(isUnnamed);
}
