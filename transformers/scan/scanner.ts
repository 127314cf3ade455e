import {
  after,
  endOf,
  hasLineBreak,
  isDigit,
  isInName,
  lineEnd,
  nameEnd,
  numberEnd,
  operatorEnd,
  regExpEnd,
  skipTrivia,
  stringEnd,
  templateTextEnd,
} from './characters.js';
import { endsOperand } from './operands.js';
import { Kind, Tokens } from './tokens.js';

/**
 * Splits JavaScript or TypeScript into tokens, so that no question about a source is fooled by its
 * comments, strings, templates or regular expressions. It takes any text, and takes linear time.
 */
export const scan = (source: string, { jsx = false } = {}): Tokens =>
  new Scanner(source, jsx).run();

/** JSX is on for `.js`, where it is unambiguous, and off for `.ts`, which has type assertions. */
export const scanFile = (source: string, filename: string): Tokens =>
  scan(source, { jsx: /\.(?:jsx?|tsx)$/.test(filename) });

class Scanner {
  readonly #source: string;
  readonly #tokens: Tokens;
  readonly #markup: Markup | undefined;
  /** For each open `TextStart` of JSX, the state in which the markup resumes after the code. */
  readonly #suspended = new Map<number, MarkupState>();
  #opener = -1;
  /** The end of a line on which a slash opened no regular expression. It spares a second search. */
  #dividesUntil = 0;

  constructor(source: string, jsx: boolean) {
    this.#source = source;
    this.#tokens = new Tokens(source);
    this.#markup = jsx ? new Markup(source) : undefined;
  }

  run(): Tokens {
    const source = this.#source;
    let at = source.startsWith('#!') ? lineEnd(source, 0) : 0;
    while ((at = skipTrivia(source, at)) < source.length) at = this.#token(at);
    return this.#tokens;
  }

  /** Reads the token at `at`. Like the methods below, it returns the offset to continue at. */
  #token(at: number): number {
    const source = this.#source;
    const code = source.charCodeAt(at);
    if (isDigit(code)) return this.#add(Kind.Number, at, numberEnd(source, at));
    if (isInName(code)) return this.#add(Kind.Name, at, nameEnd(source, at));
    switch (source[at]) {
      case '(':
      case '[':
      case '{':
        return this.#open(Kind.Punctuator, at, at + 1);
      case ')':
      case ']':
      case '}':
        return this.#close(at);
      case ',':
      case ';':
      case ':':
        return this.#add(Kind.Punctuator, at, at + 1);
      case '.':
        if (isDigit(source.charCodeAt(at + 1))) {
          return this.#add(Kind.Number, at, numberEnd(source, at));
        }
        return this.#add(Kind.Punctuator, at, at + (source.startsWith('...', at) ? 3 : 1));
      case '"':
      case "'":
        return this.#add(Kind.String, at, stringEnd(source, at));
      case '`':
        return this.#template(at, Kind.String);
      case '#':
        return this.#add(Kind.PrivateName, at, nameEnd(source, at + 1));
      case '/':
        return this.#slash(at);
      case '<':
        return this.#lessThan(at);
      default:
        return this.#operator(at);
    }
  }

  #add(kind: Kind, start: number, end: number): number {
    this.#tokens.add(kind, start, end, this.#opener);
    return end;
  }

  #open(kind: Kind, start: number, end: number): number {
    this.#opener = this.#tokens.add(kind, start, end, this.#opener);
    return end;
  }

  #close(at: number): number {
    const opener = this.#opener;
    const isInText = this.#tokens.kind(opener) === Kind.TextStart;
    if (!isInText || this.#source[at] !== '}') {
      this.#add(Kind.Punctuator, at, at + 1);
      if (isInText) return at + 1;
      this.#tokens.close(opener);
      this.#opener = this.#tokens.opener(opener);
      return at + 1;
    }
    this.#opener = this.#tokens.opener(opener);
    const state = this.#suspended.get(opener);
    this.#suspended.delete(opener);
    return state ? this.#element(at, at + 1, state) : this.#template(at, Kind.TextEnd);
  }

  /** `ifLast` is the token's kind if the template ends with it. */
  #template(at: number, ifLast: Kind): number {
    const source = this.#source;
    const end = templateTextEnd(source, at + 1);
    if (source[end] === '$') return this.#open(Kind.TextStart, at, end + 2);
    return this.#add(ifLast, at, Math.min(end + 1, source.length));
  }

  #element(start: number, from: number, state: MarkupState): number {
    const end = this.#markup!.end(from, state);
    if (this.#source[end - 1] !== '{') return this.#add(Kind.TextEnd, start, end);
    this.#open(Kind.TextStart, start, end);
    this.#suspended.set(this.#opener, state);
    return end;
  }

  #slash(at: number): number {
    if (at < this.#dividesUntil || this.#followsOperand()) return this.#operator(at);
    const end = regExpEnd(this.#source, at);
    if (end !== undefined) return this.#add(Kind.RegExp, at, end);
    this.#dividesUntil = lineEnd(this.#source, at);
    return this.#operator(at);
  }

  #lessThan(at: number): number {
    // Scripts allow HTML-like comments.
    if (this.#source.startsWith('<!--', at)) return lineEnd(this.#source, at);
    const isElement = this.#markup && !this.#followsOperand() && this.#markup.startsAt(at);
    return isElement ? this.#element(at, at, { depth: 0, angles: 0 }) : this.#operator(at);
  }

  #operator(at: number): number {
    const source = this.#source;
    const end = operatorEnd(source, at);
    const first = source[at];
    const mayBePostfix =
      first === '!' ? end === at + 1 : (first === '+' || first === '-') && source[at + 1] === first;
    if (!mayBePostfix) return this.#add(Kind.Punctuator, at, end);

    const { count } = this.#tokens;
    const startsLine = count === 0 || hasLineBreak(source, this.#tokens.end(count - 1), at);
    if (startsLine && source.startsWith('-->', at)) return lineEnd(source, at);
    return this.#add(
      !startsLine && this.#followsOperand() ? Kind.Postfix : Kind.Punctuator,
      at,
      end,
    );
  }

  #followsOperand(): boolean {
    return endsOperand(this.#tokens, this.#tokens.count - 1);
  }
}

/** How far into an element the scanner is. */
interface MarkupState {
  /** The number of elements that are open. */
  depth: number;
  /** The number of `<` that are open: one in a tag, and more in its type arguments. */
  angles: number;
}

const TAG_NAME = /<\s*(?:const\s+)?([\p{ID_Continue}$]*)\s*(,|=|extends\s+[^\s=]|>\s*\()?/uy;
const CLOSING_TAG = /<\/\s*([\p{ID_Continue}$]+)/gu;
const TEXT = /[^<{]*/y;

/** Reads JSX markup, in which quotes and slashes are plain text. */
class Markup {
  #closed: Set<string | undefined> | undefined;

  constructor(readonly source: string) {}

  /** Whether a `<` in the place of an operand opens an element rather than type parameters. */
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
