import type * as Acorn from 'acorn';

export type DeclarationKind = Acorn.VariableDeclaration['kind'] | 'function' | 'class' | 'import';

/** A `function` scope holds `var`s. The names in a `with` scope are known only at run time. */
export type ScopeKind = 'function' | 'block' | 'with';

export class Scope {
  readonly names = new Map<string, DeclarationKind>();
  isStrict: boolean;

  constructor(
    readonly kind: ScopeKind,
    readonly parent?: Scope,
  ) {
    this.isStrict = parent?.isStrict ?? false;
  }

  get varScope(): Scope {
    return this.kind === 'function' ? this : this.parent!.varScope;
  }

  /** The scope that declares a name, or else the outermost one. */
  find(name: string): Scope {
    return this.parent && !this.names.has(name) ? this.parent.find(name) : this;
  }

  get isInWith(): boolean {
    return this.kind === 'with' || (this.parent?.isInWith ?? false);
  }

  /** In sloppy code, a block's function is also a `var`, unless an outer block has its name. */
  hoist(name: string): void {
    const { varScope } = this;
    for (let scope = this.parent!; !scope.names.has(name); scope = scope.parent!) {
      if (scope === varScope) return void scope.names.set(name, 'var');
    }
  }
}

export const hasUseStrict = (body: readonly Acorn.AnyNode[]): boolean =>
  body.some((node) => 'directive' in node && node.directive === 'use strict');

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
