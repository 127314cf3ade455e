/** Rewrites a module so that a test can read and replace its top-level bindings. */
import type * as Acorn from 'acorn';
import { classAliases, compiledNames, decoratedClassIn } from './compiled-names.js';
import { importVariable } from './esm.js';
import { skipTrivia } from './scan/characters.js';
import type { Tokens } from './scan/tokens.js';
import { analyse, type Reference } from './syntax/analyse.js';
import { isStrict } from './syntax/parse.js';
import type { Rewrite } from './syntax/rewrite.js';

/**
 * A variable behind a top-level name. Where a name has several variables, the first gives the
 * value, and a replacement is written to all of them.
 */
export type ExposedBinding = [
  name: string,
  read: () => unknown,
  write: (value: unknown) => void,
  /** The variable holds a getter for the value, as the variable of an import does. */
  holdsGetter: boolean,
];

/** What the rewritten code hands to `runtime.expose`. */
export interface Exposed {
  declared: ExposedBinding[];
  /** The CommonJS variables and the locals. */
  given: ExposedBinding[];
  /** The names that the module uses without declaring or being given them. */
  free: string[];
  /** The module is CommonJS, and its author, not a compiler, wrote `'use strict'`. */
  saysUseStrict: boolean;
}

/** `original` is the file's text, where a compiler may have turned its imports into CommonJS. */
export function exposeInternals(
  rewrite: Rewrite,
  parameters: readonly string[],
  original?: Tokens,
): void {
  const { analysis, runtime } = rewrite;
  makeConstantsWritable(rewrite);
  const bindings = [
    ...[...analysis.declarations.keys()].map((name) => declaredBinding(rewrite, name)),
    ...selfReferences(rewrite),
    ...compiledNames(rewrite, original).map(({ local, variable, member }) =>
      member === undefined
        ? variableBinding(rewrite, local, variable, false)
        : memberBinding(rewrite, local, variable, JSON.stringify(member)),
    ),
  ];
  const isOwn = (name: string): boolean => analysis.declarations.has(name);
  const given = parameters
    .filter((name) => !isOwn(name))
    .map((name) => variableBinding(rewrite, name, name, false));
  const used = new Set(analysis.references.map(({ node }) => node.name));
  const free = [...used].filter((name) => !isOwn(name) && !parameters.includes(name));
  const { program } = rewrite;
  const strict =
    program.sourceType !== 'module' &&
    (original ? original.text(0).slice(1, -1) === 'use strict' : isStrict(program));
  rewrite.prologue +=
    `${runtime}.expose({ declared: [${bindings.join()}], given: [${given.join()}], ` +
    `free: ${JSON.stringify(free)}, saysUseStrict: ${strict} });`;
}

function declaredBinding(rewrite: Rewrite, name: string): string {
  const isImport = rewrite.analysis.declarations.get(name) === 'import';
  return variableBinding(rewrite, name, isImport ? importVariable(rewrite, name) : name, isImport);
}

function variableBinding(
  { runtime }: Rewrite,
  name: string,
  variable: string,
  holdsGetter: boolean,
): string {
  return `["${name}", () => ${variable}, (${runtime}) => { ${variable} = ${runtime}; }, ${holdsGetter}]`;
}

/** A replacement goes on an object that inherits from `variable`, so the module is not changed. */
function memberBinding({ runtime }: Rewrite, name: string, variable: string, key: string): string {
  const read = `() => ((${runtime}) => () => ${runtime}[${key}])(${variable})`;
  const front = `{ __proto__: ${variable}, get ${key}() { return ${runtime}(); } }`;
  return `["${name}", ${read}, (${runtime}) => { ${variable} = ${front}; }, true]`;
}

const topLevel = ({ body }: Acorn.Program): Acorn.AnyNode[] =>
  body.map((node) => ('declaration' in node && node.declaration) || node);

/** Constants become variables, and the program's own assignments to them throw as before. */
function makeConstantsWritable(rewrite: Rewrite): void {
  const { analysis, edits, program } = rewrite;
  for (const node of topLevel(program)) {
    if (node.type === 'VariableDeclaration' && node.kind === 'const') {
      edits.replace(node.start, node.start + 'const'.length, 'let  ');
    }
  }
  for (const reference of analysis.references) {
    const { name } = reference.node;
    if (reference.written && analysis.declarations.get(name) === 'const') {
      rewrite.refuseAssignment(reference, `() => ${name}`);
    }
  }
}

/**
 * Inside a class or a named function expression, its own name is a separate, immutable binding. So
 * each use of the name goes through an identity function, which a test can replace.
 */
function selfReferences(rewrite: Rewrite): string[] {
  const { analysis, program, runtime, source } = rewrite;
  const names = new Set<string>();
  const pass = (reference: Reference, name: string): void => {
    if (reference.written || needsPrivateMembers(source, reference.node)) return;
    rewrite.replaceReference(reference, `${runtime}_own_${name}(${reference.node.name})`);
    names.add(name);
  };
  const aliases = classAliases(program);
  for (const reference of analysis.references) {
    const name = aliases.get(reference.node.name);
    if (name !== undefined) pass(reference, name);
  }
  for (const node of topLevel(program).flatMap(selfNamed)) {
    const { name } = node.id!;
    if (!analysis.declarations.has(name)) continue;
    const anonymous = { ...program, body: [{ ...node, id: null }] } as unknown as Acorn.Program;
    for (const reference of analyse(anonymous, source).references) {
      if (reference.node.name === name) pass(reference, name);
    }
  }
  for (const name of names) rewrite.prologue += `let ${runtime}_own_${name} = (own) => own;`;
  return [...names].map((name) => variableBinding(rewrite, name, `${runtime}_own_${name}`, true));
}

type SelfNamed = Acorn.Class | Acorn.Function;

/** The classes and function expressions in a statement that are stored under their own name. */
function selfNamed(node: Acorn.AnyNode): SelfNamed[] {
  if (node.type === 'ClassDeclaration') return node.id ? [node] : [];
  if (node.type === 'VariableDeclaration') {
    return node.declarations.flatMap(({ id, init }) => storedAs(id, init));
  }
  if (node.type === 'ExpressionStatement' && node.expression.type === 'AssignmentExpression') {
    return storedAs(node.expression.left, node.expression.right);
  }
  return [];
}

function storedAs(target: Acorn.AnyNode, value: Acorn.AnyNode | null | undefined): SelfNamed[] {
  if (target.type !== 'Identifier') return [];
  const isNamed = ({ id }: SelfNamed): boolean => id?.name === target.name;
  switch (value?.type) {
    case 'ClassExpression':
    case 'FunctionExpression':
      return isNamed(value) ? [value] : [];
    case 'SequenceExpression':
      // Instrumented code has a counter before the value.
      return storedAs(target, value.expressions.at(-1));
    case 'CallExpression': {
      const decorated = decoratedClassIn(value, target);
      if (decorated) return [decorated];
      // CoffeeScript wraps a class that has properties in an immediately invoked function.
      const fn = value.callee.type === 'MemberExpression' ? value.callee.object : value.callee;
      const body = fn.type === 'FunctionExpression' ? fn.body.body : [];
      const last = body.at(-1);
      const result = last?.type === 'ReturnStatement' ? last.argument : undefined;
      if (result?.type !== 'Identifier' || result.name !== target.name) return [];
      return body.filter((node) => node.type === 'ClassDeclaration').filter(isNamed);
    }
    default:
      return [];
  }
}

/** `Name.#count` would throw on any replacement, even a subclass, so that use is left as it is. */
function needsPrivateMembers(source: string, { end }: Acorn.Identifier): boolean {
  const next = skipTrivia(source, end);
  const dot = /^\??\./.exec(source.slice(next, next + 2))?.[0];
  return dot !== undefined && source[skipTrivia(source, next + dot.length)] === '#';
}
