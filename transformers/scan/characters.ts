/** Finds where each kind of token ends. An unterminated token ends with its line or the text. */

const isLineBreak = (code: number): boolean =>
  code === 10 || code === 13 || code === 0x2028 || code === 0x2029;

export function hasLineBreak(source: string, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (isLineBreak(source.charCodeAt(at))) return true;
  return false;
}

const isWideSpace = (code: number): boolean => /\s/.test(String.fromCharCode(code));

export const isDigit = (code: number): boolean => code >= 48 && code <= 57;

/** Past ASCII, valid code has nothing but names and white space. A backslash starts an escape. */
export const isInName = (code: number): boolean =>
  (code >= 97 && code <= 122) ||
  (code >= 65 && code <= 90) ||
  isDigit(code) ||
  code === 95 ||
  code === 36 ||
  code === 92 ||
  (code > 127 && !isWideSpace(code));

/** The end of what a sticky expression matches at `offset`. */
export function endOf(pattern: RegExp, source: string, offset: number): number {
  pattern.lastIndex = offset;
  return pattern.test(source) ? pattern.lastIndex : offset;
}

const REST_OF_LINE = /.*/y;

export const lineEnd = (source: string, offset: number): number =>
  endOf(REST_OF_LINE, source, offset);

/** The offset of the first token at or after `offset`. */
export function skipTrivia(source: string, offset: number): number {
  let at = offset;
  while (at < source.length) {
    const code = source.charCodeAt(at);
    if (code <= 32 || (code > 127 && isWideSpace(code))) at++;
    else if (code !== 47) break;
    else if (source[at + 1] === '/') at = lineEnd(source, at);
    else if (source[at + 1] === '*') at = after(source, '*/', at + 2);
    else break;
  }
  return at;
}

/** The offset after the next `closing`, or the end of the text. */
export function after(source: string, closing: string, offset: number): number {
  const found = source.indexOf(closing, offset);
  return found < 0 ? source.length : found + closing.length;
}

const CODE_POINT = /\\u\{[\da-f]*\}/iy;

export function nameEnd(source: string, offset: number): number {
  let at = offset;
  while (at < source.length) {
    const code = source.charCodeAt(at);
    if (!isInName(code)) break;
    at = code === 92 ? Math.max(at + 1, endOf(CODE_POINT, source, at)) : at + 1;
  }
  return at;
}

const NUMBER = /0[box]\w*|0[0-7]+(?!\d)|[\d_]*\.?[\d_]*(?:e[+-]?[\d_]+)?n?/iy;

export const numberEnd = (source: string, offset: number): number => endOf(NUMBER, source, offset);

const OPERATOR =
  /\.\.\.|=>|\?\.(?!\d)|\+\+|--|[=!]==?|(?:\*\*|<<|>>>?|&&|\|\||\?\?|[-+*/%&|^<>])=?|[^]/y;

export const operatorEnd = (source: string, offset: number): number =>
  endOf(OPERATOR, source, offset);

// These run in a loop, because one expression for a whole long string overflows V8's stack.
const IN_SINGLE_QUOTES = /[^'\\\n\r]*/y;
const IN_DOUBLE_QUOTES = /[^"\\\n\r]*/y;
const IN_TEMPLATE = /[^`\\$]*/y;

/** `offset` is that of the opening quote. */
export function stringEnd(source: string, offset: number): number {
  const plain = source[offset] === "'" ? IN_SINGLE_QUOTES : IN_DOUBLE_QUOTES;
  let at = endOf(plain, source, offset + 1);
  while (source[at] === '\\') {
    at = endOf(plain, source, at + (source.startsWith('\r\n', at + 1) ? 3 : 2));
  }
  return Math.min(source[at] === source[offset] ? at + 1 : at, source.length);
}

/** The offset of the closing backtick, or of the `$` of the next substitution. */
export function templateTextEnd(source: string, offset: number): number {
  let at = endOf(IN_TEMPLATE, source, offset);
  while (at < source.length && source[at] !== '`' && !source.startsWith('${', at)) {
    at = endOf(IN_TEMPLATE, source, at + (source[at] === '\\' ? 2 : 1));
  }
  return Math.min(at, source.length);
}

/** `offset` is that of the opening slash. Returns `undefined` if the line ends first. */
export function regExpEnd(source: string, offset: number): number | undefined {
  let isInClass = false;
  let isEscaped = false;
  for (let at = offset + 1; at < source.length && !isLineBreak(source.charCodeAt(at)); at++) {
    const character = source[at];
    if (isEscaped) isEscaped = false;
    else if (character === '\\') isEscaped = true;
    else if (character === '[' || character === ']') isInClass = character === '[';
    else if (character === '/' && !isInClass) return nameEnd(source, at + 1);
  }
  return undefined;
}
