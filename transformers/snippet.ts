import type * as Acorn from 'acorn';
import { skipTrivia } from './scan/characters.js';
import { variableTest } from './scan/names.js';
import { onlyWrites } from './syntax/analyse.js';
import { endWithoutSemicolon, isStrict } from './syntax/parse.js';
import type { Rewrite } from './syntax/rewrite.js';
import { boundNames } from './syntax/scope.js';

type Statement = Acorn.Statement | Acorn.ModuleDeclaration;

/** What evaluated code calls so that its top-level declarations outlive it. */
export interface SnippetRuntime {
  /** Called first, with the code's `var`s and functions, which it assigns to as globals. */
  declare(names: string[]): void;
  /** Called first, with the names that sloppy code assigns to without declaring them. */
  claim(names: string[]): void;
  /** Called when a `let`, `const` or `class` has been initialized. */
  keep(name: string, read: () => unknown, write: (value: unknown) => void): void;
  /** Called when sloppy code passes a function declaration in a block, which becomes a global. */
  publish(name: string, fn: unknown): void;
}

/** The statements whose value is `undefined` where nothing inside them gives one. */
const COMPOUND = /^(?:If|For|ForIn|ForOf|While|DoWhile|Switch|Try|With)Statement$/;

/**
 * Turns evaluated code into a function body that acts as a script: it returns its completion value,
 * and its top-level declarations outlive it.
 */
export function rewriteSnippet(rewrite: Rewrite): void {
  new SnippetRewriter(rewrite).run();
}

class SnippetRewriter {
  readonly #rewrite: Rewrite;
  readonly #isSloppy: boolean;
  /** The variable that holds the last value so far. */
  readonly #last: string;

  constructor(rewrite: Rewrite) {
    this.#rewrite = rewrite;
    this.#isSloppy = !isStrict(rewrite.program);
    this.#last = `${rewrite.runtime}$value`;
  }

  run(): void {
    const rewrite = this.#rewrite;
    const { declarations, references } = rewrite.analysis;
    const globals = [...declarations].filter(([, kind]) => kind === 'var' || kind === 'function');
    const undeclared = references.filter(
      (use) => !use.isStrict && !declarations.has(use.node.name) && onlyWrites(use, rewrite.source),
    );
    // `-->` opens a comment only at the start of a line, where the prologue may now stand.
    const first = skipTrivia(rewrite.source, 0);
    if (rewrite.source.startsWith('-->', first)) rewrite.edits.replace(first, first + 2, '//');
    rewrite.prologue += `let ${this.#last};`;
    this.#announce('declare', new Set(globals.map(([name]) => name)));
    this.#announce('claim', new Set(undeclared.map(({ node }) => node.name)));
    for (const node of rewrite.program.body) {
      if (node.type === 'FunctionDeclaration') this.#globalFunction(node);
      else this.#statement(node);
      for (const name of lexicalNames(node)) this.#keep(name, node.end);
    }
    rewrite.epilogue = `;return ${this.#last};`;
  }

  #announce(method: 'declare' | 'claim', names: Set<string>): void {
    if (names.size === 0) return;
    this.#rewrite.prologue += `${this.#rewrite.runtime}.${method}(${JSON.stringify([...names])});`;
  }

  /** The declaration becomes an assignment to the global, inside a function that is hoisted. */
  #globalFunction({ id, start, end }: Acorn.FunctionDeclaration): void {
    const { edits, runtime, source } = this.#rewrite;
    const assign = `${runtime}_${id.name}`;
    edits.insert(start, `function ${assign}() { ${id.name} = `);
    // A named expression would bind its own name, which has to mean the global.
    const mentionsItself = variableTest(source.slice(id.end, end))(id.name);
    if (mentionsItself) edits.replace(id.start, id.end, '');
    edits.insert(end, '}');
    this.#rewrite.prologue += `${assign}();`;
  }

  #keep(name: string, offset: number): void {
    const { edits, runtime } = this.#rewrite;
    const write = `(${runtime}) => { ${name} = ${runtime}; }`;
    edits.insert(offset, `;${runtime}.keep("${name}", () => ${name}, ${write});`);
  }

  #statement(node: Statement): void {
    const { edits } = this.#rewrite;
    // A label must stay next to its loop.
    let labelled = node;
    while (labelled.type === 'LabeledStatement') labelled = labelled.body;
    const isCompound = COMPOUND.test(labelled.type);
    if (isCompound) edits.insert(node.start, `{${this.#last} = void 0;`);
    this.#parts(labelled);
    if (isCompound) edits.insert(node.end, '}');
  }

  #parts(node: Statement): void {
    switch (node.type) {
      case 'ExpressionStatement':
        // The comma keeps an anonymous function from taking the variable's name.
        return this.#enclose(node, 0, `${this.#last} = (0, `);
      case 'VariableDeclaration':
        return node.kind === 'var' ? this.#enclose(node, 'var'.length, 'void (') : undefined;
      case 'BlockStatement':
        return this.#block(node.body);
      case 'SwitchStatement':
        return this.#block(node.cases.flatMap((clause) => clause.consequent));
      case 'IfStatement':
        this.#statement(node.consequent);
        return node.alternate ? this.#statement(node.alternate) : undefined;
      case 'TryStatement':
        return this.#try(node);
      case 'ForStatement':
        return this.#loop(node.init, node.body);
      case 'ForInStatement':
      case 'ForOfStatement':
        return this.#loop(node.left, node.body);
      case 'WhileStatement':
      case 'DoWhileStatement':
      case 'WithStatement':
        return this.#statement(node.body);
    }
  }

  /** Replaces the first `length` characters with `opening`, and closes its parenthesis. */
  #enclose(node: Statement, length: number, opening: string): void {
    const { edits, source } = this.#rewrite;
    const end = endWithoutSemicolon(source, node);
    edits.replace(node.start, node.start + length, opening);
    edits.insert(end, end === node.end ? ');' : ')');
  }

  #loop(head: Acorn.AnyNode | null | undefined, body: Statement): void {
    if (head?.type === 'VariableDeclaration' && head.kind === 'var') {
      this.#rewrite.edits.replace(head.start, head.start + 'var'.length, '   ');
    }
    this.#statement(body);
  }

  #block(body: Statement[]): void {
    const { analysis, edits, runtime } = this.#rewrite;
    for (const node of body) {
      this.#statement(node);
      if (!this.#isSloppy || node.type !== 'FunctionDeclaration') continue;
      const { name } = node.id;
      const isTaken = /^(?:let|const|class)$/.test(analysis.declarations.get(name) ?? '');
      if (node.async || node.generator || isTaken) continue;
      edits.insert(node.end, `${runtime}.publish("${name}", ${name});`);
    }
  }

  #try({ block, handler, finalizer }: Acorn.TryStatement): void {
    const { edits } = this.#rewrite;
    const last = this.#last;
    this.#block(block.body);
    if (handler) {
      edits.insert(handler.body.start + 1, `${last} = void 0;`);
      this.#block(handler.body.body);
    }
    if (finalizer) {
      // The value of a `finally` block counts only if the block exits by a jump.
      edits.insert(finalizer.start + 1, `const ${last}$ = ${last}; ${last} = void 0;`);
      this.#block(finalizer.body);
      edits.insert(finalizer.end - 1, `;${last} = ${last}$;`);
    }
  }
}

function lexicalNames(node: Statement): string[] {
  if (node.type === 'ClassDeclaration') return [node.id.name];
  const isLexical = node.type === 'VariableDeclaration' && /^(?:let|const)$/.test(node.kind);
  return isLexical ? node.declarations.flatMap(({ id }) => boundNames(id)) : [];
}
