import { hasLineBreak } from './characters.js';

export const enum Kind {
  /** What lies before the first token and after the last. */
  None,
  /** An identifier or a keyword. */
  Name,
  /** `#name`. */
  PrivateName,
  Number,
  /** In quotes, or a template without substitutions. */
  String,
  RegExp,
  Punctuator,
  /** `++`, `--` or TypeScript's `!`, after its operand. */
  Postfix,
  /** Template text or JSX markup, up to the brace that opens code inside it. */
  TextStart,
  /** The rest of a template or a JSX element. */
  TextEnd,
}

const FIELDS = 5;

const ESCAPE =
  /\\(?:u\{([\da-f]{1,6})\}|u([\da-f]{4})|x([\da-f]{2})|([0-3]?[0-7]{1,2})|\r\n|([^]))/gi;
const CONTROLS: Record<string, string | undefined> = {
  ...{ b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' },
  ...{ '\n': '', '\r': '', '\u2028': '', '\u2029': '' },
};

function unescape(text: string): string {
  if (!text.includes('\\')) return text;
  return text.replace(ESCAPE, (_escape, ...groups: (string | undefined)[]) => {
    const [point, unit, byte, octal, letter = ''] = groups;
    const hex = point ?? unit ?? byte;
    if (hex) return String.fromCodePoint(Math.min(parseInt(hex, 16), 0x10ffff));
    return octal ? String.fromCharCode(parseInt(octal, 8)) : (CONTROLS[letter] ?? letter);
  });
}

/**
 * The tokens of a text, by index. An index may be out of range, so that a pattern needs no bounds
 * check. Tokens are stored as numbers, because an object for each would cost more than the scan.
 */
export class Tokens {
  #count = 0;
  #fields: Int32Array;

  constructor(readonly source: string) {
    this.#fields = new Int32Array(FIELDS * (16 + (source.length >> 3)));
  }

  get count(): number {
    return this.#count;
  }

  /** Returns the new token's index. */
  add(kind: Kind, start: number, end: number, opener: number): number {
    const at = FIELDS * this.#count;
    let fields = this.#fields;
    if (at === fields.length) {
      (this.#fields = new Int32Array(2 * at)).set(fields);
      fields = this.#fields;
    }
    fields[at] = kind;
    fields[at + 1] = start;
    fields[at + 2] = end;
    fields[at + 3] = opener;
    fields[at + 4] = -1;
    return this.#count++;
  }

  /** Notes that the last token closes `opener`. */
  close(opener: number): void {
    if (opener >= 0) this.#fields[FIELDS * opener + 4] = this.#count - 1;
  }

  kind(index: number): Kind {
    return this.#field(index, 0, Kind.None);
  }

  start(index: number): number {
    return this.#field(index, 1, 0);
  }

  end(index: number): number {
    return this.#field(index, 2, 0);
  }

  /** The bracket or `TextStart` that a token stands in, or that it closes. At the top level, -1. */
  opener(index: number): number {
    return this.#field(index, 3, -1);
  }

  /** The token that closes a bracket, or -1. */
  closer(index: number): number {
    return this.#field(index, 4, -1);
  }

  text(index: number): string {
    return this.source.slice(this.start(index), this.end(index));
  }

  /** What a name or a string stands for, without quotes and escapes. */
  value(index: number): string {
    const text = this.text(index);
    return unescape(this.kind(index) === Kind.String ? text.slice(1, -1) : text);
  }

  /** Whether the token is written exactly as `text`. */
  is(index: number, text: string): boolean {
    const start = this.start(index);
    return this.end(index) - start === text.length && this.source.startsWith(text, start);
  }

  /** Whether the tokens from `index` on are these. */
  are(index: number, ...texts: string[]): boolean {
    return texts.every((text, offset) => this.is(index + offset, text));
  }

  isOneOf(index: number, texts: ReadonlySet<string>): boolean {
    return texts.has(this.text(index));
  }

  /** Whether the token follows `.` or `?.`. */
  isMember(index: number): boolean {
    return this.is(index - 1, '.') || this.is(index - 1, '?.');
  }

  /** Whether the token is this name or keyword, and not a member. */
  isWord(index: number, word: string): boolean {
    return this.is(index, word) && !this.isMember(index);
  }

  /** Whether a line break precedes the token. */
  startsLine(index: number): boolean {
    return hasLineBreak(this.source, this.end(index - 1), this.start(index));
  }

  some(test: (index: number) => boolean): boolean {
    return this.findIndex(test) >= 0;
  }

  findIndex(test: (index: number) => boolean): number {
    for (let index = 0; index < this.#count; index++) if (test(index)) return index;
    return -1;
  }

  /** The indexes of the tokens for which `isWord` holds. */
  findWord(word: string): number[] {
    const found = [];
    for (let index = 0; index < this.#count; index++) {
      if (this.isWord(index, word)) found.push(index);
    }
    return found;
  }

  #field(index: number, field: number, outside: number): number {
    return index >= 0 && index < this.#count ? this.#fields[FIELDS * index + field]! : outside;
  }
}

/** A set for `isOneOf`, from a list with spaces. */
export const setOf = (texts: string): ReadonlySet<string> => new Set(texts.split(/\s+/));
