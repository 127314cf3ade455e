import { DEFAULT_EXPORT } from '../../transformers/esm.js';
import { fs } from '../host/captured.js';
import { Lines } from './lines.js';
import type { Placement } from './placement.js';

interface Range {
  startOffset: number;
  endOffset: number;
  count: number;
}

/** The first range is the function, and the others are blocks inside it. */
export interface FunctionCoverage {
  functionName: string;
  ranges: Range[];
}

interface Translator {
  start(offset: number): number | undefined;
  end(offset: number): number | undefined;
  length: number;
}

/** The counts of a script, with offsets in the original text or else in the source's code. */
export function translateFunctions(
  functions: FunctionCoverage[],
  placement: Placement,
  toOriginal: boolean,
): FunctionCoverage[] {
  const { functionStart, header } = placement.layout;
  const { code, original } = placement.source;
  const translator = toOriginal && code !== original ? throughMap(placement) : asItIs(placement);

  const translate = ({ startOffset, endOffset, count }: Range): Range | undefined => {
    const start = translator.start(placement.codeOffset(startOffset));
    const end = translator.end(placement.codeOffset(endOffset));
    if (start === undefined || end === undefined || start >= end) return undefined;
    return { startOffset: start, endOffset: end, count };
  };

  return functions.flatMap((fn) => {
    const [whole, ...blocks] = fn.ranges as [Range, ...Range[]];
    const isTopLevel = whole.startOffset === functionStart;
    if (whole.startOffset < header.length && !isTopLevel) return [];
    const first = isTopLevel
      ? { startOffset: 0, endOffset: translator.length, count: whole.count }
      : translate(whole);
    if (!first) return [];
    const functionName = fn.functionName.endsWith(DEFAULT_EXPORT) ? 'default' : fn.functionName;
    return [{ ...fn, functionName, ranges: nested(first, blocks.map(translate)) }];
  });
}

/** Reporters build a tree of the ranges, and a map can make two of them cross. */
function nested(whole: Range, blocks: (Range | undefined)[]): Range[] {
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

function asItIs({ source, layout }: Placement): Translator {
  // Node compiles CommonJS with its byte-order mark, and reporters read the file with it.
  const keepsMark = !layout.isModule && source.code === source.original;
  const shift = keepsMark && startsWithMark(source.filename) ? 1 : 0;
  const move = (offset: number): number => offset + shift;
  return { start: move, end: move, length: move(source.code.length) };
}

const startsWithMark = (filename: string): boolean =>
  fs.existsSync(filename) && fs.readFileSync(filename, 'utf8').startsWith('\ufeff');

/** A map gives the starts of tokens. From one, the two texts are followed for as long as they agree. */
function throughMap(placement: Placement): Translator {
  const { source } = placement;
  const { code, original } = source;
  const originalLines = new Lines(original);

  /** The original offset of the character at `offset`, and whether it is that very character. */
  const locate = (offset: number): { offset: number; isExact: boolean } | undefined => {
    const position = placement.codeLines().positionOf(offset);
    const segment = source.segmentAt(position);
    if (segment?.origin.filename !== source.filename) return undefined;
    let from = offset - (position.column - segment.column);
    let to = originalLines.offsetOf(segment.origin);
    while (from < offset && code[from] === original[to]) [from, to] = [from + 1, to + 1];
    return { offset: Math.min(to, original.length), isExact: code[offset] === original[to] };
  };

  const end = (offset: number): number | undefined => {
    if (offset >= code.length) return original.length;
    // A block that ends before a closing brace does so in the original too, whatever the layout.
    const next = /\s/.test(code[offset - 1] ?? '') ? locate(offset) : undefined;
    if (next?.isExact) return next.offset;
    let last = offset - 1;
    while (last > 0 && /\s/.test(code[last]!)) last--;
    const found = locate(last);
    return found && found.offset + (found.isExact ? 1 : 0);
  };
  // A block that starts with white space starts where the token before it ends.
  const start = (offset: number): number | undefined =>
    /\s/.test(code[offset] ?? '') ? end(offset) : locate(offset)?.offset;
  return { start, end, length: original.length };
}
