/** How far into a value a source reaches: `process.env.HOME` gives `['env', 'HOME']`. */
import { isKey, literalArgument } from './calls.js';
import { Kind, setOf, type Tokens } from './tokens.js';

/** The members that are named, outermost first. The value that the path ends at is used whole. */
export type MemberPath = string[];

/** Stands in a path for a member whose name is computed. */
export const ANY_MEMBER = '*';

export interface Access {
  path: MemberPath;
  /** `pass` means that the value is handed to other code, which may change its members. */
  kind: 'read' | 'write' | 'pass';
  /** The token of the variable that is given the value. */
  alias?: number;
}

/** Before these tokens, a value is only tested, declared or called. */
const ENDS_USE = setOf('== != === !== && ? = ( from');

/** Methods of every object. They are not part of its data, and a call reads the object itself. */
const INHERITED = setOf(
  'hasOwnProperty propertyIsEnumerable valueOf __lookupGetter__ __lookupSetter__',
);

const BEFORE_WRITTEN = setOf('delete ++ --');
const AFTER_WRITTEN = setOf('= += -= ||= &&= ??= ++ --');
const BEFORE_READ = setOf('... in typeof !');
const READERS = setOf('keys values entries stringify hasOwn');

/** Whether two paths can lead to the same value, or to a value and a member of it. */
export const overlap = (a: MemberPath, b: MemberPath): boolean =>
  a.every((name, at) => at >= b.length || name === b[at] || [name, b[at]].includes(ANY_MEMBER));

/** Each use of a variable: a name that is no member and no key. */
export const usesOf = (tokens: Tokens, name: string): number[] =>
  tokens.findWord(name).filter((index) => !isKey(tokens, index));

/** The named members that follow each other from token `from`, and the token after them. */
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

/** Like `readMembers`, and past computed members too. */
function readAnyMembers(tokens: Tokens, from: number): { path: MemberPath; end: number } {
  const path: MemberPath = [];
  for (let at = from; ;) {
    const { path: named, end } = readMembers(tokens, at);
    for (const name of named) path.push(name);
    const bracket = tokens.is(end, '?.') ? end + 1 : end;
    if (!tokens.is(bracket, '[') || tokens.closer(bracket) < 0) return { path, end };
    path.push(ANY_MEMBER);
    at = tokens.closer(bracket) + 1;
  }
}

/** The accesses to the value in tokens `start` to `end`. A value that is only tested has none. */
export function accessesAt(tokens: Tokens, start: number, end = start): Access[] {
  const { path, end: next } = readAnyMembers(tokens, end + 1);
  const isTested = tokens.isOneOf(next, ENDS_USE) || tokens.is(start - 1, 'typeof');
  if (path.length === 0 && isTested) return [];
  const method = path.findIndex((name) => INHERITED.has(name));
  if (method >= 0) {
    const key = method === path.length - 1 ? literalArgument(tokens, next) : undefined;
    return [
      { path: [...path.slice(0, method), ...(key === undefined ? [] : [key])], kind: 'read' },
    ];
  }
  if (tokens.isOneOf(start - 1, BEFORE_WRITTEN) || tokens.isOneOf(next, AFTER_WRITTEN))
    return [{ path, kind: 'write' }];
  // A call's path ends in '()', so that to call a method is not to read the data members below it.
  if (tokens.is(next, '(')) return [{ path: [...path, '()'], kind: 'read' }];
  if (tokens.are(start - 2, '}', '=')) return destructured(tokens, start - 2, path);

  const isBound = tokens.is(start - 1, '=') && tokens.kind(start - 2) === Kind.Name;
  if (isBound && !tokens.isMember(start - 2) && !tokens.is(start - 4, 'export'))
    return [{ path, kind: 'read', alias: start - 2 }];
  const isListed = tokens.is(start - 1, '(') && tokens.isOneOf(start - 2, READERS);
  const isRead = isTested || isListed || tokens.isOneOf(start - 1, BEFORE_READ);
  return [{ path, kind: isRead ? 'read' : 'pass' }];
}

/** What is done with a variable anywhere in the source. */
export const accessesTo = (tokens: Tokens, name: string): Access[] =>
  usesOf(tokens, name).flatMap((index) => accessesAt(tokens, index));

/** The keys of the pattern that ends at `closer`. A rest or a computed key reads the whole value. */
function destructured(tokens: Tokens, closer: number, path: MemberPath): Access[] {
  const opener = tokens.opener(closer);
  const accesses: Access[] = [];
  for (let at = opener + 1; at < closer; at++) {
    const startsEntry =
      tokens.opener(at) === opener && (at === opener + 1 || tokens.is(at - 1, ','));
    if (!startsEntry) continue;
    if (tokens.kind(at) === Kind.Punctuator) return [{ path, kind: 'read' }];
    const local = tokens.is(at + 1, ':') ? at + 2 : at;
    const alias = tokens.kind(local) === Kind.Name ? local : undefined;
    accesses.push({ path: [...path, tokens.value(at)], kind: 'read', alias });
  }
  return accesses;
}

/** What is done with the variable that token `declared` declares. */
export const accessesThrough = (tokens: Tokens, declared: number): Access[] =>
  usesOf(tokens, tokens.value(declared)).flatMap((at) =>
    at === declared ? [] : accessesAt(tokens, at),
  );
