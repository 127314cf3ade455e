/**
 * Decorator metadata says what kind of value a type stands for, and for an imported enum or alias
 * only the declaring file can tell. Reading all of a file's imports would take seconds, so only
 * those are followed that lead to the types in decorated signatures.
 */
import type Ts from 'typescript';

/** The project, as the compiler may see it. Names have forward slashes. */
export interface Project {
  resolve(specifier: string, importer: string): string | undefined;
  parse(filename: string): Ts.SourceFile | undefined;
}

export interface TypeSources {
  files: Map<string, Ts.SourceFile>;
  /** The names of the `files` that declare the standard library. */
  globals: string[];
  /** Keyed by importer, NUL and specifier. A module that is missing here stays unresolved. */
  links: Map<string, Ts.ResolvedModuleFull>;
}

/** Any other global is a class or an interface, which the emitted code tells apart as it runs. */
const LIBRARIES = ['es5', 'es2015.promise', 'es2015.symbol'];

export function findTypeSources(root: Ts.SourceFile, ts: typeof Ts, project: Project): TypeSources {
  const search = new Search(ts, project);
  for (const path of namesInSignatures(root, ts)) search.declaration(root, path);
  const library = ts
    .getDefaultLibFilePath({})
    .replaceAll('\\', '/')
    .replace(/[^/]*$/, '');
  const globals = LIBRARIES.map((name) => `${library}lib.${name}.d.ts`);
  for (const name of globals) {
    const file = project.parse(name);
    if (file) search.files.set(name, file);
  }
  return { files: search.files, globals, links: search.links };
}

/** A name with its dots: `['Db', 'Role']`. */
type Path = string[];

function namesInSignatures(file: Ts.SourceFile, ts: typeof Ts): Path[] {
  const paths: Path[] = [];
  const nodes: Ts.Node[] = [file];
  const addTypeOf = (node: Ts.Node): void => {
    const { type, parameters } = node as Partial<Ts.SignatureDeclaration>;
    if (type) namesInType(type, ts, false, paths);
    parameters?.forEach(addTypeOf);
  };
  const isDecorated = (node: Ts.Node): boolean =>
    (ts.canHaveDecorators(node) && ts.getDecorators(node) !== undefined) ||
    (ts.isFunctionLike(node) && node.parameters.some(isDecorated));
  for (const node of nodes) {
    ts.forEachChild(node, (child) => void nodes.push(child));
    if (!ts.isClassLike(node)) continue;
    for (const member of node.members) {
      // A decorated getter or setter may take its type from its undecorated counterpart.
      const counts = ts.isAccessor(member) || isDecorated(member);
      if (counts || (ts.isConstructorDeclaration(member) && isDecorated(node))) addTypeOf(member);
    }
  }
  return paths;
}

/** The kind of `Repository<User>` does not depend on `User`, but that of an alias may. */
function namesInType(type: Ts.Node, ts: typeof Ts, isAlias: boolean, paths: Path[]): void {
  const pathOf = (name: Ts.EntityName): Path =>
    ts.isIdentifier(name) ? [name.text] : [...pathOf(name.left), name.right.text];
  if (ts.isTypeReferenceNode(type)) paths.push(pathOf(type.typeName));
  else if (ts.isTypeQueryNode(type)) paths.push(pathOf(type.exprName));
  const isObject = ts.isTypeLiteralNode(type) || ts.isFunctionTypeNode(type);
  if (isObject || (!isAlias && (ts.isTypeReferenceNode(type) || ts.isArrayTypeNode(type)))) return;
  ts.forEachChild(type, (child) => namesInType(child, ts, isAlias, paths));
}

class Search {
  readonly files = new Map<string, Ts.SourceFile>();
  readonly links = new Map<string, Ts.ResolvedModuleFull>();
  readonly #ts: typeof Ts;
  readonly #project: Project;
  readonly #asked = new Map<string, boolean>();

  constructor(ts: typeof Ts, project: Project) {
    this.#ts = ts;
    this.#project = project;
  }

  /** Follows a name to its declaration. Returns whether the file declares or imports the name. */
  declaration(file: Ts.SourceFile, path: Path): boolean {
    return this.#once('declaration', file, path, (node) => this.#declares(file, node, path));
  }

  #export(file: Ts.SourceFile, path: Path): boolean {
    return this.#once('export', file, path, (node) => this.#exports(file, node, path));
  }

  #once(
    question: string,
    file: Ts.SourceFile,
    path: Path,
    test: (node: Ts.Node) => boolean,
  ): boolean {
    const key = `${question}\0${file.fileName}\0${path.join('.')}`;
    if (!this.#asked.has(key)) {
      this.#asked.set(key, false);
      // Every statement is tested, because a type and a value may share the name.
      this.#asked.set(key, file.statements.filter(test).length > 0);
    }
    return this.#asked.get(key)!;
  }

  #declares(file: Ts.SourceFile, node: Ts.Node, [name, ...rest]: Path): boolean {
    const ts = this.#ts;
    if (ts.isImportDeclaration(node)) {
      const { name: main, namedBindings: named } = node.importClause ?? {};
      let path = main?.text === name ? ['default', ...rest] : undefined;
      if (named && ts.isNamespaceImport(named))
        path ??= named.name.text === name ? rest : undefined;
      else if (named) path ??= renamed(named.elements, name, rest);
      return path !== undefined && this.#followImport(file, node.moduleSpecifier, path);
    }
    if (!this.#isNamed(node, name)) return false;
    const paths: Path[] = [];
    if (ts.isTypeAliasDeclaration(node)) namesInType(node.type, ts, true, paths);
    for (const path of paths) this.declaration(file, path);
    return true;
  }

  #exports(file: Ts.SourceFile, node: Ts.Node, path: Path): boolean {
    const ts = this.#ts;
    const [name, ...rest] = path;
    if (ts.isExportDeclaration(node)) {
      const { exportClause: clause, moduleSpecifier: from } = node;
      let inner: Path | undefined = path;
      if (clause && ts.isNamedExports(clause)) inner = renamed(clause.elements, name, rest);
      else if (clause) inner = clause.name.text === name ? rest : undefined;
      if (!inner) return false;
      return from ? this.#followImport(file, from, inner) : this.declaration(file, inner);
    }
    if (ts.isExportAssignment(node)) {
      if (!ts.isIdentifier(node.expression) || (name !== 'default' && !node.isExportEquals)) {
        return false;
      }
      return this.declaration(file, [node.expression.text, ...rest]);
    }
    const modifiers = ts.canHaveModifiers(node) ? ts.getModifiers(node) : undefined;
    if (name === 'default')
      return !!modifiers?.some((m) => m.kind === ts.SyntaxKind.DefaultKeyword);
    return this.#isNamed(node, name) && this.declaration(file, path);
  }

  #isNamed(node: Ts.Node, name: string | undefined): boolean {
    const parts = this.#ts.isVariableStatement(node) ? node.declarationList.declarations : [node];
    return parts.some((part) => (part as Ts.DeclarationStatement).name?.text === name);
  }

  /** Looks for an export in the imported file, and adds that file to `files` if it is found. */
  #followImport(file: Ts.SourceFile, literal: Ts.Expression, path: Path): boolean {
    const specifier = (literal as Ts.StringLiteral).text;
    const name = path.length > 0 ? this.#project.resolve(specifier, file.fileName) : undefined;
    const other = name === undefined ? undefined : this.#project.parse(name);
    if (!other || !this.#export(other, path)) return false;
    this.files.set(other.fileName, other);
    const { Dts, Ts } = this.#ts.Extension;
    const link = {
      resolvedFileName: other.fileName,
      extension: other.isDeclarationFile ? Dts : Ts,
    };
    this.links.set(`${file.fileName}\0${specifier}`, link);
    return true;
  }
}

/** The name on the other side of `{ a as b }`. */
function renamed(
  list: readonly (Ts.ImportSpecifier | Ts.ExportSpecifier)[],
  name: string | undefined,
  rest: Path,
): Path | undefined {
  const found = list.find((element) => element.name.text === name);
  return found && [(found.propertyName ?? found.name).text, ...rest];
}
