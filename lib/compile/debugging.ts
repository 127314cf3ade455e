/**
 * Source maps for a whole script, through the wrapper and every transformer. A debugger needs them,
 * and so does Node where the stack formatter cannot be replaced.
 */
import type * as Crypto from 'node:crypto';
import { Lines } from '../../transformers/syntax/positions.js';
import type { SourceMap } from '../../transformers/transformer.js';
import { isCoverageOn } from '../coverage/tools.js';
import { MIB } from '../host/caches.js';
import {
  flags,
  getBuiltin,
  lendSourceMap,
  mainGlobal,
  nodeProcess,
  watchForLoad,
} from '../host/node-internals.js';
import { urlOfFile } from '../host/paths.js';
import type { ScriptMap } from '../source/script-map.js';
import { encodeMap, mapComment } from '../source/source-maps.js';
import type { Place } from '../source/source.js';
import { registerHash } from './stack-traces.js';

/** V8 can stop at any word or punctuator. A large script is mapped by statement, to save time. */
const POINTS = /(\r\n|[\r\n\u2028\u2029])|[\w$]+|\S/g;
const FEWER_POINTS = /(\r\n|[\r\n\u2028\u2029])|[^\s;{}][^\r\n\u2028\u2029;{}]*/g;

/** An offset for which `placeAt` gives no origin stays unmapped, and debuggers step over it. */
function mapOfScript(
  scriptMap: ScriptMap,
  placeAt: (offset: number) => Place | undefined,
): SourceMap {
  const { text } = scriptMap;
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
    sourcesContent: names.map((name) => scriptMap.contentOf(name)),
    mappings: lines,
  });
}

/**
 * A breakpoint that is set before the load names the file, so a debugged script goes without an
 * alias where it can. The stack formatter then knows the script by its hash. V8's coverage reports
 * have no hash, so they need the alias.
 */
export const canKeepName = (): boolean => !isCoverageOn && !isFormatterFrozen();

function commentFor(scriptMap: ScriptMap): string {
  try {
    const isInBody = (offset: number): boolean => offset >= scriptMap.layout.header.length;
    return mapComment(
      mapOfScript(scriptMap, (at) => (isInBody(at) ? scriptMap.originOf(at, true) : undefined)),
    );
  } catch {
    // A transformer's map is broken, which would not fail the load without a debugger either.
    return '';
  }
}

/** Appends the debugger's comments. V8 reads the last of each kind, so the code's own are void. */
export function forDebugger(script: string, scriptMap: ScriptMap): string {
  const map = commentFor(scriptMap);
  if (scriptMap.layout.hasAlias) return `${script}\n${map}`;
  const whole = `${script}\n//# sourceURL=\n${map}`;
  const { createHash } = getBuiltin('crypto') as unknown as typeof Crypto;
  registerHash(createHash('sha256').update(whole).digest('hex'), scriptMap);
  return whole;
}

/** Keeps each map alive for as long as its script. */
const lent = new WeakMap<ScriptMap, object>();
let followsComments: boolean | undefined;

export const isFormatterFrozen = (): boolean => Object.isFrozen(mainGlobal.Error);

/**
 * Under `--frozen-intrinsics` the stack formatter cannot be replaced. Only Node's own source map
 * support can then change a stack trace, so it is turned on and given a map for each alias.
 */
export function mapThroughNode(scriptMap: ScriptMap): void {
  const goesUpstream = (followsComments ??= nodeProcess.sourceMapsEnabled);
  if (!nodeProcess.sourceMapsEnabled) nodeProcess.setSourceMapsEnabled(true);
  const lines = new Lines(scriptMap.text);
  const map = mapOfScript(scriptMap, (offset) =>
    scriptMap.placeOf(lines.positionOf(offset), goesUpstream),
  );
  lent.set(scriptMap, lendSourceMap(scriptMap.alias, { ...map, sourcesContent: undefined }));
}

/** A worker has no inspector URL, but inherits the flags and the variable that VS Code sets. */
let isOpen = flags.opensInspector || Boolean(nodeProcess.env.VSCODE_INSPECTOR_OPTIONS);

/** Loading `node:inspector` takes milliseconds, and code that opens the inspector has loaded it. */
const isLoaded = watchForLoad('inspector');
let address: (() => string | undefined) | undefined;

/** Whether a debugger can reach this process. It stays true, because a debugger may reattach. */
export function isInspectorOpen(): boolean {
  if (!address && isLoaded()) address = getBuiltin('inspector').url as () => string | undefined;
  return (isOpen ||= address?.() !== undefined);
}
