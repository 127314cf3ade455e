/** JSX, in which quotes and slashes are plain text. */
import { after, endOf, skipTrivia } from './characters.js';

/** How far into an element the scanner is. */
export interface MarkupState {
  /** The number of elements that are open. */
  depth: number;
  /** The number of `<` that are open: one in a tag, and more in its type arguments. */
  angles: number;
}

const TAG_NAME = /<\s*(?:const\s+)?([\p{ID_Continue}$]*)\s*(,|=|extends\s+[^\s=]|>\s*\()?/uy;
const CLOSING_TAG = /<\/\s*([\p{ID_Continue}$]+)/gu;
const TEXT = /[^<{]*/y;

export class Markup {
  #closed: Set<string | undefined> | undefined;

  constructor(readonly source: string) {}

  /** For a `<` where an operand is due: whether it opens an element, and no type parameters. */
  startsAt(offset: number): boolean {
    TAG_NAME.lastIndex = offset;
    const [, name, next] = TAG_NAME.exec(this.source)!;
    if (name === '') return this.source[TAG_NAME.lastIndex] === '>' || next?.[0] === '>';
    if (next?.[0] !== '>') return next === undefined;
    // `<T>(` starts the type of a generic function, unless some `</T` ends it.
    this.#closed ??= new Set(Array.from(this.source.matchAll(CLOSING_TAG), (match) => match[1]));
    return this.#closed.has(name);
  }

  /** Reads on to the end of the outermost element, or to just behind a brace that opens code. */
  end(offset: number, state: MarkupState): number {
    const { source } = this;
    let at = offset;
    do {
      at = state.angles > 0 ? skipTrivia(source, at) : endOf(TEXT, source, at);
      const character = source[at++];
      if (character === '{') return at;
      if (character === '"' || character === "'") {
        at = after(source, character, at);
      } else if (character === '<') {
        const isClosing = source[at] === '/';
        if (state.angles++ === 0) state.depth += isClosing ? -1 : 1;
        if (isClosing) at++;
      } else if (character === '/' && source[at] === '>') {
        state.depth--;
      } else if (character === '>' && source[at - 2] !== '=') {
        state.angles--;
      }
    } while (at < source.length && (state.depth > 0 || state.angles > 0));
    return Math.min(at, source.length);
  }
}
