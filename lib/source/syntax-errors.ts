import { LimitFault } from '../../transformers/syntax/limits.js';
import type { Position, SourceFault } from '../../transformers/syntax/positions.js';
import { gloveboxError } from '../support/errors.js';
import type { Source } from './source.js';

/**
 * Gives an error the heading that Node gives a syntax error: file, line and a mark under the
 * place. `position` is in the source's code, and the heading shows the original.
 */
export function pointAt<E extends Error>(
  error: E,
  source: Source,
  position: Position,
  { inMessage = false } = {},
): E {
  const origin = source.segmentAt(position)?.origin;
  const { line, column } = origin?.filename === source.filename ? origin : position;
  const place = `${source.filename}:${line}:${column + 1}`;
  const text = source.original.split(/\r\n|[\r\n]/, line)[line - 1] ?? '';
  const start = Math.max(0, column - 100);
  const excerpt = text.slice(start, column + 100);
  const mark = `${excerpt.slice(0, column - start).replace(/\S/g, ' ')}^`;
  const frames = /\n {4}at [^]*/.exec(String(error.stack))?.[0] ?? '';
  if (inMessage) error.message += ` (${place})`;
  error.stack = `${source.filename}:${line}\n${excerpt}\n${mark}\n\n${error.name}: ${error.message}\n    at ${place}${frames}`;
  return error;
}

/** The error for a text that a parser refused. */
export function syntaxError(fault: SourceFault, source: Source): Error {
  const error = fault instanceof LimitFault ? limitError(fault) : new SyntaxError(fault.message);
  return pointAt(error, source, fault.position, { inMessage: true });
}

function limitError({ limit, message }: LimitFault): Error {
  const code = limit === 'size' ? 'ERR_GLOVEBOX_TOO_LARGE' : 'ERR_GLOVEBOX_TOO_DEEP';
  return gloveboxError(code, `${message}. Split it, mock it, or list it in the option "external"`);
}

/** V8's own error for the source's code, moved to the original place if that is another. */
export function fromEngine(error: Error, source: Source): Error {
  const [, line, indent = ''] = /^.*:(\d+)\n.*\n(?:([ \t]*)\^)?/.exec(String(error.stack)) ?? [];
  if (line === undefined || source.maps.length === 0) return error;
  return pointAt(error, source, { line: Number(line), column: indent.length });
}
