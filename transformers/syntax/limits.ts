/** The limits that keep a parser within the heap and the stack. The docs state them. */
import { scan } from '../scan/scanner.js';
import { SourceFault, type Position } from './positions.js';

/** The source may be valid, but exceeds a limit. */
export class LimitFault extends SourceFault {
  constructor(
    readonly limit: 'size' | 'depth',
    message: string,
    position: Position = { line: 1, column: 0 },
  ) {
    super(message, position);
  }
}

/** A syntax tree takes up to 200 bytes for a token. TypeScript's own compiler has 1.3 million. */
const MAX_TOKENS = 4_000_000;

/** `reader` names, for the message, the parser or compiler that the limit protects. */
export function checkTokenCount(source: string, reader: string, limit = MAX_TOKENS): void {
  // Scans ever longer prefixes, so that a huge text is refused without being read to its end.
  for (let length = limit; length < source.length;) {
    length *= 2;
    if (scan(source.slice(0, length)).count <= limit) continue;
    const message = `The source has over ${limit.toLocaleString('en')} tokens, the limit for ${reader}`;
    throw new LimitFault('size', message);
  }
}

export function checkLength(source: string, reader: string, length: number, lines?: number): void {
  let excess: string | undefined;
  if (source.length > length) excess = `${length / 2 ** 20} MiB`;
  else if (lines && positionAt(source, source.length).line > lines) excess = `${lines} lines`;
  if (excess)
    throw new LimitFault('size', `The source has over ${excess}, the limit for ${reader}`);
}

export function positionAt(source: string, offset: number): Position {
  let [line, start] = [1, 0];
  for (let at; (at = source.indexOf('\n', start)) >= 0 && at < offset; start = at + 1) line++;
  return { line, column: offset - start };
}
