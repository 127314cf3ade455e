import type * as Acorn from 'acorn';

type Node = Acorn.AnyNode;

export type DeclarationKind = Acorn.VariableDeclaration['kind'] | 'function' | 'class' | 'import';

/** A use of a name that no inner scope declares: a top-level binding, or a global. */
export interface Reference {
  node: Acorn.Identifier;
  /** It is assigned to. */
  written: boolean;
  /** It is both key and value, as in `{ name }`. */
  shorthand: boolean;
  /** It is what a plain call calls. */
  called: boolean;
  /** It directly follows `new`. */
  constructed: boolean;
}

/** What the rewriters need to know about a program, gathered in one walk. */
export interface Analysis {
  declarations: Map<string, DeclarationKind>;
  references: Reference[];
  importCalls: Acorn.ImportExpression[];
  importMetas: Acorn.MetaProperty[];
  /** Offsets of `<!--`, which is three operators in a module and opens a comment elsewhere. */
  commentOpeners: number[];
  hasTopLevelAwait: boolean;
  hasDirectEval: boolean;
}

interface Scope {
  parent: Scope | undefined;
  names: Map<string, DeclarationKind>;
  holdsVars: boolean;
}

export function analyse(program: Acorn.Program, source: string): Analysis {
  return new Walker(source).walk(program);
}

/** The identifiers that a binding pattern declares. */
export function boundNames(pattern: Acorn.Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'AssignmentPattern':
      return boundNames(pattern.left);
    case 'RestElement':
      return boundNames(pattern.argument);
    case 'ArrayPattern':
      return pattern.elements.flatMap(boundNames);
    case 'ObjectPattern':
      return pattern.properties.flatMap((p) => boundNames(p.type === 'Property' ? p.value : p));
    default:
      return [];
  }
}

class Walker {
  readonly #source: string;
  readonly #top: Scope = { parent: undefined, names: new Map(), holdsVars: true };
  #scope = this.#top;
  /** Declarations are hoisted, so a use can be matched to its scope only after the walk. */
  readonly #uses: [Reference, Scope][] = [];
  #calleeOfNew = -1;
  readonly #found: Analysis = {
    declarations: this.#top.names,
    references: [],
    importCalls: [],
    importMetas: [],
    commentOpeners: [],
    hasTopLevelAwait: false,
    hasDirectEval: false,
  };

  constructor(source: string) {
    this.#source = source;
  }

  walk(program: Acorn.Program): Analysis {
    this.#children(program);
    for (const [reference, innermost] of this.#uses) {
      let scope = innermost;
      while (scope.parent && !scope.names.has(reference.node.name)) scope = scope.parent;
      if (scope === this.#top) this.#found.references.push(reference);
    }
    return this.#found;
  }

  #visit(node: Node | null | undefined): void {
    if (!node) return;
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
        if (node.id) this.#scope.names.set(node.id.name, 'function');
        return this.#function(node);
      case 'FunctionExpression':
      case 'ArrowFunctionExpression':
        return this.#function(node);
      case 'ClassDeclaration':
      case 'ClassExpression':
        if (node.id && node.type === 'ClassDeclaration') {
          this.#scope.names.set(node.id.name, 'class');
        }
        return this.#within(false, () => {
          if (node.id) this.#scope.names.set(node.id.name, 'class');
          this.#visit(node.superClass);
          this.#visit(node.body);
        });
      case 'CatchClause':
        return this.#within(false, () => {
          if (node.param) this.#declare(node.param, 'let', this.#scope);
          this.#visit(node.body);
        });
      case 'SwitchStatement':
        this.#visit(node.discriminant);
        return this.#within(false, () => node.cases.forEach((clause) => this.#visit(clause)));
      case 'ForInStatement':
      case 'ForOfStatement':
        if (node.type === 'ForOfStatement' && node.await) this.#noteAwait();
        return this.#within(false, () => {
          this.#pattern(node.left, true);
          this.#visit(node.right);
          this.#visit(node.body);
        });
      case 'BlockStatement':
      case 'ForStatement':
      case 'StaticBlock':
        return this.#within(node.type === 'StaticBlock', () => this.#children(node));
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

  #call(node: Acorn.CallExpression): void {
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
    const scope = node.kind === 'var' ? this.#varScope() : this.#scope;
    for (const { id, init } of node.declarations) {
      this.#declare(id, node.kind, scope);
      this.#visit(init);
    }
  }

  /** Parameters have a scope of their own: their defaults do not see the body's declarations. */
  #function(node: Acorn.Function): void {
    this.#within(true, () => {
      const { names } = this.#scope;
      if (node.type !== 'ArrowFunctionExpression') names.set('arguments', 'var');
      if (node.type === 'FunctionExpression' && node.id) names.set(node.id.name, 'function');
      for (const parameter of node.params) this.#declare(parameter, 'let', this.#scope);
      this.#within(true, () => this.#visit(node.body));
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
    this.#uses.push([{ node, written, shorthand, called, constructed }, this.#scope]);
  }

  #noteAwait(): void {
    if (this.#varScope() === this.#top) this.#found.hasTopLevelAwait = true;
  }

  #varScope(): Scope {
    let scope = this.#scope;
    while (!scope.holdsVars) scope = scope.parent!;
    return scope;
  }

  #within(holdsVars: boolean, visit: () => void): void {
    const parent = this.#scope;
    this.#scope = { parent, names: new Map(), holdsVars };
    visit();
    this.#scope = parent;
  }
}
