/** A place in a text. Lines count from 1 and columns from 0, as in source maps. */
export interface Position {
  line: number;
  column: number;
}

/** A fault at a known place in a transformer's input. The pipeline reports it in Node's form. */
export class SourceFault extends Error {
  constructor(
    message: string,
    readonly position: Position,
  ) {
    super(message);
  }
}

/** Converts between the offsets of a text and its lines and columns, as V8 counts them. */
export class Lines {
  readonly #starts = [0];

  constructor(text: string) {
    for (const match of text.matchAll(/\r\n|[\r\n\u2028\u2029]/g)) {
      this.#starts.push(match.index + match[0].length);
    }
  }

  offsetOf({ line, column }: Position): number {
    return (this.#starts[Math.max(line, 1) - 1] ?? this.#starts.at(-1)!) + column;
  }

  positionOf(offset: number): Position {
    const line = countWhile(this.#starts.length, (index) => this.#starts[index]! <= offset) || 1;
    return { line, column: offset - this.#starts[line - 1]! };
  }
}

/** Counts by binary search the leading indexes that pass. No index may pass after one fails. */
export function countWhile(length: number, passes: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
