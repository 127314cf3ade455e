import type * as Acorn from 'acorn';
import { skipTrivia } from './scan/characters.js';
import type { Reference } from './syntax/analyse.js';
import { endWithoutSemicolon } from './syntax/parse.js';
import type { Rewrite } from './syntax/rewrite.js';
import { boundNames } from './syntax/scope.js';

export interface ImportRequest {
  specifier: string;
  attributes: Record<string, string>;
}

/** A binding of a requested module. Without a name it is that module's namespace. */
export interface ImportedBinding {
  request: number;
  name: string | undefined;
  /** The importing module's name for the binding. Absent in `export … from`. */
  local?: string;
  /** The offset of the binding in the source. */
  offset: number;
}

/** What a module imports and exports: all that the linker needs before any code runs. */
export interface ModuleShape {
  requests: ImportRequest[];
  /** In the order in which the body expects their getters. */
  imports: ImportedBinding[];
  /** Export name to an index into the getters that the body hands out. */
  localExports: Map<string, number>;
  indirectExports: Map<string, ImportedBinding>;
  starExports: number[];
  hasTopLevelAwait: boolean;
  usesMeta: boolean;
  /** The offset of the first `assert` before import attributes, which only Node 20 accepts. */
  assertion?: number;
}

/** What an imported name holds. With `isProbe`, the calling code allows for a missing export. */
export interface ImportGetter {
  (isProbe?: number): unknown;
  /** Says why the imported value is not a function, or throws. */
  explainCall?: () => string | undefined;
}

/**
 * Turns a module into the body of a generator. Its first step hoists the declarations and calls
 * `runtime.link(exportGetters, receiveImportGetters)`; its second runs the module. An imported
 * name holds the exporter's getter and each use calls it, which keeps bindings live, keeps their
 * dead zone, and passes no `this`.
 *
 * With `exportsLastValue`, a closing expression statement becomes the default export.
 */
export function rewriteModule(rewrite: Rewrite, exportsLastValue: boolean): ModuleShape {
  return new ModuleRewriter(rewrite).run(exportsLastValue);
}

/** The variable for an import's getter. With `showsImports` it must not shadow the import. */
export const importVariable = (rewrite: Rewrite, name: string): string =>
  rewrite.showsImports ? `${rewrite.runtime}_${name}` : name;

/** TypeScript adds `export {}` to a module whose imports were all types. */
const isEmptyExport = (node: Acorn.AnyNode): boolean =>
  node.type === 'ExportNamedDeclaration' && !node.declaration && node.specifiers.length === 0;

export const hasExports = (program: Acorn.Program): boolean =>
  program.body.some((node) => node.type.startsWith('Export') && !isEmptyExport(node));

/** The suffix of the variable behind `export default`, after the runtime's name. */
export const DEFAULT_EXPORT = '$default';

/** What follows `typeof Name` in the decorator metadata of swc and of tsc. */
const TYPE_TESTS = [' === "undefined" ? Object', ' !== "undefined" && '];

const nameOf = (node: Acorn.Identifier | Acorn.Literal): string =>
  node.type === 'Identifier' ? node.name : String(node.value);

/** A breakpoint names a line, so every line keeps its number. */
const lineBreaksOf = (text: string): string => text.replace(/[^\r\n]/g, '');

class ModuleRewriter {
  readonly #rewrite: Rewrite;
  readonly #imports = new Map<string, ImportedBinding>();
  /** Export name to local name. */
  readonly #exports = new Map<string, string>();
  readonly #shape: ModuleShape;
  readonly #defaultVariable: string;

  constructor(rewrite: Rewrite) {
    this.#rewrite = rewrite;
    this.#defaultVariable = rewrite.runtime + DEFAULT_EXPORT;
    this.#shape = {
      requests: [],
      imports: [],
      localExports: new Map(),
      indirectExports: new Map(),
      starExports: [],
      hasTopLevelAwait: rewrite.analysis.hasTopLevelAwait,
      usesMeta: rewrite.analysis.importMetas.length > 0,
    };
  }

  run(exportsLastValue: boolean): ModuleShape {
    const { body } = this.#rewrite.program;
    for (const node of body) this.#statement(node);
    const last = body.findLast((node) => !isEmptyExport(node));
    if (exportsLastValue && last?.type === 'ExpressionStatement') {
      this.#exportValue(last, last.start, '(0, ', ')');
    }
    this.#rewriteReferences();
    this.#writePrologue();
    return this.#shape;
  }

  #statement(node: Acorn.Statement | Acorn.ModuleDeclaration): void {
    switch (node.type) {
      case 'ImportDeclaration':
        this.#import(node);
        return this.#remove(node.start, node.end);
      case 'ExportAllDeclaration': {
        const request = this.#request(node.source, node.attributes);
        const namespace = { request, name: undefined, offset: node.start };
        if (node.exported) this.#shape.indirectExports.set(nameOf(node.exported), namespace);
        else this.#shape.starExports.push(request);
        return this.#remove(node.start, node.end);
      }
      case 'ExportNamedDeclaration':
        this.#exportNamed(node);
        return this.#remove(node.start, node.declaration?.start ?? node.end);
      case 'ExportDefaultDeclaration':
        return this.#exportDefault(node);
    }
  }

  #import(node: Acorn.ImportDeclaration): void {
    const request = this.#request(node.source, node.attributes);
    for (const specifier of node.specifiers) {
      let name: string | undefined;
      if (specifier.type === 'ImportSpecifier') name = nameOf(specifier.imported);
      else if (specifier.type === 'ImportDefaultSpecifier') name = 'default';
      const local = specifier.local.name;
      this.#imports.set(local, { request, name, local, offset: specifier.start });
    }
  }

  #exportNamed({
    declaration,
    source,
    attributes,
    specifiers,
  }: Acorn.ExportNamedDeclaration): void {
    if (declaration) {
      const names =
        declaration.type === 'VariableDeclaration'
          ? declaration.declarations.flatMap(({ id }) => boundNames(id))
          : [declaration.id.name];
      for (const name of names) this.#exports.set(name, name);
    }
    const request = source ? this.#request(source, attributes) : undefined;
    for (const { local, exported, start: offset } of specifiers) {
      const name = nameOf(local);
      if (request === undefined) this.#exports.set(nameOf(exported), name);
      else this.#shape.indirectExports.set(nameOf(exported), { request, name, offset });
    }
  }

  #exportDefault(node: Acorn.ExportDefaultDeclaration): void {
    const { source, edits, runtime } = this.#rewrite;
    const { declaration } = node;
    const isFunction = declaration.type === 'FunctionDeclaration';
    if ((isFunction || declaration.type === 'ClassDeclaration') && declaration.id) {
      this.#exports.set('default', declaration.id.name);
      this.#remove(node.start, declaration.start);
    } else if (isFunction) {
      // It must stay a declaration, to be hoisted; a declaration needs a name.
      let offset = declaration.start;
      while (source[offset] !== '(') offset = skipTrivia(source, offset + 1);
      this.#remove(node.start, declaration.start);
      edits.insert(offset, ` ${this.#defaultVariable}`);
      this.#rewrite.prologue += `${runtime}.rename(${this.#defaultVariable}, "default");`;
      this.#exports.set('default', this.#defaultVariable);
    } else {
      // As a property's value, an anonymous function or class gets the name `default`.
      const valueStart = skipTrivia(source, node.start + 'export'.length) + 'default'.length;
      this.#exportValue(node, valueStart, '{ default: ', ' }.default');
    }
  }

  #exportValue(statement: Acorn.Node, valueStart: number, before: string, after: string): void {
    const { source, edits } = this.#rewrite;
    const breaks = lineBreaksOf(source.slice(statement.start, valueStart));
    const declaration = `;const ${this.#defaultVariable} = ${before}${breaks}`;
    edits.replace(statement.start, valueStart, declaration);
    edits.insert(endWithoutSemicolon(source, statement), `${after};`);
    this.#exports.set('default', this.#defaultVariable);
  }

  #request(source: Acorn.Literal, attributes: Acorn.ImportAttribute[]): number {
    const text = this.#rewrite.source;
    if (attributes.length > 0) {
      const keyword = skipTrivia(text, source.end);
      if (text.startsWith('assert', keyword)) this.#shape.assertion ??= keyword;
    }
    const request = {
      specifier: String(source.value),
      attributes: Object.fromEntries(attributes.map((a) => [nameOf(a.key), String(a.value.value)])),
    };
    return this.#shape.requests.push(request) - 1;
  }

  /** The semicolon keeps the statements around the gap apart; the line breaks keep their lines. */
  #remove(start: number, end: number): void {
    const { source, edits } = this.#rewrite;
    edits.replace(start, end, ';' + source.slice(start + 1, end).replace(/[^\r\n]/g, ' '));
  }

  #rewriteReferences(): void {
    const rewrite = this.#rewrite;
    const { analysis, edits, runtime } = rewrite;
    for (const reference of analysis.references) {
      const { name } = reference.node;
      // A module has no `arguments`, but the generator around it has.
      if (name === 'arguments') rewrite.replaceReference(reference, `${runtime}_arguments`);
      if (!this.#imports.has(name)) continue;
      const getter = importVariable(rewrite, name);
      if (reference.written) rewrite.refuseAssignment(reference, getter);
      else rewrite.replaceReference(reference, this.#readImport(reference, getter));
    }
    for (const { start, end } of analysis.importMetas) {
      edits.replace(start, end, `${runtime}${lineBreaksOf(rewrite.source.slice(start, end))}.meta`);
    }
    for (const offset of analysis.commentOpeners) edits.insert(offset + 1, ' ');
  }

  #readImport({ node, called, constructed }: Reference, getter: string): string {
    const { source, runtime } = this.#rewrite;
    const next = source[skipTrivia(source, node.end)]!;
    // V8 would blame the getter's call for a value that is no function.
    const isCallee = called ? next === '(' : constructed && !'.[`'.includes(next);
    if (isCallee) return `${runtime}.callee(${getter}(), ${getter}, "${node.name}")`;
    // Decorator metadata asks this way whether a name is only a type.
    return TYPE_TESTS.some((test) => source.startsWith(test, node.end))
      ? `${getter}(1)`
      : `${getter}()`;
  }

  #writePrologue(): void {
    const rewrite = this.#rewrite;
    const getters = new Map<string, number>();
    for (const [exported, local] of this.#exports) {
      const imported = this.#imports.get(local);
      if (imported) {
        this.#shape.indirectExports.set(exported, imported);
      } else {
        if (!getters.has(local)) getters.set(local, getters.size);
        this.#shape.localExports.set(exported, getters.get(local)!);
      }
    }
    this.#shape.imports = [...this.#imports.values()];

    const { runtime } = rewrite;
    const names = [...this.#imports.keys()];
    const variables = names.map((name) => importVariable(rewrite, name));
    const read = [...getters.keys()].map((local) => `() => ${local}`);
    const receive = variables.map((variable, index) => `${variable} = ${runtime}[${index}];`);
    if (variables.length > 0) rewrite.prologue += `let ${variables.join()};`;
    if (rewrite.showsImports) {
      const pairs = names.map((name, index) => `["${name}", () => ${variables[index]}()]`);
      rewrite.prologue += `${runtime}.showToEval([${pairs.join()}]);`;
    }
    rewrite.prologue += `${runtime}.link([${read.join()}], (${runtime}) => {${receive.join('')}});yield;`;
  }
}
