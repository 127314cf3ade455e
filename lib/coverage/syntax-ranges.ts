/**
 * A source map places a range only roughly, and V8's counts add up only between identical ranges.
 * This finds, in the syntax tree of a runner's code, the range that V8 itself would have given.
 */
import type * as Acorn from 'acorn';
import { endWithoutSemicolon, tryParse, type Goal } from '../../transformers/syntax/parse.js';
import { countWhile, SourceFault } from '../../transformers/syntax/positions.js';
import { libraries } from '../host/libraries.js';
import { orNothing } from '../support/errors.js';

export type Offsets = [start: number, end: number];

const GAP = /(?:[\s)]|\/\*[^]*?\*\/|\/\/.*)*/y;

/** The offset of the next token that is no closing parenthesis. */
export function afterGap(text: string, offset: number): number {
  GAP.lastIndex = offset;
  return GAP.test(text) ? GAP.lastIndex : offset;
}

const isNode = (value: unknown): value is Acorn.AnyNode =>
  typeof (value as Partial<Acorn.Node> | null)?.type === 'string';

function statementsOf(code: string, goal: Goal): Acorn.AnyNode[] | undefined {
  const program = orNothing(() => tryParse(code, goal, libraries));
  return program instanceof SourceFault ? undefined : program?.body;
}

/** The ranges that start in `[start, end)`, from a list in the order of their starts. */
function startingIn(list: Offsets[], [start, end]: Offsets): Offsets[] {
  const before = (offset: number): number => countWhile(list.length, (at) => list[at]![0] < offset);
  return list.slice(before(start), before(end));
}

/** Each method takes a rough range, and returns `undefined` if the code has nothing that fits. */
export class SyntaxRanges {
  readonly #nodes: Offsets[] = [];
  readonly #functions: Offsets[] = [];
  readonly #fields: Offsets[] = [];
  readonly #operands: Offsets[] = [];

  constructor(readonly code: string) {
    const nodes: Acorn.AnyNode[] =
      statementsOf(code, 'async') ?? statementsOf(code, 'module') ?? [];
    for (const node of nodes) {
      this.#add(node);
      for (const child of Object.values(node).flat()) if (isNode(child)) nodes.push(child);
    }
    for (const list of [this.#nodes, this.#functions, this.#operands]) {
      list.sort((a, b) => a[0] - b[0]);
    }
  }

  /** Prefers a function that reaches past `inside`, as the getter of its export may come first. */
  function(rough: Offsets, inside: number): Offsets | undefined {
    const functions = startingIn(this.#functions, rough);
    return functions.find(([, end]) => end > inside) ?? functions[0];
  }

  /** From the first to the last of a class's instance fields. */
  fields([start, end]: Offsets): Offsets | undefined {
    const distance = ([from, to]: Offsets): number => Math.abs(from - start) + Math.abs(to - end);
    return this.#fields
      .filter(([from, to]) => from < end && start < to)
      .sort((a, b) => distance(a) - distance(b))[0];
  }

  /** An operator with the operand after it, which must reach past `inside`. */
  operand(rough: Offsets, operator: string, inside: number): Offsets | undefined {
    return startingIn(this.#operands, rough).find(
      ([start, end]) => this.code.startsWith(operator, start) && end > inside,
    );
  }

  /** From the first to the last of the nodes that lie wholly inside. */
  nodes(rough: Offsets): Offsets | undefined {
    const inside = startingIn(this.#nodes, rough).filter(([, end]) => end <= rough[1]);
    return inside[0] && [inside[0][0], inside.reduce((last, [, end]) => Math.max(last, end), 0)];
  }

  #add(node: Acorn.AnyNode): void {
    const { start, end } = node;
    this.#nodes.push([start, end]);
    if (node.type === 'LogicalExpression') {
      this.#operands.push([afterGap(this.code, node.left.end), end]);
    } else if (node.type === 'ConditionalExpression') {
      const colon = afterGap(this.code, node.consequent.end);
      const closing = this.code.slice(node.consequent.end, colon).lastIndexOf(')') + 1;
      this.#operands.push(
        [afterGap(this.code, node.test.end), node.consequent.end + closing],
        [colon, end],
      );
    } else if (node.type === 'ClassBody') {
      const fields = node.body.filter((each) => each.type === 'PropertyDefinition' && !each.static);
      const last = fields.at(-1);
      if (last) this.#fields.push([fields[0]!.start, endWithoutSemicolon(this.code, last)]);
    } else if (node.type === 'MethodDefinition') {
      const modifier = node.static ? /^static\s*/.exec(this.code.slice(start, end))![0] : '';
      this.#functions.push([start + modifier.length, end]);
    } else if (
      node.type === 'Property'
        ? node.method || node.kind !== 'init'
        : node.type.includes('Function')
    ) {
      this.#functions.push([start, end]);
    }
  }
}
