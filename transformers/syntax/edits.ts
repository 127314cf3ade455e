import { countWhile } from './positions.js';

interface Edit {
  start: number;
  end: number;
  text: string;
  /** Where `text` begins in the result. */
  at: number;
}

/**
 * Changes to a text that can be undone offset by offset. A source map holds lines and columns of
 * chosen points; V8's coverage needs the exact offset of any point.
 */
export class Edits {
  readonly #edits: Edit[] = [];

  constructor(readonly source: string) {}

  /** Ranges must not overlap. Insertions at one offset keep the order in which they were made. */
  replace(start: number, end: number, text: string): void {
    this.#edits.push({ start, end, text, at: 0 });
  }

  insert(offset: number, text: string): void {
    this.replace(offset, offset, text);
  }

  /** The edits, each as the arguments of `replace`. */
  list(): [start: number, end: number, text: string][] {
    return this.#edits.map(({ start, end, text }) => [start, end, text]);
  }

  /** Whether any edit changes the offsets of the text after it. */
  get movesText(): boolean {
    return this.#edits.some(({ start, end, text }) => text.length !== end - start);
  }

  apply(): string {
    this.#edits.sort((a, b) => a.start - b.start || a.end - b.end);
    let result = '';
    let done = 0;
    for (const edit of this.#edits) {
      result += this.source.slice(done, edit.start);
      edit.at = result.length;
      result += edit.text;
      done = edit.end;
    }
    return result + this.source.slice(done);
  }

  /** Maps an offset in the result of `apply` to the source. New text maps to its edit's start. */
  sourceOffset(offset: number): number {
    const edits = this.#edits;
    const edit = edits[countWhile(edits.length, (index) => edits[index]!.at <= offset) - 1];
    if (!edit) return offset;
    const beyond = offset - edit.at - edit.text.length;
    return beyond < 0 ? edit.start : edit.end + beyond;
  }
}

/** A name that `source` does not contain: `first`, or `prefix` and a number, padded to match. */
export function unusedName(source: string, first: string, prefix = '$'): string {
  if (!source.includes(first)) return first;
  const taken = new Set(source.match(/(?<!\d)\d+(?=\$)/g));
  let number = 1;
  while (taken.has(String(number))) number++;
  return `${prefix}${number}$`.padEnd(first.length, '$');
}
