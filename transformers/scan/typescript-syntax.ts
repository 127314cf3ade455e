/** Questions about TypeScript's own syntax: exported types, decorators and enums. */
import { importStatements } from './imports.js';
import { Kind, setOf, type Tokens } from './tokens.js';

const MODIFIERS = setOf('abstract async declare');
const DECLARES = setOf('class const enum function interface let module namespace type var');

const DECLARES_VALUE = setOf('class const enum function let var');

/** The names that a TypeScript source exports. A name that the compiled code lacks was a type. */
export interface DeclaredExports {
  names: Set<string>;
  /** The source has an `export type *`, which may export any name but `default`. */
  hasStar: boolean;
}

export function declaredExports(tokens: Tokens): DeclaredExports {
  const found = { names: new Set<string>(), hasStar: false };
  for (const keyword of tokens.findWord('export')) {
    if (tokens.opener(keyword) >= 0) continue;
    let at = keyword + 1;
    while (tokens.isOneOf(at, MODIFIERS) || tokens.are(at, 'const', 'enum')) at++;
    if (tokens.isOneOf(at, DECLARES) || tokens.is(at, 'import')) at++;

    if (tokens.are(at, '*', 'as')) found.names.add(tokens.value(at + 2));
    else if (tokens.is(at, '*')) found.hasStar ||= tokens.is(at - 1, 'type');
    else if (!tokens.is(at, '{')) found.names.add(tokens.value(at));
    for (let end = at + 2; tokens.is(at, '{') && end <= tokens.closer(at); end++) {
      if (tokens.is(end, ',') || tokens.is(end, '}')) found.names.add(tokens.value(end - 1));
    }
  }
  return found;
}

/** The names that a declaration file declares as values, and the names it exports them under. */
export function declaredValues(tokens: Tokens): Set<string> {
  const values = new Set<string>();
  for (let at = 0; at < tokens.count; at++) {
    if (!tokens.isOneOf(at, DECLARES_VALUE) || tokens.opener(at) >= 0) continue;
    values.add(tokens.value(at + 1));
    if (tokens.is(at - 1, 'default') || tokens.is(at - 2, 'default')) values.add('default');
  }
  for (const at of tokens.findWord('as')) {
    if (values.has(tokens.value(at - 1))) values.add(tokens.value(at + 1));
  }
  for (const at of tokens.findWord('default')) {
    if (values.has(tokens.value(at + 1))) values.add('default');
  }
  return values;
}

/** An import or re-export that a single-file compiler keeps, and tsc drops if it has only types. */
export interface Passage {
  /** The offsets at which to insert `type`. */
  offsets: number[];
  specifier: string;
  names: string[];
}

/** Finds re-exports by name and imports that are exported again. `mayBeUsed` adds all imports. */
export function passages(tokens: Tokens, mayBeUsed: boolean): Passage[] {
  const found: Passage[] = [];
  const exported = new Set<string>();
  for (const keyword of tokens.findWord('export')) {
    if (tokens.is(keyword + 1, 'default')) exported.add(tokens.value(keyword + 2));
    if (!tokens.is(keyword + 1, '{')) continue;
    const end = tokens.closer(keyword + 1);
    const starts = unmarkedNames(tokens, keyword + 1);
    const names = starts.map((at) => tokens.value(at));
    if (!tokens.is(end + 1, 'from') || tokens.kind(end + 2) !== Kind.String) {
      for (const name of names) exported.add(name);
    } else if (names.length > 0) {
      const offsets = starts.map((at) => tokens.start(at));
      found.push({ offsets, specifier: tokens.value(end + 2), names });
    }
  }
  if (exported.size === 0 && !mayBeUsed) return found;
  for (const { first, specifier, bindings } of importStatements(tokens)) {
    const isKept = bindings.some(({ local }) => mayBeUsed || exported.has(local));
    // `import type` takes a default import or named ones, and not both.
    if (!isKept || tokens.is(first + 2, ',')) continue;
    const names = bindings.map(({ member }) => member ?? '*');
    const starts = tokens.is(first + 1, '{') ? unmarkedNames(tokens, first + 1) : [first + 1];
    found.push({ offsets: starts.map((at) => tokens.start(at)), specifier, names });
  }
  return found;
}

/** The first token of each `a` and `a as b` in a pair of braces, except those marked `type`. */
export function unmarkedNames(tokens: Tokens, opener: number): number[] {
  const starts = [];
  for (let start = opener + 1, end = start; end <= tokens.closer(opener); end++) {
    if (!tokens.is(end, ',') && !tokens.is(end, '}')) continue;
    if ((end - start) % 2 === 1) starts.push(start);
    start = end + 1;
  }
  return starts;
}

/** The names that compiled decorator metadata guards with `typeof`, because they may be types. */
export const namesInMetadata = (tokens: Tokens): Set<string> =>
  new Set(
    tokens
      .findWord('typeof')
      .filter(
        // The first form is swc's, and the second is tsc's.
        (index) =>
          tokens.are(index + 2, '===', '"undefined"', '?', 'Object') ||
          (tokens.are(index - 4, 'typeof', '(') && tokens.are(index + 2, '!==', '"undefined"')),
      )
      .map((index) => tokens.value(index + 1)),
  );

/** The offsets at which each enum at the top level starts and ends. */
export const topLevelEnums = (tokens: Tokens): [start: number, end: number][] =>
  tokens
    .findWord('enum')
    .filter((at) => tokens.opener(at) < 0 && tokens.is(at + 2, '{'))
    .map((at) => [tokens.start(at), tokens.end(tokens.closer(at + 2))]);

export const hasDecorators = (tokens: Tokens): boolean =>
  tokens.source.includes('@') && tokens.some((index) => tokens.is(index, '@'));

/** Whether a class that has a decorator of its own uses its own name inside. */
export function decoratedClassNamesItself(tokens: Tokens): boolean {
  return tokens.findWord('class').some((keyword) => {
    if (tokens.kind(keyword + 1) !== Kind.Name || !isDecorated(tokens, keyword)) return false;
    const name = tokens.text(keyword + 1);
    const outer = tokens.opener(keyword);
    for (let at = keyword + 2; at < tokens.count && at !== tokens.closer(outer); at++) {
      if (tokens.isWord(at, name)) return true;
      // A brace in the type parameters or the base class does not end the class.
      const isEnd = tokens.is(at, '}') && tokens.opener(tokens.opener(at)) === outer;
      if (isEnd && !/^[>,|&[]/.test(tokens.text(at + 1))) return false;
    }
    return false;
  });
}

/** Looks back over modifiers, and over the names, dots and arguments that a decorator has. */
function isDecorated(tokens: Tokens, keyword: number): boolean {
  for (let at = keyword - 1; at >= 0; at--) {
    if (tokens.is(at, ')')) at = tokens.opener(at);
    else if (tokens.is(at, '>')) return true;
    else if (tokens.kind(at) !== Kind.Name && !tokens.is(at, '.')) return tokens.is(at, '@');
  }
  return false;
}
