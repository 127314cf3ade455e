/**
 * V8 counts offsets in the script that ran, wrapper and rewriting included. This translates a
 * sandboxed script's entry, in a report of the form that c8 reads, into that of a plain load.
 */
import { isPlainTypeScript, isTypeScript } from '../../transformers/languages.js';
import { pathToFileURL } from '../host/captured.js';
import { nodeTraits } from '../host/node-internals.js';
import { hooksAmong, ownHooks } from '../host/require-hooks.js';
import type { Placement } from '../source/placement.js';
import { translateFunctions, type ScriptCoverage } from './ranges.js';
import { mapOfTokens } from './token-map.js';

export interface Report {
  result: ScriptCoverage[];
  'source-map-cache'?: Record<string, { lineLengths: number[]; data: unknown; url: null }>;
}

export function translate(script: ScriptCoverage, report: Report, placement: Placement): void {
  const { source } = placement;
  script.url = pathToFileURL(source.filename).href;

  // A reporter has one source map per URL. Where the host compiles this file too, its map will be
  // applied to whatever has that URL: such counts must fit that map, or go under a name beside it.
  const hostHasMap = report['source-map-cache']?.[script.url] || isCompiledInHost(source.filename);
  const needsMap = source.map !== undefined && (source.isAsInHost || Boolean(hostHasMap));
  const isBeside = needsMap && !source.isAsInHost;
  if (isBeside) script.url = script.url.replace(/(\.\w+)?$/, '.glovebox$1');
  const length = needsMap ? undefined : strippedLength(placement, script, report);
  script.functions = translateFunctions(script.functions, placement, !needsMap, length);

  const mapped = needsMap ? source : source.upstream;
  if (!mapped?.map) return;
  const sources = mapped.map.sources?.map((name) => pathToFileURL(name!).href);
  (report['source-map-cache'] ??= {})[script.url] ??= {
    lineLengths: mapped.code.split(/[\n\u2028\u2029]/).map((line) => line.length),
    data: { ...(isBeside ? mapOfTokens(source) : mapped.map), sources },
    url: null,
  };
}

/**
 * Node ends a file whose types it strips with a comment that names it: by URL, unless Node 22
 * required it. The counts of two top levels add up only if they have the same length.
 */
function strippedLength(
  { source, name }: Placement,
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

/** Perhaps in another process. A tool that hooks `.ts` takes `.mts` and `.cts` by other ways. */
const isCompiledInHost = (filename: string): boolean =>
  Boolean(ownHooks(filename)?.compile ?? (isTypeScript(filename) && hooksAmong(['.ts'])?.compile));
