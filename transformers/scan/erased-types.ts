/** What a compiler that sees one file at a time leaves behind of types. Asked only of absent names. */
import { setOf, type Tokens } from './tokens.js';

const MODIFIERS = setOf('abstract async declare');
const DECLARES = setOf('class const enum function interface let module namespace type var');

/** The names that TypeScript exports. One that the compiled code lacks was a type. */
export interface DeclaredExports {
  names: Set<string>;
  /** It has an `export type *`, which may bring any name but `default`. */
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

/** The names that compiled code uses as decorator metadata does, ready for them to be types. */
export const namesInMetadata = (tokens: Tokens): Set<string> =>
  new Set(
    tokens
      .findWord('typeof')
      .filter((index) => tokens.are(index + 2, '===', '"undefined"', '?', 'Object'))
      .map((index) => tokens.value(index + 1)),
  );
