/** Recovers the top-level names of a file that its compiler has moved into other variables. */
import type * as Acorn from 'acorn';
import { importStatements } from './scan/imports.js';
import { namesIn } from './scan/names.js';
import { requestsIn } from './scan/requests.js';
import { scan } from './scan/scanner.js';
import type { Tokens } from './scan/tokens.js';
import type { Rewrite } from './syntax/rewrite.js';

/** Where compiled code keeps what the file calls `local`: in `variable.member`. */
interface CompiledName {
  local: string;
  variable: string;
  /** Absent where the value is in the variable itself. */
  member: string | undefined;
}

/** `original` is the file's own text, if a compiler has changed it. */
export function compiledNames(rewrite: Rewrite, original: Tokens | undefined): CompiledName[] {
  const imports = original ? compiledImports(rewrite, original) : [];
  const { declarations } = rewrite.analysis;
  return [...decoratedClasses(rewrite), ...imports].filter(
    ({ local, variable }) => declarations.has(variable) && !declarations.has(local),
  );
}

/** The body of the `(() => { … })()` that tsx puts around a whole file, after `__filename = '…'`. */
export function tsxWrapperOf({ body }: Acorn.Program): Acorn.BlockStatement | undefined {
  const [first, last] = body
    .slice(-2)
    .map((node) => (node.type === 'ExpressionStatement' ? node.expression : undefined));
  const isMarked =
    first?.type === 'AssignmentExpression' &&
    first.left.type === 'Identifier' &&
    first.left.name === '__filename';
  const fn = isMarked && last?.type === 'CallExpression' ? last.callee : undefined;
  const block = fn?.type === 'ArrowFunctionExpression' ? fn.body : undefined;
  return block?.type === 'BlockStatement' ? block : undefined;
}

/** swc and Babel keep a class `Name` that has a standard decorator in a variable `_Name`. */
function decoratedClasses({ source }: Rewrite): CompiledName[] {
  if (!source.includes('_initClass')) return [];
  const tokens = scan(source);
  const found = [];
  for (let at = 0; at < tokens.count; at++) {
    const isPair = tokens.is(at - 1, '[') && tokens.is(at + 1, ',') && tokens.is(at + 3, ']');
    if (!isPair || !/^_initClass\d*$/.test(tokens.text(at + 2))) continue;
    found.push({ local: tokens.text(at).slice(1), variable: tokens.text(at), member: undefined });
  }
  return found;
}

/**
 * swc, Babel, tsc and esbuild all require each module into a generated variable, and read an import
 * from that variable at each use. The local names are lost, so they come from the tokens of the
 * `original` text, whose language acorn may not parse.
 */
function compiledImports(rewrite: Rewrite, original: Tokens): CompiledName[] {
  const ownNames = namesIn(original);
  const variables = requiredModules(rewrite).filter(({ variable }) => !ownNames.has(variable));
  return importStatements(original).flatMap(({ specifier, bindings }) =>
    variables
      .filter((required) => required.specifier === specifier)
      .flatMap(({ variable }) => bindings.map((binding) => ({ ...binding, variable }))),
  );
}

/** The top-level variables whose value comes from one `require`. */
function requiredModules({ program, source }: Rewrite): { variable: string; specifier: string }[] {
  return program.body
    .flatMap((node) => (node.type === 'VariableDeclaration' ? node.declarations : []))
    .flatMap(({ id, init }) => {
      const [request] = requestsIn(scan(init ? source.slice(init.start, init.end) : '')).written;
      return id.type === 'Identifier' && request?.mode === 'require'
        ? [{ variable: id.name, specifier: request.specifier }]
        : [];
    });
}

type Node = Acorn.AnyNode | null | undefined;

const assignedBy = (node: Node): { name?: string; value?: Acorn.Expression } =>
  node?.type === 'AssignmentExpression' && node.left.type === 'Identifier'
    ? { name: node.left.name, value: node.right }
    : {};

/**
 * Maps aliases to class names. Inside a class with an experimental decorator, tsc refers to the
 * class by an alias: `Name = Name_1 = __decorate(…)`.
 */
export function classAliases({ body }: Acorn.Program): Map<string, string> {
  const aliases = new Map<string, string>();
  for (const node of body) {
    if (node.type !== 'ExpressionStatement') continue;
    const { expression } = node;
    // In CommonJS, `exports.Name =` stands in front.
    const isExported =
      expression.type === 'AssignmentExpression' && expression.left.type === 'MemberExpression';
    const outer = assignedBy(isExported ? expression.right : expression);
    const { name: alias, value } = assignedBy(outer.value);
    const callee = value?.type === 'CallExpression' ? value.callee : undefined;
    const decorates = callee?.type === 'Identifier' && callee.name === '__decorate';
    if (decorates && outer.name && alias) aliases.set(alias, outer.name);
  }
  return aliases;
}

/** tsc puts a class with a standard decorator in an arrow function that returns `Name = …`. */
export function decoratedClassIn(
  { callee }: Acorn.CallExpression,
  id: Acorn.Identifier,
): Acorn.Class | undefined {
  if (callee.type !== 'ArrowFunctionExpression' || callee.body.type !== 'BlockStatement') return;
  const [declaration, last] = callee.body.body.slice(-2);
  if (last?.type !== 'ReturnStatement' || assignedBy(last.argument).name !== id.name) return;
  const made =
    declaration?.type === 'VariableDeclaration' ? declaration.declarations[0]?.init : undefined;
  return made?.type === 'ClassExpression' ? { ...made, id } : undefined;
}
