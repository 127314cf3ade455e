import type * as Acorn from 'acorn';
import { assignedNames, namesIn } from '../../transformers/scan/names.js';
import { scan } from '../../transformers/scan/scanner.js';
import { tryParse } from '../../transformers/syntax/parse.js';
import { SourceFault } from '../../transformers/syntax/positions.js';
import { boundNames } from '../../transformers/syntax/scope.js';
import { libraries } from '../host/libraries.js';
import type { Facts } from '../source/facts.js';
import { warnOnce } from '../support/errors.js';

/** A local is a parameter, which a top-level `var` or function of the same name overwrites. */
export function warnOfOverriddenLocals(facts: Facts, locals: readonly string[]): void {
  const { text: code, filename } = facts;
  const suspects = locals.filter((name) => code.includes(name));
  if (suspects.length === 0) return;
  const { tokens } = facts;
  const assigned = facts.ask(assignedNames);
  const isFunction = (at: number): boolean =>
    tokens.is(at - 1, 'function') || tokens.is(at - 1, '*');
  if (!suspects.some((name) => assigned.has(name) || tokens.findWord(name).some(isFunction)))
    return;

  const program = tryParse(code, 'script', libraries);
  if (program instanceof SourceFault) return;
  for (const name of program.body.flatMap((node) => overwrittenBy(node, code))) {
    if (!suspects.includes(name)) continue;
    warnOnce(
      'ERR_GLOVEBOX_LOCAL_COLLISION',
      `The option "locals" has '${name}', but ${filename} gives '${name}' a value of its own. To ` +
        `replace that, load it with { internals: true } and call internals.set('${name}', value).`,
    );
  }
}

/** `var name` and `var name = name || …` keep the local. */
function overwrittenBy(node: Acorn.AnyNode, code: string): string[] {
  if (node.type === 'FunctionDeclaration') return node.id ? [node.id.name] : [];
  if (node.type !== 'VariableDeclaration') return [];
  return node.declarations.flatMap(({ id, init }) => {
    if (!init) return [];
    const used = init.type.endsWith('FunctionExpression')
      ? new Set()
      : namesIn(scan(code.slice(init.start, init.end)));
    return boundNames(id).filter((name) => !used.has(name));
  });
}
