import type * as Acorn from 'acorn';
import { skipTrivia } from '../scan/characters.js';
import { boundNames, hasUseStrict, Scope, type DeclarationKind, type ScopeKind } from './scope.js';

type Node = Acorn.AnyNode;

/** A use of a name that no inner scope declares: a top-level binding, or a global. */
export interface Reference {
  node: Acorn.Identifier;
  written: boolean;
  /** The identifier is both key and value, as in `{ name }`. */
  shorthand: boolean;
  /** The identifier is the callee of a plain call. */
  called: boolean;
  /** The identifier directly follows `new`. */
  constructed: boolean;
  isStrict: boolean;
}

/** What the rewriters need to know about a program, gathered in one walk. */
export interface Analysis {
  declarations: Map<string, DeclarationKind>;
  references: Reference[];
  importCalls: Acorn.ImportExpression[];
  /** Calls of the global `eval` and `Function`. */
  compilingCalls: (Acorn.CallExpression | Acorn.NewExpression)[];
  importMetas: Acorn.MetaProperty[];
  /** Offsets of `<!--`, which is three operators in a module and opens a comment elsewhere. */
  commentOpeners: number[];
  hasTopLevelAwait: boolean;
  hasDirectEval: boolean;
}

export function analyse(program: Acorn.Program, source: string): Analysis {
  return new Walker(source).walk(program);
}

/** `x = 1` creates a global, whereas `x += 1` and `++x` throw unless the global exists. */
export function onlyWrites({ node, written }: Reference, source: string): boolean {
  if (!written) return false;
  const next = source[skipTrivia(source, node.end)] ?? '';
  const before = source.slice(Math.max(0, node.start - 2), node.start);
  return !/[-+*/%&|^<>?]/.test(next) && before !== '++' && before !== '--';
}

/** How far the walk recurses. A chain of calls or operators makes a tree as deep as it is long. */
const MAX_DEPTH = 100;

class Walker {
  readonly #source: string;
  readonly #top = new Scope('function');
  #scope = this.#top;
  /** Declarations are hoisted, so a use can be matched to its scope only after the walk. */
  readonly #uses: [Reference, Scope][] = [];
  readonly #blockFunctions: [string, Scope][] = [];
  #calleeOfNew = -1;
  #depth = 0;
  /** Nodes below `MAX_DEPTH`, each with the state in which the walk resumes there. */
  readonly #postponed: [Node, Scope, calleeOfNew: number][] = [];
  readonly #found: Analysis = {
    declarations: this.#top.names,
    references: [],
    importCalls: [],
    compilingCalls: [],
    importMetas: [],
    commentOpeners: [],
    hasTopLevelAwait: false,
    hasDirectEval: false,
  };

  constructor(source: string) {
    this.#source = source;
  }

  walk(program: Acorn.Program): Analysis {
    const found = this.#found;
    this.#top.isStrict = program.sourceType === 'module' || hasUseStrict(program.body);
    this.#children(program);
    for (const [node, scope, calleeOfNew] of this.#postponed) {
      [this.#scope, this.#calleeOfNew] = [scope, calleeOfNew];
      this.#visit(node);
    }
    for (const [name, block] of this.#blockFunctions) block.hoist(name);
    for (const [reference, scope] of this.#uses) {
      if (scope.find(reference.node.name) !== this.#top) continue;
      if (reference.written && scope.isInWith) reference.written = false;
      found.references.push(reference);
    }
    if (found.compilingCalls.length > 0) {
      const free = found.references.filter(({ node }) => !this.#top.names.has(node.name));
      const globals = new Set<Acorn.Node>(free.map(({ node }) => node));
      found.compilingCalls = found.compilingCalls.filter(({ callee }) => globals.has(callee));
    }
    return found;
  }

  #visit(node: Node | null | undefined): void {
    if (!node) return;
    if (this.#depth === MAX_DEPTH) {
      this.#postponed.push([node, this.#scope, this.#calleeOfNew]);
    } else {
      this.#depth++;
      this.#visitNow(node);
      this.#depth--;
    }
  }

  #visitNow(node: Node): void {
    switch (node.type) {
      case 'Identifier':
        return this.#use(node, {});
      case 'Literal':
      case 'BreakStatement':
      case 'ContinueStatement':
      case 'ExportAllDeclaration':
        return;
      case 'LabeledStatement':
        return this.#visit(node.body);
      case 'MemberExpression':
        this.#visit(node.object);
        return this.#visit(node.computed ? node.property : null);
      case 'Property':
      case 'MethodDefinition':
      case 'PropertyDefinition':
        if (node.computed) this.#visit(node.key);
        if (node.type !== 'Property' || !node.shorthand) return this.#visit(node.value);
        return this.#use(node.value as Acorn.Identifier, { shorthand: true });
      case 'CallExpression':
        return this.#call(node);
      case 'NewExpression':
        this.#calleeOfNew = node.callee.start;
        this.#noteCompiling(node);
        return this.#children(node);
      case 'AssignmentExpression':
        this.#pattern(node.left, true);
        return this.#visit(node.right);
      case 'UpdateExpression':
        return this.#pattern(node.argument, true);
      case 'BinaryExpression':
        if (node.operator === '<' && this.#source.startsWith('<!--', node.right.start - 1)) {
          this.#found.commentOpeners.push(node.right.start - 1);
        }
        this.#visit(node.left);
        return this.#visit(node.right);
      case 'AwaitExpression':
        this.#noteAwait();
        return this.#visit(node.argument);
      case 'ImportExpression':
        this.#found.importCalls.push(node);
        return this.#children(node);
      case 'MetaProperty':
        if (node.meta.name === 'import') this.#found.importMetas.push(node);
        return;
      default:
        return this.#visitScoping(node);
    }
  }

  /** The nodes that declare a name or open a scope. */
  #visitScoping(node: Node): void {
    switch (node.type) {
      case 'ImportDeclaration':
        for (const { local } of node.specifiers) this.#top.names.set(local.name, 'import');
        return;
      case 'ExportNamedDeclaration':
        return this.#visit(node.declaration);
      case 'VariableDeclaration':
        return this.#variables(node);
      case 'FunctionDeclaration':
        this.#declareFunction(node);
        return this.#function(node);
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        return this.#function(node);
      case 'ClassDeclaration':
      case 'ClassExpression':
        if (node.id && node.type === 'ClassDeclaration') {
          this.#scope.names.set(node.id.name, 'class');
        }
        return this.#within('block', () => {
          this.#scope.isStrict = true;
          if (node.id) this.#scope.names.set(node.id.name, 'class');
          this.#visit(node.superClass);
          this.#visit(node.body);
        });
      case 'CatchClause':
        return this.#within('block', () => {
          if (node.param) this.#declare(node.param, 'let', this.#scope);
          this.#visit(node.body);
        });
      case 'WithStatement':
        this.#visit(node.object);
        return this.#within('with', () => this.#visit(node.body));
      case 'SwitchStatement':
        this.#visit(node.discriminant);
        return this.#within('block', () => node.cases.forEach((clause) => this.#visit(clause)));
      case 'ForInStatement':
      case 'ForOfStatement':
        if (node.type === 'ForOfStatement' && node.await) this.#noteAwait();
        return this.#within('block', () => {
          this.#pattern(node.left, true);
          this.#visit(node.right);
          this.#visit(node.body);
        });
      case 'BlockStatement':
      case 'ForStatement':
        return this.#within('block', () => this.#children(node));
      case 'StaticBlock':
        return this.#within('function', () => this.#children(node));
      default:
        return this.#children(node);
    }
  }

  #children(node: Node): void {
    for (const value of Object.values(node) as unknown[]) {
      if (Array.isArray(value)) for (const child of value) this.#visit(child as Node | null);
      else if (typeof value === 'object' && value && 'type' in value) this.#visit(value as Node);
    }
  }

  #noteCompiling(node: Acorn.CallExpression | Acorn.NewExpression): void {
    const { name } = node.callee as Acorn.Identifier;
    if (name === 'eval' || name === 'Function') this.#found.compilingCalls.push(node);
  }

  #call(node: Acorn.CallExpression): void {
    this.#noteCompiling(node);
    if (node.callee.type === 'Identifier') {
      if (node.callee.name === 'eval') this.#found.hasDirectEval = true;
      this.#use(node.callee, { called: true });
    } else {
      this.#visit(node.callee);
    }
    for (const argument of node.arguments) this.#visit(argument);
  }

  #variables(node: Acorn.VariableDeclaration): void {
    if (node.kind === 'await using') this.#noteAwait();
    const scope = node.kind === 'var' ? this.#scope.varScope : this.#scope;
    for (const { id, init } of node.declarations) {
      this.#declare(id, node.kind, scope);
      this.#visit(init);
    }
  }

  #declareFunction({ id, async, generator }: Acorn.Function): void {
    if (!id) return;
    const scope = this.#scope;
    scope.names.set(id.name, 'function');
    const isHoisted = scope.kind === 'block' && !scope.isStrict && !async && !generator;
    if (isHoisted) this.#blockFunctions.push([id.name, scope]);
  }

  /** Parameters have a scope of their own: their defaults do not see the body's declarations. */
  #function(node: Acorn.Function): void {
    this.#within('function', () => {
      const { names } = this.#scope;
      const { body } = node;
      this.#scope.isStrict ||= body.type === 'BlockStatement' && hasUseStrict(body.body);
      if (node.type !== 'ArrowFunctionExpression') names.set('arguments', 'var');
      if (node.type === 'FunctionExpression' && node.id) names.set(node.id.name, 'function');
      for (const parameter of node.params) this.#declare(parameter, 'let', this.#scope);
      this.#within('function', () =>
        body.type === 'BlockStatement' ? this.#children(body) : this.#visit(body),
      );
    });
  }

  #declare(pattern: Acorn.Pattern, kind: DeclarationKind, scope: Scope): void {
    for (const name of boundNames(pattern)) scope.names.set(name, kind);
    this.#pattern(pattern, false);
  }

  /** Visits a pattern's defaults and computed keys, and its targets where it is an assignment. */
  #pattern(node: Node | null, assigns: boolean, shorthand = false): void {
    switch (node?.type) {
      case 'Identifier':
        if (assigns) this.#use(node, { written: true, shorthand });
        return;
      case 'AssignmentPattern':
        this.#pattern(node.left, assigns, shorthand);
        return this.#visit(node.right);
      case 'RestElement':
        return this.#pattern(node.argument, assigns);
      case 'ArrayPattern':
        return node.elements.forEach((element) => this.#pattern(element, assigns));
      case 'ObjectPattern':
        return node.properties.forEach((property) => this.#pattern(property, assigns));
      case 'Property':
        if (node.computed) this.#visit(node.key);
        return this.#pattern(node.value, assigns, node.shorthand);
      default:
        return this.#visit(node);
    }
  }

  #use(node: Acorn.Identifier, role: Partial<Reference>): void {
    const { written = false, shorthand = false, called = false } = role;
    const constructed = node.start === this.#calleeOfNew;
    const { isStrict } = this.#scope;
    this.#uses.push([{ node, written, shorthand, called, constructed, isStrict }, this.#scope]);
  }

  #noteAwait(): void {
    if (this.#scope.varScope === this.#top) this.#found.hasTopLevelAwait = true;
  }

  #within(kind: ScopeKind, visit: () => void): void {
    const parent = this.#scope;
    this.#scope = new Scope(kind, parent);
    visit();
    this.#scope = parent;
  }
}
