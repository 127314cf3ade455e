/** A source map for a whole script, which leads through the wrapper and every transformer. */
import type { SourceMap } from '../../transformers/transformer.js';
import { MIB } from '../host/caches.js';
import { urlOfFile } from '../host/paths.js';
import type { Placement } from '../source/placement.js';
import { encodeMap } from '../source/source-maps.js';
import type { Place } from '../source/source.js';

/** V8 can stop at the start of any word or mark. A bundle is mapped by statements, to save time. */
const POINTS = /(\r\n|[\r\n\u2028\u2029])|[\w$]+|\S/g;
const FEWER_POINTS = /(\r\n|[\r\n\u2028\u2029])|[^\s;{}][^\r\n\u2028\u2029;{}]*/g;

/** `placeAt` gives the origin of an offset. What has none stays unmapped, and editors step over it. */
export function mapOfScript(
  placement: Placement,
  placeAt: (offset: number) => Place | undefined,
): SourceMap {
  const { text } = placement;
  const sources = new Map<string, number>();
  const lines: number[][][] = [[]];
  let lineStart = 0;
  for (const { 0: point, 1: isBreak, index } of text.matchAll(
    text.length > MIB ? FEWER_POINTS : POINTS,
  )) {
    if (isBreak) {
      lines.push([]);
      lineStart = index + point.length;
      continue;
    }
    const place = placeAt(index);
    if (place && !sources.has(place.filename)) sources.set(place.filename, sources.size);
    const origin = place ? [sources.get(place.filename)!, place.line - 1, place.column] : [];
    const segments = lines.at(-1)!;
    if (origin.join() !== (segments.at(-1)?.slice(1).join() ?? ''))
      segments.push([index - lineStart, ...origin]);
  }

  const names = [...sources.keys()];
  return encodeMap({
    version: 3,
    names: [],
    sources: names.map(urlOfFile),
    sourcesContent: names.map((name) => placement.contentOf(name)),
    mappings: lines,
  });
}
