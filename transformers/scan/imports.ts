/** Finds the syntax of ES modules: `import` and `export`, `import.meta` and top-level `await`. */
import { Kind, setOf, type Tokens } from './tokens.js';

export interface ImportStatement {
  /** The tokens of `import` and of the specifier. */
  first: number;
  last: number;
  specifier: string;
  /** `member` is absent for a namespace import. Bindings marked `type` are left out. */
  bindings: { local: string; member: string | undefined }[];
}

/** The `import … from` statements of a source in any dialect that has them. */
export function importStatements(tokens: Tokens): ImportStatement[] {
  return tokens.findWord('import').flatMap((keyword) => {
    const bindings: ImportStatement['bindings'] = [];
    let at = keyword + 1;
    // In `import type T from`, `type` is read as a binding, and `T` then fails the test for `from`.
    if (tokens.kind(at) === Kind.Name)
      bindings.push({ local: tokens.value(at++), member: 'default' });
    if (tokens.is(at, ',')) at++;
    else if (bindings.length > 0 && !tokens.is(at, 'from')) return [];

    if (tokens.are(at, '*', 'as')) {
      bindings.push({ local: tokens.value(at + 2), member: undefined });
      at += 3;
    } else if (tokens.is(at, '{')) {
      for (let start = at + 1, end = start; end <= tokens.closer(at); end++) {
        if (!tokens.is(end, ',') && !tokens.is(end, '}')) continue;
        // `a` or `a as b`. With `type` in front, the count is even.
        const isValue = (end - start) % 2 === 1;
        if (isValue) bindings.push({ local: tokens.value(end - 1), member: tokens.value(start) });
        start = end + 1;
      }
      at = tokens.closer(at) + 1;
    }
    const isWhole = tokens.is(at, 'from') && tokens.kind(at + 1) === Kind.String;
    return isWhole
      ? [{ first: keyword, last: at + 1, specifier: tokens.value(at + 1), bindings }]
      : [];
  });
}

/** Whether the source has an `import` or `export` statement, or `import.meta`. */
export const hasModuleSyntax = (tokens: Tokens): boolean =>
  tokens.some((at) => {
    if (!tokens.isWord(at, 'import')) return tokens.isWord(at, 'export') && tokens.opener(at) < 0;
    return tokens.is(at + 1, '.') || (tokens.opener(at) < 0 && !tokens.is(at + 1, '('));
  });

const BLOCK_HEADS = setOf('await catch for if switch while with');

/** May give a false yes: an `await` in an arrow function without braces counts too. */
export const mayAwaitAtTopLevel = (tokens: Tokens): boolean =>
  tokens.findWord('await').some((at) => !isInFunctionBody(tokens, at));

function isInFunctionBody(tokens: Tokens, index: number): boolean {
  for (let at = tokens.opener(index); at >= 0; at = tokens.opener(at)) {
    if (tokens.are(at - 1, '=>', '{')) return true;
    if (tokens.are(at - 1, ')', '{') && !tokens.isOneOf(tokens.opener(at - 1) - 1, BLOCK_HEADS))
      return true;
  }
  return false;
}
