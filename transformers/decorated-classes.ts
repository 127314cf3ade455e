/** How the code inside a decorated class names that class, once tsc has compiled it. */
import type * as Acorn from 'acorn';

type Node = Acorn.AnyNode | null | undefined;

const assignedBy = (node: Node): { name?: string; value?: Acorn.Expression } =>
  node?.type === 'AssignmentExpression' && node.left.type === 'Identifier'
    ? { name: node.left.name, value: node.right }
    : {};

/** For experimental decorators, by an alias: `Name = Name_1 = __decorate(…)`. Gives each one's name. */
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

/** For standard ones, by a variable of an arrow function that ends with `return Name = _classThis`. */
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
