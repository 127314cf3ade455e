/** A source map for a whole script, which leads through the wrapper and every transformer. */
import type { SourceMap } from '../../transformers/transformer.js';
import { path, pathToFileURL } from '../host/captured.js';
import { MIB } from '../support/bounded-cache.js';
import type { Placement } from '../transform/placement.js';

const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

/** V8 can stop at the start of any word or mark. A bundle is mapped by statements, to save time. */
const POINTS = /(\r\n|[\r\n\u2028\u2029])|[\w$]+|\S/g;
const FEWER_POINTS = /(\r\n|[\r\n\u2028\u2029])|[^\s;{}][^\r\n\u2028\u2029;{}]*/g;

export function vlq(value: number): string {
  let text = '';
  for (let rest = value < 0 ? (-value << 1) | 1 : value << 1; ; rest >>>= 5) {
    if (rest < 32) return text + DIGITS[rest]!;
    text += DIGITS[(rest & 31) | 32]!;
  }
}

/** What no source accounts for stays unmapped, and editors step over it. */
export function mapOfScript(placement: Placement, goesUpstream: boolean): SourceMap {
  const { text, layout } = placement;
  const sources = new Map<string, number>();
  const lines: string[] = [];
  let segments: string[] = [];
  let lineStart = 0;
  let column = 0;
  let last = [0, 0, 0];
  let lastOrigin = '';

  for (const { 0: point, 1: isBreak, index } of text.matchAll(
    text.length > MIB ? FEWER_POINTS : POINTS,
  )) {
    if (isBreak) {
      lines.push(segments.join());
      [segments, lineStart, column, lastOrigin] = [[], index + point.length, 0, ''];
    } else if (index >= layout.header.length) {
      const place = placement.originOf(index, goesUpstream);
      if (place && !sources.has(place.filename)) sources.set(place.filename, sources.size);
      const fields = place ? [sources.get(place.filename)!, place.line - 1, place.column] : [];
      if (fields.join() === lastOrigin) continue;
      const origin = fields.map((field, at) => vlq(field - last[at]!)).join('');
      segments.push(vlq(index - lineStart - column) + origin);
      [column, lastOrigin] = [index - lineStart, fields.join()];
      if (place) last = fields;
    }
  }

  const names = [...sources.keys()];
  return {
    version: 3,
    names: [],
    sources: names.map((name) => (path.isAbsolute(name) ? pathToFileURL(name).href : name)),
    sourcesContent: names.map((name) => placement.contentOf(name)),
    mappings: [...lines, segments.join()].join(';'),
  };
}
