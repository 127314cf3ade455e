/** Translates the ranges of V8's coverage from offsets in a script to offsets in its source. */
import { DEFAULT_EXPORT } from '../../transformers/esm.js';
import { isJavaScriptDialect } from '../../transformers/languages.js';
import { Lines } from '../../transformers/syntax/positions.js';
import { fs } from '../host/captured.js';
import type { ScriptMap } from '../source/script-map.js';

export interface Range {
  startOffset: number;
  endOffset: number;
  count: number;
}

/** The first range is the function, and the others are blocks inside it. */
export interface FunctionCoverage {
  functionName: string;
  ranges: Range[];
  isBlockCoverage: boolean;
}

export interface ScriptCoverage {
  url: string;
  functions: FunctionCoverage[];
}

/** V8's name for the function that sets the fields of a class. */
export const FIELDS = '<instance_members_initializer>';

/** From the offsets of a function or block in the source's code to those in the reported text. */
type Translator = (start: number, end: number, isFunction: boolean) => Partial<[number, number]>;

/** The counts of a script, with offsets in the original text or else in the source's code. */
export function translateFunctions(
  functions: FunctionCoverage[],
  scriptMap: ScriptMap,
  toOriginal: boolean,
  topLevelLength?: number,
): FunctionCoverage[] {
  const { functionStart, header } = scriptMap.layout;
  const { filename, code, original, maps } = scriptMap.source;
  const isAsWritten = !toOriginal || code === original;
  const shift = isAsWritten ? markLength(scriptMap) : 0;
  const length = topLevelLength ?? shift + (isAsWritten ? code : original).length;
  const translator: Translator = isAsWritten
    ? (start, end) => [start + shift, end + shift]
    : (isJavaScriptDialect(filename) || maps.length === 0 ? byTokens : byWords)(scriptMap);

  const translate = (
    { startOffset, endOffset, count }: Range,
    isFunction = false,
  ): Range | undefined => {
    const [from, to] = [scriptMap.codeOffset(startOffset), scriptMap.codeOffset(endOffset)];
    // Code that a rewriter inserted maps to an empty range.
    const [start, end] = from < to ? translator(from, to, isFunction) : [];
    if (start === undefined || end === undefined || start >= end) return undefined;
    return { startOffset: start, endOffset: end, count };
  };

  /** A compiler puts the fields of parameter properties first, though the source has them last. */
  const laterFields = (whole: Range): Range | undefined => {
    const from = scriptMap.codeOffset(whole.startOffset);
    for (const { 0: end, index } of code
      .slice(from, scriptMap.codeOffset(whole.endOffset))
      .matchAll(/;\s*/g)) {
      const range = translate(
        { ...whole, startOffset: whole.startOffset + index + end.length },
        true,
      );
      if (range) return range;
    }
    return undefined;
  };

  return functions.flatMap((fn) => {
    const [whole, ...blocks] = fn.ranges as [Range, ...Range[]];
    const isTopLevel = whole.startOffset === functionStart;
    if (whole.startOffset < header.length && !isTopLevel) return [];
    const first = isTopLevel
      ? { startOffset: 0, endOffset: length, count: whole.count }
      : (translate(whole, true) ?? (fn.functionName === FIELDS ? laterFields(whole) : undefined));
    if (!first) return [];
    const functionName = fn.functionName.endsWith(DEFAULT_EXPORT) ? 'default' : fn.functionName;
    return [
      {
        ...fn,
        functionName,
        ranges: nested(
          first,
          blocks.map((block) => translate(block)),
        ),
      },
    ];
  });
}

/** Clips blocks so that they nest. Reporters build a tree, and a map can make two ranges cross. */
export function nested(whole: Range, blocks: (Range | undefined)[]): Range[] {
  const ranges = [whole];
  const open = [whole];
  for (const block of blocks) {
    if (!block || block.startOffset < ranges.at(-1)!.startOffset) continue;
    while (open.length > 0 && open.at(-1)!.endOffset <= block.startOffset) open.pop();
    if (open.length === 0) break;
    block.endOffset = Math.min(block.endOffset, open.at(-1)!.endOffset);
    ranges.push(block);
    open.push(block);
  }
  return ranges;
}

/** Node compiles CommonJS with its byte-order mark, and reporters read the file with it. */
export function markLength({ source: { filename, code, original }, layout }: ScriptMap): number {
  if (layout.isModule || code !== original || !fs.existsSync(filename)) return 0;
  return fs.readFileSync(filename, 'utf8').startsWith('\ufeff') ? 1 : 0;
}

/** A map gives only the starts of tokens, so both texts are followed on while they agree. */
function byTokens(scriptMap: ScriptMap): Translator {
  const { source } = scriptMap;
  const { code, original } = source;
  const originalLines = new Lines(original);

  /** The original offset of the character at `offset`, and whether the two characters match. */
  const locate = (offset: number): { offset: number; isExact: boolean } | undefined => {
    const position = scriptMap.codeLines().positionOf(offset);
    const segment = source.segmentAt(position);
    if (segment?.origin.filename !== source.filename) return undefined;
    let from = offset - (position.column - segment.column);
    let to = originalLines.offsetOf(segment.origin);
    while (from < offset && code[from] === original[to]) [from, to] = [from + 1, to + 1];
    return { offset: Math.min(to, original.length), isExact: code[offset] === original[to] };
  };

  const end = (offset: number, limit = offset): number | undefined => {
    if (offset >= code.length) return original.length;
    // A block that ends before a closing brace does so in the original too, whatever the layout.
    const next = /\s/.test(code[offset - 1] ?? '') ? locate(offset) : undefined;
    if (next?.isExact) return next.offset;
    let last = offset - 1;
    while (last > 0 && /\s/.test(code[last]!)) last--;
    let found = locate(last);
    // A line of closing brackets may have no segment.
    while (!found && last > limit && /[\s\])}]/.test(code[last]!)) found = locate(--last);
    return found && found.offset + (found.isExact ? 1 : 0);
  };
  // A block that starts with white space starts where the token before it ends.
  const start = (offset: number): number | undefined =>
    /\s/.test(code[offset] ?? '') ? end(offset) : locate(offset)?.offset;
  return (from, to) => [start(from), end(to, from)];
}

/**
 * In another language, the code's braces have no counterpart. So a range runs from its first to its
 * last word that the original has too, and on to the line's end if no other such word is there.
 */
function byWords(scriptMap: ScriptMap): Translator {
  const { source } = scriptMap;
  const { code, original } = source;
  const originalLines = new Lines(original);
  const originOf = (offset: number): number | undefined => {
    const origin = source.segmentAt(scriptMap.codeLines().positionOf(offset))?.origin;
    return origin?.filename === source.filename ? originalLines.offsetOf(origin) : undefined;
  };
  const words = [...code.matchAll(/[\p{ID_Continue}$]+|(['"`]).*?\1/gu)].flatMap(
    ({ 0: word, index }) => {
      const from = originOf(index);
      const isThere = from !== undefined && original.startsWith(word, from);
      return isThere ? [{ index, from, to: from + word.length }] : [];
    },
  );

  return (start, end, isFunction) => {
    let [from, to] = [isFunction ? (originOf(start) ?? Infinity) : Infinity, -Infinity];
    if (from < Infinity) to = from + 1;
    for (const word of words) {
      if (word.index < start || word.index >= end) continue;
      [from, to] = [Math.min(from, word.from), Math.max(to, word.to)];
    }
    if (from >= to) return [];
    const lineStart = from - originalLines.positionOf(from).column;
    const lineEnd = to + original.slice(to).search(/[\r\n]|$/);
    const isFree = (low: number, high: number): boolean =>
      !words.some((word) => word.from >= low && word.from < high);
    return [
      !isFunction && isFree(lineStart, from) ? lineStart : from,
      isFree(to, lineEnd) ? lineEnd : to,
    ];
  };
}
