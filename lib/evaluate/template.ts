/** Splits a template into text and placeholders. */
import { tryParse } from '../../transformers/syntax/parse.js';
import { SourceFault } from '../../transformers/transformer.js';
import { Lines } from '../compile/lines.js';
import { nodeError } from '../errors.js';
import { libraries } from '../host/libraries.js';

export interface Placeholder {
  code: string;
  /** `invalid` code is reported when its turn comes, so that `onError` can answer for it. */
  kind: 'expression' | 'statements' | 'invalid';
  problem?: string;
  offset: number;
}

/** There is one more text than there are placeholders. */
export interface Template {
  texts: string[];
  placeholders: Placeholder[];
}

/** Each try parses all before it again, so their number is bounded. */
const MAX_INNER_DELIMITERS = 1000;

export function templateError(problem: string, template: string, offset: number): Error {
  const { line, column } = new Lines(template).positionOf(offset);
  const message = `The placeholder at line ${line}, column ${column + 1} of the template ${problem}`;
  return nodeError(SyntaxError, 'ERR_GLOVEBOX_TEMPLATE', message);
}

export function parseTemplate(
  template: string,
  [open, close]: readonly [string, string],
  isAsync: boolean,
): Template {
  const result: Template = { texts: [], placeholders: [] };
  let done = 0;
  for (let offset; (offset = template.indexOf(open, done)) >= 0;) {
    const placeholder = readPlaceholder(template, offset + open.length, close, isAsync);
    if (!placeholder) throw templateError(`is not closed with '${close}'.`, template, offset);
    result.texts.push(template.slice(done, offset));
    result.placeholders.push({ ...placeholder, offset });
    done = offset + open.length + placeholder.code.length + close.length;
  }
  result.texts.push(template.slice(done));
  return result;
}

/** A placeholder ends at the first closing delimiter before which its code is complete. */
function readPlaceholder(
  template: string,
  start: number,
  close: string,
  isAsync: boolean,
): Omit<Placeholder, 'offset'> | undefined {
  let first: Omit<Placeholder, 'offset'> | undefined;
  let end = template.indexOf(close, start);
  for (let tries = 0; end >= 0 && tries < MAX_INNER_DELIMITERS; tries++) {
    const code = template.slice(start, end);
    const { kind, problem, couldGoOn } = classify(code, isAsync);
    if (kind !== 'invalid') return { code, kind };
    first ??= { code, kind, problem };
    if (!couldGoOn) return first;
    end = template.indexOf(close, end + 1);
  }
  // Every delimiter belonged to the code, as in `${ { a: 1 } `.
  return first && classify(template.slice(start), isAsync).kind === 'invalid' ? first : undefined;
}

function classify(
  code: string,
  isAsync: boolean,
): { kind: Placeholder['kind']; problem?: string; couldGoOn?: boolean } {
  if (code.trim() === '') return { kind: 'invalid', problem: 'it is empty' };
  const goal = isAsync ? 'async' : 'script';
  // In two kinds of bracket, because code could close one kind and open it again: `a), (b`.
  const faults = [`(${code}\n)`, `[${code}\n]`, code].map((text) => () => {
    const parsed = tryParse(text, goal, libraries);
    return parsed instanceof SourceFault ? parsed : undefined;
  });
  const asExpression = faults[0]!() ?? (code.includes(')') ? faults[1]!() : undefined);
  if (!asExpression) return { kind: 'expression' };
  const asStatements = faults[2]!();
  if (!asStatements) return { kind: 'statements' };

  const lines = new Lines(`${code}\n`);
  const couldGoOn = [asExpression, asStatements].some(
    ({ message, position }) =>
      message.startsWith('Unterminated') || lines.offsetOf(position) >= code.length,
  );
  return { kind: 'invalid', problem: asStatements.message, couldGoOn };
}
