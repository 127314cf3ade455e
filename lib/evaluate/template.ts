/** Splits a template into text and placeholders. */
import { tryParse, type Goal } from '../../transformers/syntax/parse.js';
import { Lines, SourceFault, type Position } from '../../transformers/syntax/positions.js';
import { Cache } from '../host/caches.js';
import { toJson } from '../host/captured.js';
import { libraries } from '../host/libraries.js';
import { nodeError } from '../support/errors.js';
import { once } from '../support/values.js';

type Delimiters = readonly [open: string, close: string];

interface Placeholder {
  code: string;
  /** `invalid` code fails only when it is evaluated, so that `onError` can supply a value. */
  kind: 'expression' | 'statements' | 'invalid';
  problem?: string;
}

/** There is one more text than there are placeholders. */
export interface Template {
  texts: string[];
  placeholders: Placeholder[];
  /** The source of a function that evaluates a run of expressions, keyed by the first's index. */
  batches: Map<number, string>;
}

/** Where and why the parser stopped. */
interface Stop {
  message: string;
  offset: number;
}

/** Each try parses from the start again, so after this many the parser's error locates the end. */
const MAX_TRIES = 32;

/** A script per expression costs far more than running it, and a single script costs more GC. */
const BATCH_SIZE = 100;

/** The parser's messages for code that swallows the rest of the text. */
const ENDLESS = /^(?:Unterminated (?:template|comment)|Not enough stack)/;

const templates = new Cache<{ settings: string; template: Template }>('templates');

export const templateError = (message: string): Error =>
  nodeError(SyntaxError, 'ERR_GLOVEBOX_TEMPLATE', message);

export function parseTemplate(text: string, delimiters: Delimiters, isAsync: boolean): Template {
  // The text alone is the key, because joining it to anything would copy it at each use.
  const settings = toJson([isAsync, delimiters]);
  const known = templates.get(text);
  if (known?.settings === settings) return known.template;
  const template = split(text, delimiters, isAsync ? 'async' : 'script');
  templates.set(text, { settings, template }, 4 * text.length + 150 * template.placeholders.length);
  return template;
}

function split(text: string, [open, close]: Delimiters, goal: Goal): Template {
  const texts: string[] = [];
  const placeholders: Placeholder[] = [];
  const lines = once(() => new Lines(text));
  const describe = (offset: number, problem: string): string => {
    const { line, column } = lines().positionOf(offset);
    return `The placeholder at line ${line}, column ${column + 1} of the template ${problem}.`;
  };

  let done = 0;
  for (let offset; (offset = text.indexOf(open, done)) >= 0;) {
    const placeholder = readPlaceholder(text.slice(offset + open.length), close, goal);
    if (!placeholder) throw templateError(describe(offset, `is not closed with '${close}'`));
    placeholder.problem &&= describe(offset, `is not valid: ${placeholder.problem}`);
    texts.push(text.slice(done, offset));
    placeholders.push(placeholder);
    done = offset + open.length + placeholder.code.length + close.length;
  }
  texts.push(text.slice(done));
  return { texts, placeholders, batches: batchesOf(placeholders, goal) };
}

function batchesOf(placeholders: Placeholder[], goal: Goal): Template['batches'] {
  const batches = new Map<number, string>();
  const opening = `${goal === 'async' ? 'async ' : ''}($placeholder$) => { switch ($placeholder$) {`;
  for (let index = 0; index < placeholders.length;) {
    const start = index;
    let cases = '';
    for (; index - start < BATCH_SIZE && placeholders[index]?.kind === 'expression'; index++) {
      cases += `case ${index - start}: return (${placeholders[index]!.code}\n);`;
    }
    if (index === start) index++;
    else batches.set(start, `${opening}${cases}} }`);
  }
  return batches;
}

/**
 * A placeholder ends at the first closing delimiter before which its code is complete. If the code
 * is never complete, the placeholder is invalid and ends at the first closing delimiter.
 */
function readPlaceholder(rest: string, close: string, goal: Goal): Placeholder | undefined {
  let first: Placeholder | undefined;
  let end = rest.indexOf(close);
  for (let tries = 0; end >= 0 && tries < MAX_TRIES; tries++) {
    const { placeholder, couldGoOn } = classify(rest.slice(0, end), goal);
    if (placeholder.kind !== 'invalid') return placeholder;
    first ??= placeholder;
    if (!couldGoOn) return first;
    end = rest.indexOf(close, end + 1);
  }
  if (!first) return undefined;

  const stops = [stopIn('(', rest, '', goal), stopIn('', rest, '', goal)];
  for (const stop of stops) {
    const last = stop ? rest.lastIndexOf(close, stop.offset) : -1;
    const found = last > 0 ? classify(rest.slice(0, last), goal).placeholder : first;
    if (found.kind !== 'invalid') return found;
  }
  // Every delimiter may have belonged to the code, as in `${ { a: 1 } `.
  const takesAll = (stop: Stop | undefined): boolean =>
    !stop || stop.offset >= rest.length || ENDLESS.test(stop.message);
  return stops.some(takesAll) ? undefined : first;
}

function classify(code: string, goal: Goal): { placeholder: Placeholder; couldGoOn?: boolean } {
  if (code.trim() === '') return { placeholder: { code, kind: 'invalid', problem: 'it is empty' } };
  // Two kinds of bracket are tried, because code could close one kind and reopen it: `a), (b`.
  const asExpression =
    stopIn('(', code, '\n)', goal) ??
    (code.includes(')') ? stopIn('[', code, '\n]', goal) : undefined);
  if (!asExpression) return { placeholder: { code, kind: 'expression' } };
  const asStatements = stopIn('', code, '', goal);
  if (!asStatements) return { placeholder: { code, kind: 'statements' } };

  const couldGoOn = [asExpression, asStatements].some(
    ({ message, offset }) => message.startsWith('Unterminated') || offset >= code.length,
  );
  return { placeholder: { code, kind: 'invalid', problem: asStatements.message }, couldGoOn };
}

/** Parses `code` between two texts. The offset in the result is relative to `code`. */
function stopIn(before: string, code: string, after: string, goal: Goal): Stop | undefined {
  const text = before + code + after;
  const fault = tryParse(text, goal, libraries);
  if (!(fault instanceof SourceFault)) return undefined;
  return { message: fault.message, offset: offsetOf(fault.position, text) - before.length };
}

/** Unlike `Lines`, this stops at the position, as the text may be the whole rest of a template. */
function offsetOf({ line, column }: Position, text: string): number {
  const lineBreak = /\r\n|[\n\r\u2028\u2029]/g;
  for (let passed = 1; passed < line; passed++) lineBreak.test(text);
  return lineBreak.lastIndex + column;
}
