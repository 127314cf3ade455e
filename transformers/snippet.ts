import type * as Acorn from 'acorn';
import { exposedBindings } from './internals.js';
import { endWithoutSemicolon } from './syntax/parse.js';
import type { Rewrite } from './syntax/rewrite.js';

type Statement = Acorn.Statement | Acorn.ModuleDeclaration;

const COMPOUND = /^(?:If|For|ForIn|ForOf|While|DoWhile|Switch|Try|With)Statement$/;

/**
 * Turns evaluated code into a function body that acts as a script: it returns its last value, and
 * its top-level declarations outlive it through `runtime.declare(variables, functions, lexicals)`.
 * Variables and functions become globals. `let`, `const` and `class` stay as they are written,
 * and are reached through accessors.
 */
export function rewriteSnippet(rewrite: Rewrite): void {
  const { analysis, edits, program, runtime } = rewrite;
  const functions: string[] = [];
  for (const node of program.body) {
    if (node.type === 'FunctionDeclaration') {
      // Under another name the function is still hoisted, and uses of its own name find the global.
      const variable = `${runtime}_${node.id.name}`;
      edits.replace(node.id.start, node.id.end, variable);
      functions.push(`["${node.id.name}", ${variable}]`);
    }
    if (COMPOUND.test(node.type)) edits.insert(node.start, `${lastValue(rewrite)} = void 0;`);
    rewriteStatement(rewrite, node, true);
  }

  const namesOf = (kinds: string[]): string[] =>
    [...analysis.declarations].filter(([, kind]) => kinds.includes(kind)).map(([name]) => name);
  const variables = namesOf(['var', 'function']);
  const lexicals = namesOf(['let', 'const', 'class']);
  rewrite.prologue += `let ${lastValue(rewrite)};`;
  if (variables.length + lexicals.length > 0) {
    const lists = [JSON.stringify(variables), `[${functions}]`, exposedBindings(rewrite, lexicals)];
    rewrite.prologue += `${runtime}.declare(${lists.join()});`;
  }
  rewrite.epilogue = `;return ${lastValue(rewrite)};`;
}

const lastValue = (rewrite: Rewrite): string => `${rewrite.runtime}$value`;

/** `counts` is false inside `finally`, whose values are not the script's. */
function rewriteStatement(rewrite: Rewrite, node: Statement, counts: boolean): void {
  const { edits, source } = rewrite;
  if (node.type === 'ExpressionStatement' && counts) {
    // The comma keeps an anonymous function from taking the variable's name.
    edits.insert(node.start, `${lastValue(rewrite)} = (0, `);
    edits.insert(endWithoutSemicolon(source, node), ')');
  } else if (isVar(node)) {
    edits.replace(node.start, node.start + 'var'.length, 'void (');
    edits.insert(endWithoutSemicolon(source, node), ')');
  }

  const head = node.type === 'ForStatement' ? node.init : 'left' in node ? node.left : undefined;
  if (head && isVar(head)) edits.replace(head.start, head.start + 'var'.length, '   ');

  for (const inner of innerStatements(node)) {
    const isFinalizer = node.type === 'TryStatement' && inner === node.finalizer;
    if (inner) rewriteStatement(rewrite, inner, counts && !isFinalizer);
  }
}

const isVar = (node: Acorn.AnyNode): boolean =>
  node.type === 'VariableDeclaration' && node.kind === 'var';

function innerStatements(node: Statement): (Statement | null | undefined)[] {
  switch (node.type) {
    case 'BlockStatement':
      return node.body;
    case 'IfStatement':
      return [node.consequent, node.alternate];
    case 'SwitchStatement':
      return node.cases.flatMap((clause) => clause.consequent);
    case 'TryStatement':
      return [node.block, node.handler?.body, node.finalizer];
    case 'ForStatement':
    case 'ForInStatement':
    case 'ForOfStatement':
    case 'WhileStatement':
    case 'DoWhileStatement':
    case 'WithStatement':
    case 'LabeledStatement':
      return [node.body];
    default:
      return [];
  }
}
