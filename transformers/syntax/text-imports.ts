/**
 * `eval('import(id)')` and `new Function('id', 'return import(id)')` are how CommonJS hides an
 * `import()` from its compiler. Node answers those only under a flag in code like ours, so the
 * keyword is swapped in the literal as well.
 */
import type * as Acorn from 'acorn';
import { skipTrivia } from '../scan/characters.js';
import { isImportCall } from '../scan/requests.js';
import { scan } from '../scan/scanner.js';
import { Kind, type Tokens } from '../scan/tokens.js';
import type { Edits } from './edits.js';

/** In the text of a string literal, the offset of an `import(` that is code. */
function importOffset(literal: string): number | undefined {
  // What follows an escape is not the text that will be compiled.
  const start = /^['"`]/.test(literal) ? 1 : 0;
  const tokens = scan(literal.slice(start).split('\\', 1)[0]!);
  const index = tokens.findWord('import').find((at) => isImportCall(tokens, at));
  return index === undefined ? undefined : start + tokens.start(index);
}

/** Whether a token is a string with an `import(`, in a call of `eval` or `Function`. */
export function isImportInText(tokens: Tokens, index: number): boolean {
  if (tokens.kind(index) !== Kind.String && tokens.kind(index) !== Kind.TextStart) return false;
  const callee = tokens.opener(index) - 1;
  return (
    (tokens.isWord(callee, 'eval') || tokens.isWord(callee, 'Function')) &&
    importOffset(tokens.text(index)) !== undefined
  );
}

/** `call` calls the global `eval` or `Function`. */
export function swapImportInText(
  call: Acorn.CallExpression | Acorn.NewExpression,
  edits: Edits,
  importer: string,
): void {
  const { source } = edits;
  const isEval = (call.callee as Acorn.Identifier).name === 'eval';
  let text: Acorn.AnyNode | undefined = call.arguments.at(isEval ? 0 : -1);
  while (text?.type === 'BinaryExpression') text = text.left;
  if (text?.type === 'TemplateLiteral') text = text.quasis[0];
  else if (text?.type !== 'Literal' || typeof text.value !== 'string') return;

  const offset = importOffset(source.slice(text!.start, text!.end));
  const opening = skipTrivia(source, call.callee.end);
  if (offset === undefined || source[opening] !== '(') return;
  const start = text!.start + offset;
  edits.replace(start, start + 'import'.length, importer);
  if (isEval) return;
  // Such a function sees only globals, so the importer becomes its first argument.
  edits.insert(opening + 1, `"${importer}", `);
  edits.insert(call.end, `.bind(void 0, ${importer})`);
}
