/**
 * A reporter widens each range to the next places that its map has. Where the host's compiler has
 * drawn other borders, the two records are merged by what contains what, and an untaken branch
 * that was widened gets the count of its function. So each token is given its own start and end.
 */
import type * as TraceMapping from '@jridgewell/trace-mapping';
import { isJavaScriptDialect } from '../../transformers/languages.js';
import { Lines } from '../../transformers/syntax/positions.js';
import type { SourceMap } from '../../transformers/transformer.js';
import { encodeMap, traceMapping } from '../source/source-maps.js';
import type { Source } from '../source/source.js';

/** The map of a source, with places for each token that the compiler has left as it was. */
export function mapOfTokens(source: Source): SourceMap {
  const { map, code, original, filename } = source;
  if (map!.sources?.length !== 1 || !isJavaScriptDialect(filename)) return map!;
  const { TraceMap, decodedMappings } = traceMapping();
  const [codeLines, originalLines] = [new Lines(code), new Lines(original)];
  const [compiled, written] = [source.facts.tokens, source.originalFacts.tokens];

  /** From offsets in the code to those in the original. */
  const origins = new Map<number, number>();
  const lines = decodedMappings(new TraceMap(map as TraceMapping.SourceMapInput)).map(
    (segments, line) => {
      for (const [column, , fromLine, fromColumn] of segments) {
        if (fromLine === undefined) continue;
        const origin = originalLines.offsetOf({ line: fromLine + 1, column: fromColumn! });
        origins.set(codeLines.offsetOf({ line: line + 1, column }), origin);
      }
      return [...segments];
    },
  );
  const add = (offset: number, origin: number): void => {
    if (origins.has(offset)) return;
    origins.set(offset, origin);
    const [at, from] = [codeLines.positionOf(offset), originalLines.positionOf(origin)];
    lines[at.line - 1]?.push([at.column, 0, from.line - 1, from.column]);
  };

  const startingAt = new Map<number | undefined, number>();
  for (let index = 0; index < written.count; index++) startingAt.set(written.start(index), index);
  const ends: [number, number][] = [];
  for (let index = 0, twin: number | undefined; index < compiled.count; index++) {
    const origin = origins.get(compiled.start(index));
    twin = origin === undefined ? twin : startingAt.get(origin);
    if (twin === undefined || !written.is(twin, compiled.text(index))) {
      twin = undefined;
      continue;
    }
    add(compiled.start(index), written.start(twin));
    ends.push([compiled.end(index), written.end(twin++)]);
  }
  // Where one token ends and the next starts, the start counts.
  for (const end of ends) add(...end);

  for (const segments of lines) segments.sort((a, b) => a[0] - b[0]);
  return encodeMap({ ...map, mappings: lines });
}
