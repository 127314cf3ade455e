/** istanbul's records of counts, and how two records of one file, compiled differently, match. */
import { preambleOf } from '../../transformers/istanbul.js';
import { Lines, type Position } from '../../transformers/syntax/positions.js';
import type { SourceMap } from '../../transformers/transformer.js';
import { compileFunction } from '../host/captured.js';
import type { Place, Source } from '../source/source.js';
import type { Bag } from '../support/values.js';

interface Span {
  start: Position;
  end: Position;
}

interface Branch {
  type: string;
  loc: Span;
  locations: Span[];
}

/** istanbul's record of a file. The maps and their counters share keys. */
export interface FileCoverage {
  path: string;
  hash: string;
  inputSourceMap?: SourceMap;
  statementMap: Record<string, Span>;
  fnMap: Record<string, { loc: Span }>;
  branchMap: Record<string, Branch>;
  s: Counters;
  f: Counters;
  b: Record<string, Counters>;
}

export type Counters = Record<string, number>;

/** A text and the record that was made for it. */
export interface Counted {
  source: Source;
  record: FileCoverage;
}

/** Makes instrumented code put its record on `global`, without running the code itself. */
export function recordIn(code: string | undefined, global: Bag): FileCoverage | undefined {
  const preamble = code === undefined ? undefined : preambleOf(code);
  if (preamble === undefined) return undefined;
  const register = compileFunction(`return (${preamble})()`, ['globalThis']);
  return (register as (global: Bag) => FileCoverage)(global);
}

/** Statements, functions or branches. */
type Kind = 's' | 'f' | 'b';

export function spansOf(record: FileCoverage, kind: Kind): [key: string, Span][] {
  if (kind === 's') return Object.entries(record.statementMap);
  if (kind === 'f') return Object.entries(record.fnMap).map(([key, { loc }]) => [key, loc]);
  return Object.entries(record.branchMap).map(([key, branch]) => [key, placeOf(branch)]);
}

/** A branch goes by a place that has a counter: its statement, or else its first arm. */
const placeOf = ({ type, loc, locations }: Branch): Span =>
  type === 'if' || type === 'switch' ? loc : (locations[0] ?? loc);

/** Falls back on the end, as a generated keyword like CoffeeScript's `return` has no origin. */
export const originOf = ({ start, end }: Span, source: Source): Place | undefined =>
  (source.segmentAt(start) ?? source.segmentAt(end))?.origin;

/** From the keys of `to` to those of `from` that have the same original place. */
export function counterparts(from: Counted, to: Counted): Record<Kind, Map<string, string>> {
  const pair = (kind: Kind): Map<string, string> => {
    const pairs = pairUp(byLine(from, kind), byLine(to, kind));
    fillGaps(pairs, spansOf(from.record, kind), spansOf(to.record, kind));
    return pairs;
  };
  return { s: withSuperCalls(pair('s'), to), f: pair('f'), b: pair('b') };
}

/** For each original line, the key and column of each span that starts there, in order. */
type ByLine = Map<number, { key: string; column: number }[]>;

const OPENING = /(?:[\w$]+\s*=\s*(?=\())?\([\s(]*/y;
const ELSE = /\belse\s+(?=if\b)/g;

function byLine({ record, source }: Counted, kind: Kind): ByLine {
  const { original } = source;
  const written = new Lines(original);
  const nameOf = ({ start }: Span): string => `${start.line}:${start.column}`;
  const ifs = Object.values(record.branchMap).filter(({ type }) => type === 'if');
  const alternates = new Set(ifs.flatMap(({ locations }) => locations.slice(1).map(nameOf)));
  const elseIfs = new Set(ifs.map(({ loc }) => nameOf(loc)).filter((name) => alternates.has(name)));

  const lines: ByLine = new Map();
  for (const [key, span] of spansOf(record, kind)) {
    const start = originOf(span, source);
    if (!start) continue;
    const offset = written.offsetOf(start);
    // esbuild gives an `if` after `else` the origin of the code before it. And maps differ in
    // whether an expression starts at its variable, its parentheses or inside them.
    const isEarly = elseIfs.has(nameOf(span)) && !/^(?:else\s+)?if\b/.test(original.slice(offset));
    const skipped = isEarly ? ELSE : OPENING;
    skipped.lastIndex = offset;
    const origin = skipped.test(original) ? written.positionOf(skipped.lastIndex) : start;
    if (!lines.has(origin.line)) lines.set(origin.line, []);
    lines.get(origin.line)!.push({ key, column: origin.column });
  }
  return lines;
}

/** swc sets parameter properties and fields in the statement of `super()`, and others after it. */
function withSuperCalls(
  pairs: Map<string, string>,
  { record, source }: Counted,
): Map<string, string> {
  if (!source.original.includes('super(')) return pairs;
  const written = new Lines(source.original);
  let run: { counterpart: string; lastLine: number } | undefined;
  for (const [key, span] of spansOf(record, 's')) {
    const [origin, counterpart] = [originOf(span, source), pairs.get(key)];
    if (counterpart && origin && source.original.startsWith('super(', written.offsetOf(origin))) {
      run = { counterpart, lastLine: span.end.line };
    } else if (!counterpart && run && span.start.line === run.lastLine + 1) {
      pairs.set(key, run.counterpart);
      run.lastLine = span.end.line;
    }
  }
  return pairs;
}

/** Pairs by order where a line has equally many spans, as columns shift easily, else by column. */
function pairUp(from: ByLine, to: ByLine): Map<string, string> {
  const pairs = new Map<string, string>();
  for (const [line, targets] of to) {
    const candidates = from.get(line) ?? [];
    targets.forEach(({ key, column }, index) => {
      const counterpart =
        candidates.length === targets.length
          ? candidates[index]
          : candidates.find((candidate) => candidate.column === column);
      if (counterpart) pairs.set(key, counterpart.key);
    });
  }
  return pairs;
}

/**
 * A map may misplace a span, as it does a curried function on several lines. So two spans that lie
 * between the same neighbours and hold equally many others are paired, with all that they hold.
 */
function fillGaps(pairs: Map<string, string>, from: [string, Span][], to: [string, Span][]): void {
  const indexes = new Map(from.map(([key], index) => [key, index]));
  const partnerOf = (index: number): number | undefined => {
    if (index < 0) return -1;
    return index === to.length ? from.length : indexes.get(pairs.get(to[index]![0]) ?? '');
  };
  to.forEach(([key], index) => {
    const at = (partnerOf(index - 1) ?? from.length) + 1;
    // With the origin of the span before it, a span has got that one's partner too.
    const isOpen = !pairs.has(key) || partnerOf(index) === at - 1;
    if (!isOpen || at >= from.length) return;
    const size = extent(to, index);
    if (size !== extent(from, at) || partnerOf(index + size) !== at + size) return;
    for (let step = 0; step < size; step++) pairs.set(to[index + step]![0], from[at + step]![0]);
  });
}

const order = (a: Position, b: Position): number => a.line - b.line || a.column - b.column;

/** How many spans from `index` on start inside that one. */
function extent(spans: [string, Span][], index: number): number {
  let next = index + 1;
  while (next < spans.length && order(spans[next]![1].start, spans[index]![1].end) < 0) next++;
  return next - index;
}

/** The keys of the statements that lie in no function, branch or other statement. */
export function topLevel({ statementMap, fnMap }: FileCoverage): string[] {
  const spans = [...Object.values(statementMap), ...Object.values(fnMap).map(({ loc }) => loc)];
  const isInside = (inner: Span): boolean =>
    spans.some(({ start, end }) => order(start, inner.start) < 0 && order(inner.start, end) < 0);
  return Object.keys(statementMap).filter((key) => !isInside(statementMap[key]!));
}
