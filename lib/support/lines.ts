import type { Position } from '../../transformers/syntax/fault.js';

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
    let low = 0;
    let high = this.#starts.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if (this.#starts[middle]! <= offset) low = middle;
      else high = middle;
    }
    return { line: low + 1, column: offset - this.#starts[low]! };
  }
}
