import type * as Acorn from 'acorn';
import { skipTrivia } from '../scan/characters.js';
import { isImportCall } from '../scan/requests.js';
import { scan } from '../scan/scanner.js';
import { Kind, type Tokens } from '../scan/tokens.js';
import { analyse, type Analysis, type Reference } from './analyse.js';
import { Edits, unusedName } from './edits.js';

/**
 * One program on its way to being a function body. The rewriters add their edits to it, and
 * statements to the prologue, which runs first and stands outside the program's own lines.
 */
export class Rewrite {
  readonly analysis: Analysis;
  readonly edits: Edits;
  /** The variable through which rewritten code reaches the loader. */
  readonly runtime: string;
  /** The variable that replaces `import` in `import()`. It is as long, so no offset changes. */
  readonly importer: string;
  /** Direct `eval`, or a debugger, must find the value of an import under its name. */
  showsImports: boolean;
  prologue = '';
  epilogue = '';

  constructor(
    readonly program: Acorn.Program,
    readonly source: string,
  ) {
    this.analysis = analyse(program, source);
    this.showsImports = this.analysis.hasDirectEval;
    this.edits = new Edits(source);
    this.runtime = unusedName(source, '$glovebox', '$glovebox');
    this.importer = unusedName(source, '$mport');
    for (const { start } of this.analysis.importCalls) {
      this.edits.replace(start, start + 'import'.length, this.importer);
    }
    for (const call of this.analysis.compilingCalls)
      swapImportInText(call, this.edits, this.importer);
  }

  /** Puts `expression` in the place of a reference, keeping the key where it was a shorthand. */
  replaceReference({ node, shorthand, called, constructed }: Reference, expression: string): void {
    // A literal `__proto__:` key would set the prototype, which the shorthand does not.
    const key = node.name === '__proto__' ? '["__proto__"]' : node.name;
    const value = constructed ? `(${expression})` : expression;
    // V8 reports the call of an expression at its parenthesis, and the call of a name at the name.
    // With the parenthesis inside the edit, its position maps back to the name.
    const parenthesis = called && this.source[node.end] === '(' ? '(' : '';
    const text = (shorthand ? `${key}: ${value}` : value) + parenthesis;
    this.edits.replace(node.start, node.end + parenthesis.length, text);
  }

  /** Makes an assignment throw as one to a constant does. `getter` reads the binding. */
  refuseAssignment(reference: Reference, getter: string): void {
    this.replaceReference(reference, `${this.runtime}.constant(${getter}).value`);
  }
}

/** In the text of a string literal, the offset of an `import(` that is code. */
function importOffset(literal: string): number | undefined {
  // The scan stops at the first escape, after which the literal differs from its value.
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

/**
 * CommonJS hides an `import()` from its compiler in `eval('import(id)')` or in
 * `new Function('id', 'return import(id)')`. In a `vm` script Node runs that only under a flag, so
 * the keyword is swapped inside the literal too. `call` calls the global `eval` or `Function`.
 */
function swapImportInText(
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
  // A function made by `Function` sees only globals, so the importer is bound as an argument.
  edits.insert(opening + 1, `"${importer}", `);
  edits.insert(call.end, `.bind(void 0, ${importer})`);
}
