/** swc's report of a syntax error. */
import { setOf, type Tokens } from '../scan/tokens.js';
import { Edits } from '../syntax/edits.js';
import { positionAt } from '../syntax/limits.js';
import { SourceFault } from '../syntax/positions.js';

const MAY_END_LINE = setOf(', ; ( [ { + =');
const LONG_LINE = 2000;

/**
 * swc draws the whole line for each error on it, which for a minified source takes quadratic time.
 * So one with long lines is first given to `compile` with those broken, to throw if it has errors.
 */
export function checkLongLines(
  source: string,
  tokens: Tokens,
  compile: (text: string) => unknown,
): void {
  const edits = new Edits(source);
  let [lineStart, lineEnd] = [0, -1];
  for (let index = 0; index < tokens.count; index++) {
    const end = tokens.end(index);
    if (end > lineEnd) {
      lineStart = source.lastIndexOf('\n', end - 1);
      lineEnd = source.indexOf('\n', end);
      if (lineEnd < 0) lineEnd = source.length;
    }
    const isLong = lineEnd - lineStart > LONG_LINE;
    if (isLong && tokens.isOneOf(index, MAY_END_LINE)) edits.insert(end, '\n');
  }
  if (!edits.movesText) return;
  const text = edits.apply();
  try {
    compile(text);
  } catch (error) {
    const fault = toFault(error, text);
    if (!(fault instanceof SourceFault)) throw fault;
    const { line, column } = fault.position;
    const offset = text.split('\n', line - 1).reduce((sum, { length }) => sum + length + 1, column);
    throw new SourceFault(fault.message, positionAt(source, edits.sourceOffset(offset)));
  }
}

/** swc gives the place of a syntax error only as a drawing: a numbered line with marks under it. */
export function toFault(error: unknown, source: string): unknown {
  // eslint-disable-next-line no-control-regex -- the drawing is coloured on a terminal
  const drawing = String((error as Error).message).replace(/\x1b\[[\d;]*m/g, '');
  const [, report = ''] = drawing.split(/^\s*[x\u00d7] /m);
  const [message] = /^.+/.exec(report) ?? [];
  if (message === undefined) return error;
  const marks = [...report.matchAll(/^ *(\d+) [|\u2502] (.*)\n *[:\u00b7] ( *)\S/gm)].at(-1);
  if (!marks) {
    const line = Number(
      /^ *(\d+) [|\u2502] [,\u256d]/m.exec(report)?.[1] ?? source.split('\n').length,
    );
    return new SourceFault(message, { line, column: 0 });
  }
  const line = Number(marks[1]);
  const text = source.split('\n')[line - 1] ?? '';
  let column = 0;
  for (let width = 0; width < marks[3]!.length && column < text.length; column++) {
    width += text[column] === '\t' ? 4 - (width % 4) : 1;
  }
  return new SourceFault(message, { line, column });
}
