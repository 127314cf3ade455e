/** Moves V8's counts of a sandboxed script to the code that a test runner makes of the same file. */
import type * as TraceMapping from '@jridgewell/trace-mapping';
import { countWhile, Lines } from '../../transformers/syntax/positions.js';
import type { ScriptMap } from '../source/script-map.js';
import { traceMapping } from '../source/source-maps.js';
import type { Source } from '../source/source.js';
import { leadsElsewhere, warnOfLowCounts } from './provider.js';
import {
  FIELDS,
  markLength,
  nested,
  translateFunctions,
  type FunctionCoverage,
  type Range,
} from './ranges.js';
import { afterGap, SyntaxRanges, type Offsets } from './syntax-ranges.js';

/** A token that starts at offset `at` in the code, and at offset `from` in the original. */
interface Segment {
  index: number;
  at: number;
  from: number;
}

/**
 * `shift` is the length of the wrapper that the runner puts before its code, and `whole` is V8's
 * top-level range for that code. Counts add up only between functions with identical ranges.
 */
export function fitCounts(
  functions: FunctionCoverage[],
  scriptMap: ScriptMap,
  compiled: Source,
  shift: number,
  whole = { startOffset: 0, endOffset: shift + compiled.code.length },
): FunctionCoverage[] {
  if (leadsElsewhere(compiled) || lacksBlocks(functions, scriptMap)) {
    // The name by which reporters know a file that never ran, whatever its map says.
    return [
      { functionName: '(empty-report)', isBlockCoverage: true, ranges: [{ ...whole, count: 0 }] },
    ];
  }
  const mark = markLength(scriptMap);
  const locate = compiled.map ? locator(compiled) : undefined;
  const fit = (
    { startOffset, endOffset, count }: Range,
    functionName?: string,
  ): Range | undefined => {
    const [start, end] = locate
      ? locate(startOffset - mark, endOffset - mark, functionName)
      : [startOffset, endOffset];
    return start < end ? { startOffset: start + shift, endOffset: end + shift, count } : undefined;
  };

  return translateFunctions(functions, scriptMap, true, Infinity).flatMap((fn) => {
    const [own, ...blocks] = fn.ranges as [Range, ...Range[]];
    const first =
      own.endOffset === Infinity ? { ...whole, count: own.count } : fit(own, fn.functionName);
    const fitted = blocks.map((block) => fit(block));
    return first ? [{ ...fn, ranges: nested(first, fitted) }] : [];
  });
}

/** V8 counts no blocks in code compiled before coverage started, so each would seem taken. */
function lacksBlocks(functions: FunctionCoverage[], { layout, source }: ScriptMap): boolean {
  const topLevel = functions.find(({ ranges }) => ranges[0]!.startOffset === layout.functionStart);
  if (!topLevel || topLevel.isBlockCoverage || topLevel.ranges[0]!.count === 0) return false;
  warnOfLowCounts(source.filename, 'it was loaded before the counting began. Load it in a test.');
  return true;
}

/** V8 starts the range of an operand that may be skipped at its operator. */
const OPERATOR = /^(?:&&|\|\||\?\?|\?(?!\.)|:)/;

/** From a range of the original to the range of the code that it became. A block has no name. */
function locator(compiled: Source): (start: number, end: number, functionName?: string) => Offsets {
  const { code, original } = compiled;
  const segments = segmentsOf(compiled);
  const syntax = new SyntaxRanges(code);
  const byOrigin = segments.toSorted((a, b) => a.from - b.from);

  /** Follows both texts from a segment to `border` in the original, for as long as they agree. */
  const follow = (segment: Segment, border: number): { at: number; isThere: boolean } => {
    let { at, from } = segment;
    for (; from < border; from++) {
      if (isSpace(original[from])) continue;
      let next = at;
      while (isSpace(code[next])) next++;
      if (code[next] !== original[from]) return { at, isThere: false };
      at = next + 1;
    }
    if (isSpace(original[border - 1])) while (isSpace(code[at])) at++;
    return { at, isThere: true };
  };

  /** Like `follow`, but backwards. Returns `undefined` unless the texts agree all the way. */
  const followBack = (segment: Segment, border: number): number | undefined => {
    let { at } = segment;
    for (let from = segment.from - 1; from >= border; from--) {
      if (isSpace(original[from])) continue;
      while (isSpace(code[at - 1])) at--;
      if (code[--at] !== original[from]) return undefined;
    }
    return at;
  };

  // Where the texts differ, a range is made too wide, so that code that never ran stays inside.
  // The syntax then narrows it.
  return (start, end, functionName) => {
    const isFunction = functionName !== undefined;
    const low = countBefore(byOrigin, start);
    const [first, last] = densestRun(byOrigin.slice(low, countBefore(byOrigin, end)));
    const before = first ? segments[first.index - 1] : byOrigin[low - 1];
    // Before any other token, a compiler may have put code that has no segment.
    const exact =
      first && (isFunction || original[start] === '{') ? followBack(first, start) : undefined;
    const from = exact ?? (before ? Math.max(follow(before, start).at, before.at + 1) : 0);

    const closing = last ?? before;
    if (!closing) return [0, 0];
    const { at, isThere } = follow(closing, end);
    let to = isThere ? at : (segments[closing.index + 1]?.at ?? code.length);
    if (!isThere) while (to > at && isSpace(code[to - 1])) to--;
    const rough: Offsets = [Math.min(from, first?.at ?? from), to];

    if (functionName?.startsWith('<')) {
      // Older versions of V8 give the fields the range of the whole class, or of its body.
      const isOfFields =
        functionName === FIELDS && !/^\s*(?:class\b|\{)/.test(code.slice(...rough));
      return (isOfFields ? syntax.fields(rough) : undefined) ?? rough;
    }
    const inside = last?.at ?? 0;
    if (isFunction) return syntax.function(rough, inside) ?? rough;
    const operator = OPERATOR.exec(original.slice(afterGap(original, start), end))?.[0];
    if (operator) return syntax.operand(rough, operator, inside) ?? rough;
    // What follows a statement starts and ends in white space, and a statement does not.
    const nodes = syntax.nodes(rough) ?? rough;
    const isWhole = !isSpace(original[start]) && nodes[0] <= (first?.at ?? -1);
    if (!isThere && nodes[1] > closing.at) to = nodes[1];
    if (isSpace(original[end - 1])) while (isSpace(code[to])) to++;
    return [isWhole ? nodes[0] : rough[0], to];
  };
}

const isSpace = (character = ''): boolean => /\s/.test(character);

function segmentsOf({ code, original, map }: Source): Segment[] {
  const { TraceMap, eachMapping } = traceMapping();
  const [codeLines, originalLines] = [new Lines(code), new Lines(original)];
  const segments: Segment[] = [];
  eachMapping(new TraceMap(map as TraceMapping.SourceMapInput), (mapping) => {
    if (mapping.originalLine === null) return;
    let at = codeLines.offsetOf({ line: mapping.generatedLine, column: mapping.generatedColumn });
    const from = originalLines.offsetOf({
      line: mapping.originalLine,
      column: mapping.originalColumn,
    });
    // A token that has no origin of its own gets that of the one before it.
    if (from === segments.at(-1)?.from) return;
    // esbuild starts a statement before its indentation.
    if (!isSpace(original[from])) while (isSpace(code[at])) at++;
    segments.push({ index: segments.length, at, from });
  });
  return segments;
}

const countBefore = (byOrigin: Segment[], offset: number): number =>
  countWhile(byOrigin.length, (index) => byOrigin[index]!.from < offset);

/** A compiler hoists parts of a range, such as an export. This finds the bulk of the range. */
function densestRun(segments: Segment[]): [first?: Segment, last?: Segment] {
  let best: [Segment?, Segment?] = [];
  let [bestScore, score] = [0, 0];
  let first: Segment | undefined;
  let previous = -1;
  for (const segment of segments.sort((a, b) => a.index - b.index)) {
    // Each segment of the range gains a point, and each other segment in between costs a point.
    score -= segment.index - previous - 1;
    if (score <= 0) [first, score] = [segment, 0];
    if (++score > bestScore) [best, bestScore] = [[first, segment], score];
    previous = segment.index;
  }
  return best;
}
