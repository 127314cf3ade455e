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
    const [given, wanted] = [spansOf(from.record, kind), spansOf(to.record, kind)];
    const pairs = pairUp(byLine(given, from.source), byLine(wanted, to.source));
    fillGaps(
      pairs,
      given.map(([key]) => key),
      wanted.map(([key]) => key),
    );
    return pairs;
  };
  return { s: pair('s'), f: pair('f'), b: pair('b') };
}

/** For each original line, the key and column of each span that starts there, in order. */
type ByLine = Map<number, { key: string; column: number }[]>;

const OPENING = /\([\s(]*/y;

function byLine(spans: [string, Span][], source: Source): ByLine {
  const lines: ByLine = new Map();
  const written = new Lines(source.original);
  for (const [key, span] of spans) {
    const start = originOf(span, source);
    if (!start) continue;
    // Maps differ in whether an expression starts before or after its parentheses.
    OPENING.lastIndex = written.offsetOf(start);
    const origin = OPENING.test(source.original) ? written.positionOf(OPENING.lastIndex) : start;
    if (!lines.has(origin.line)) lines.set(origin.line, []);
    lines.get(origin.line)!.push({ key, column: origin.column });
  }
  return lines;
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
 * Pairs two spans that are left over between the same neighbours. A map may lack the place of one,
 * as esbuild's does for an `if` after `else`.
 */
function fillGaps(pairs: Map<string, string>, from: string[], to: string[]): void {
  const used = new Set(pairs.values());
  to.forEach((key, index) => {
    const previous = pairs.get(to[index - 1] ?? '');
    if (pairs.has(key) || previous === undefined) return;
    const at = from.indexOf(previous) + 1;
    const [candidate, next] = [from[at], to[index + 1]];
    const isBetween =
      next === undefined
        ? at === from.length - 1
        : pairs.has(next) && pairs.get(next) === from[at + 1];
    if (candidate !== undefined && isBetween && !used.has(candidate)) pairs.set(key, candidate);
  });
}

/** The keys of the statements that lie in no function, branch or other statement. */
export function topLevel({ statementMap, fnMap }: FileCoverage): string[] {
  const order = (a: Position, b: Position): number => a.line - b.line || a.column - b.column;
  const spans = [...Object.values(statementMap), ...Object.values(fnMap).map(({ loc }) => loc)];
  const isInside = (inner: Span): boolean =>
    spans.some(({ start, end }) => order(start, inner.start) < 0 && order(inner.start, end) < 0);
  return Object.keys(statementMap).filter((key) => !isInside(statementMap[key]!));
}
