/** How far into a value a source reads: `process.env.HOME` gives `['env', 'HOME']`. */
import { isKey, literalArgument } from './calls.js';
import { Kind, setOf, type Tokens } from './tokens.js';

/** The members that are read, outermost first. What it ends at is used whole, or by a computed name. */
export type MemberPath = string[];

/** After one of these, a value is only tested, or is being declared or called. */
const ENDS_USE = setOf('== != === !== && ? = ( from');

/** Every object has these. They are no part of its data, and read the object that they are called on. */
const INHERITED = setOf(
  'hasOwnProperty propertyIsEnumerable valueOf __lookupGetter__ __lookupSetter__',
);

/** Each use of a variable: a name that is no member and no key. */
export const usesOf = (tokens: Tokens, name: string): number[] =>
  tokens.findWord(name).filter((index) => !isKey(tokens, index));

/** The members that follow each other from token `from`, and the index of what comes after them. */
export function readMembers(tokens: Tokens, from: number): { path: MemberPath; end: number } {
  const path: MemberPath = [];
  for (let at = from; ;) {
    const key = tokens.is(at, '?.') ? at + 2 : at + 1;
    const isLiteral = tokens.kind(key) === Kind.String || tokens.kind(key) === Kind.Number;
    if (tokens.isMember(at + 1) && tokens.kind(at + 1) === Kind.Name) {
      path.push(tokens.value(at + 1));
      at += 2;
    } else if (isLiteral && tokens.is(key - 1, '[') && tokens.is(key + 1, ']')) {
      path.push(tokens.value(key));
      at = key + 2;
    } else {
      return { path, end: at };
    }
  }
}

/** What is read of the value from token `start` to token `end`. Nothing, if it is only tested. */
export function pathsFrom(tokens: Tokens, start: number, end = start): MemberPath[] {
  const { path, end: at } = readMembers(tokens, end + 1);
  const isTested =
    tokens.isOneOf(at, ENDS_USE) || (tokens.is(start - 1, 'typeof') && !tokens.is(at, '['));
  if (path.length === 0 && isTested) return [];
  const method = path.findIndex((name) => INHERITED.has(name));
  if (method >= 0) {
    const key = method === path.length - 1 ? literalArgument(tokens, at) : undefined;
    return [[...path.slice(0, method), ...(key === undefined ? [] : [key])]];
  }
  const keys =
    tokens.are(start - 2, '}', '=') && !tokens.is(at, '[') && !tokens.is(at, '(')
      ? keysOf(tokens, start - 2)
      : undefined;
  return keys?.map((key) => [...path, key]) ?? [path];
}

/** What is read of a variable anywhere in the source. */
export const pathsOf = (tokens: Tokens, name: string): MemberPath[] =>
  usesOf(tokens, name).flatMap((index) => pathsFrom(tokens, index));

/** The keys of the pattern that ends at `closer`, unless it has a rest or a computed one. */
function keysOf(tokens: Tokens, closer: number): string[] | undefined {
  const opener = tokens.opener(closer);
  const keys = [];
  for (let at = opener + 1; at < closer; at++) {
    const startsEntry =
      tokens.opener(at) === opener && (at === opener + 1 || tokens.is(at - 1, ','));
    if (!startsEntry) continue;
    if (tokens.kind(at) === Kind.Punctuator) return undefined;
    keys.push(tokens.value(at));
  }
  return keys;
}
