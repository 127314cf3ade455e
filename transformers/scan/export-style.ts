import { setOf, type Tokens } from './tokens.js';

const EXPORTS_TYPE = setOf('declare interface type');

/** Whether TypeScript exports in the CommonJS way, and so must be compiled to it. */
export function exportsAsCommonJs(tokens: Tokens): boolean {
  const statements = tokens.findWord('export').filter((index) => tokens.opener(index) < 0);
  const isCommonJs = (index: number): boolean =>
    tokens.is(index + 1, '=') ||
    (tokens.is(index + 1, 'import') && tokens.are(index + 3, '=', 'require'));
  if (statements.some(isCommonJs)) return true;

  // Beside `export` statements, a `module` or `exports` in a block may be a variable of the file's.
  const hasEsExports = statements.some((index) => !tokens.isOneOf(index + 1, EXPORTS_TYPE));
  const counts = (index: number): boolean =>
    !hasEsExports ||
    (tokens.opener(index) < 0 &&
      (index === 0 || tokens.is(index - 1, ';') || tokens.startsLine(index)));
  return tokens.some((index) => usesExports(tokens, index) && counts(index));
}

function usesExports(tokens: Tokens, index: number): boolean {
  if (tokens.isWord(index, 'module')) return tokens.are(index + 1, '.', 'exports');
  if (!tokens.isWord(index, 'exports')) return false;
  const last = tokens.is(index + 1, '[') ? tokens.closer(index + 1) : index + 2;
  return (tokens.is(index + 1, '.') || tokens.is(last, ']')) && tokens.is(last + 1, '=');
}
