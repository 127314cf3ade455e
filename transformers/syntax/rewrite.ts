import type * as Acorn from 'acorn';
import { analyse, type Analysis, type Reference } from './analyse.js';
import { Edits } from './edits.js';
import { swapImportInText } from './text-imports.js';
import { unusedName } from './unused-name.js';

/**
 * One program on its way to being a function body. The rewriters add their edits to it, and
 * statements to the prologue, which runs first and stands outside the program's own lines.
 */
export class Rewrite {
  readonly analysis: Analysis;
  readonly edits: Edits;
  /** The variable through which rewritten code reaches the loader. */
  readonly runtime: string;
  /** The variable that stands for `import` in `import()`: six letters, so that nothing moves. */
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
    // V8 places the call of an expression at its parenthesis, and the call of a name at the name.
    // With the parenthesis inside the edit, the one maps to the other.
    const parenthesis = called && this.source[node.end] === '(' ? '(' : '';
    const text = (shorthand ? `${key}: ${value}` : value) + parenthesis;
    this.edits.replace(node.start, node.end + parenthesis.length, text);
  }

  /** Makes an assignment throw as one to a constant does. `getter` reads the binding. */
  refuseAssignment(reference: Reference, getter: string): void {
    this.replaceReference(reference, `${this.runtime}.constant(${getter}).value`);
  }
}
