import { importVariable } from './esm.js';
import type { Rewrite } from './syntax/rewrite.js';

/** A top-level binding as the rewritten code hands it out. An import's variable holds a getter. */
export type ExposedBinding = [
  name: string,
  read: () => unknown,
  write: (value: unknown) => void,
  isImport: boolean,
];

/** Source text for a list of `ExposedBinding`s. */
export function exposedBindings(rewrite: Rewrite, names: string[]): string {
  const { analysis, runtime } = rewrite;
  const bindings = names.map((name) => {
    const isImport = analysis.declarations.get(name) === 'import';
    const variable = isImport ? importVariable(rewrite, name) : name;
    return `["${name}", () => ${variable}, (${runtime}) => { ${variable} = ${runtime}; }, ${isImport}]`;
  });
  return `[${bindings.join()}]`;
}

/**
 * Hands every top-level binding to `runtime.expose`. Constants become variables, so that a test
 * can replace them, and the program's own assignments to them are made to throw as before.
 */
export function exposeInternals(rewrite: Rewrite): void {
  const { analysis, edits, program, runtime } = rewrite;
  for (const statement of program.body) {
    const node = statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement;
    if (node?.type === 'VariableDeclaration' && node.kind === 'const') {
      edits.replace(node.start, node.start + 'const'.length, 'let  ');
    }
  }
  for (const reference of analysis.references) {
    const { name } = reference.node;
    if (reference.written && analysis.declarations.get(name) === 'const') {
      rewrite.refuseAssignment(reference, `() => ${name}`);
    }
  }
  const bindings = exposedBindings(rewrite, [...analysis.declarations.keys()]);
  rewrite.prologue += `${runtime}.expose(${bindings});`;
}
