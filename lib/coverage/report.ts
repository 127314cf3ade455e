/**
 * V8 counts offsets in the script that ran, wrapper and rewriting included. This translates a
 * sandboxed script's entry, in a report of the form that c8 reads, into that of a plain load.
 */
import type * as TraceMapping from '@jridgewell/trace-mapping';
import {
  isJavaScriptDialect,
  isPlainTypeScript,
  isTypeScript,
} from '../../transformers/languages.js';
import { Lines } from '../../transformers/syntax/positions.js';
import type { SourceMap } from '../../transformers/transformer.js';
import { pathToFileURL } from '../host/captured.js';
import { nodeTraits } from '../host/node-internals.js';
import { hooksAmong, ownHooks } from '../host/require-hooks.js';
import type { ScriptMap } from '../source/script-map.js';
import { encodeMap, traceMapping } from '../source/source-maps.js';
import type { Source } from '../source/source.js';
import { translateFunctions, type ScriptCoverage } from './ranges.js';

export interface Report {
  result: ScriptCoverage[];
  'source-map-cache'?: Record<string, { lineLengths: number[]; data: unknown; url: null }>;
}

export function translate(script: ScriptCoverage, report: Report, scriptMap: ScriptMap): void {
  const { source } = scriptMap;
  script.url = pathToFileURL(source.filename).href;

  // A reporter has one source map per URL. If the host compiles this file too, its map applies to
  // every entry with that URL, so the counts must fit that map or go under a sibling URL.
  const hostHasMap = report['source-map-cache']?.[script.url] || isCompiledInHost(source.filename);
  const needsMap = source.map !== undefined && (source.isAsInHost || Boolean(hostHasMap));
  const hasSiblingUrl = needsMap && !source.isAsInHost;
  if (hasSiblingUrl) script.url = script.url.replace(/(\.\w+)?$/, '.glovebox$1');
  const length = needsMap ? undefined : strippedLength(scriptMap, script, report);
  script.functions = translateFunctions(script.functions, scriptMap, !needsMap, length);

  const mapped = needsMap ? source : source.upstream;
  if (!mapped?.map) return;
  const sources = mapped.map.sources?.map((name) => pathToFileURL(name!).href);
  (report['source-map-cache'] ??= {})[script.url] ??= {
    lineLengths: mapped.code.split(/[\n\u2028\u2029]/).map((line) => line.length),
    data: { ...(hasSiblingUrl ? mapOfTokens(source) : mapped.map), sources },
    url: null,
  };
}

/**
 * Node appends a `sourceURL` comment to a file whose types it strips: a URL, or a path if Node 22
 * required the file. The counts of two top-level ranges add up only if they have the same length.
 */
function strippedLength(
  { source, name }: ScriptMap,
  script: ScriptCoverage,
  report: Report,
): number | undefined {
  if (!nodeTraits.stripsTypes || !isPlainTypeScript(source.filename)) return undefined;
  const names = [script.url, source.filename];
  const inHost = report.result.find((other) => other !== script && names.includes(other.url));
  const topLevel = inHost?.functions[0]?.ranges[0];
  const isWhole = topLevel?.startOffset === 0 && topLevel.endOffset > source.original.length;
  const comment = `\n\n//# sourceURL=${nodeTraits.namesStrippedFilesByUrl ? script.url : name}`;
  return isWhole ? topLevel.endOffset : source.original.length + comment.length;
}

/** Also in another process. A tool that hooks `.ts` compiles `.mts` and `.cts` by other means. */
const isCompiledInHost = (filename: string): boolean =>
  Boolean(ownHooks(filename)?.compile ?? (isTypeScript(filename) && hooksAmong(['.ts'])?.compile));

/**
 * The source's map, with a start and an end for each token that the compiler left unchanged. A
 * reporter widens each range to the nearest mapped places, and merges it with the host's ranges by
 * containment. A widened branch that was never taken would get the count of its function.
 */
function mapOfTokens(source: Source): SourceMap {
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
