import { Kind, type Tokens } from './tokens.js';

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
      // Braces in its type parameters or its base are followed by more of the heading.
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
