/**
 * A record has positions in the code that istanbul was given. Where the map of that code is not to
 * be had, the counters in the finished code tell: each stands right before what it counts.
 */
import type * as TraceMapping from '@jridgewell/trace-mapping';
import { Lines, type Position } from '../../transformers/syntax/positions.js';
import type { SourceMap } from '../../transformers/transformer.js';
import { encodeMap } from '../source/source-maps.js';
import type { Source } from '../source/source.js';
import { spansOf, type FileCoverage } from './records.js';

/** A counter, or that of a branch's first arm. */
const COUNTER = /\bcov_[\w$]+\(\)\.([sfb])\[(\d+)\](?:\[0\])?\+\+/g;

/** The counter of a function that a variable names stands before the whole declaration. */
const DECLARATION = /(?:;cov_[^;]+)*;\s*(?:const|let|var)\s+[^\s=;]+\s*=/y;

/** A map with a segment at the start of each of the record's spans. */
export function mapByCounters(record: FileCoverage, compiled: Source): SourceMap {
  const { code } = compiled;
  const codeLines = new Lines(code);
  const counters = new Map(
    [...code.matchAll(COUNTER)].map(({ 0: text, 1: kind, 2: key, index }) => [
      kind! + key!,
      index + text.length,
    ]),
  );
  const originAt = (offset: number): Position | undefined =>
    compiled.segmentAt(codeLines.positionOf(offset))?.origin;

  /** Inserted code has the origin of what comes before it, or none. */
  const originAfter = (offset: number): Position | undefined => {
    const before = originAt(offset - 1);
    for (; offset < code.length; offset++) {
      const origin = /\s/.test(code[offset]!) ? undefined : originAt(offset);
      if (origin && (origin.line !== before?.line || origin.column !== before.column))
        return origin;
    }
    return undefined;
  };

  const mappings: TraceMapping.SourceMapSegment[][] = [];
  for (const kind of ['s', 'f', 'b'] as const) {
    for (const [key, { start }] of spansOf(record, kind)) {
      while (mappings.length < start.line) mappings.push([]);
      const segments = mappings[start.line - 1]!;
      // A statement has the same start as its `if`, or as the body of its arrow function.
      if (segments.some(([column]) => column === start.column)) continue;
      const end = counters.get(kind + key) ?? code.length;
      DECLARATION.lastIndex = end;
      const origin =
        kind === 'f'
          ? originAt(code.lastIndexOf('{', end))
          : originAfter(DECLARATION.test(code) ? DECLARATION.lastIndex : end);
      segments.push(origin ? [start.column, 0, origin.line - 1, origin.column] : [start.column]);
    }
  }
  for (const segments of mappings) segments.sort((a, b) => a[0] - b[0]);
  return encodeMap({ version: 3, names: [], sources: [compiled.filename], mappings });
}
