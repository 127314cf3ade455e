/**
 * `eval('import(id)')` and `new Function('id', 'return import(id)')` are how CommonJS hides an
 * `import()` from its compiler. Node answers those only under a flag in code like ours, so the
 * keyword is swapped in the literal as well.
 */
import type * as Acorn from 'acorn';
import type { Edits } from './edits.js';
import { skipTrivia } from './parse.js';

/** Before any quote, slash or brace, the word cannot be in a string, a comment or a method's name. */
const LEADING_IMPORT = /^['"`]?[^'"`/\\{]*?(?<![\w$.#])import(?=\s*\()/;

/** A test on the text alone, for whether parsing could find anything to swap. */
export const mayImportInText = (code: string): boolean =>
  /\b(?:eval|Function)\s*\([^()]{0,200}?['"`][^'"`/\\{]{0,200}?\bimport\s*\(/.test(code);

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

  const match = LEADING_IMPORT.exec(source.slice(text!.start, text!.end));
  const opening = skipTrivia(source, call.callee.end);
  if (!match || source[opening] !== '(') return;
  const end = text!.start + match[0].length;
  edits.replace(end - 'import'.length, end, importer);
  if (isEval) return;
  // Such a function sees only globals, so the importer becomes its first argument.
  edits.insert(opening + 1, `"${importer}", `);
  edits.insert(call.end, `.bind(void 0, ${importer})`);
}
