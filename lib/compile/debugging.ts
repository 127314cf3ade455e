/** A source map for a whole script, which leads through the wrapper and every transformer. */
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

/** V8 can stop at the start of any word or mark. A bundle is mapped by statements, to save time. */
const POINTS = /(\r\n|[\r\n\u2028\u2029])|[\w$]+|\S/g;
const FEWER_POINTS = /(\r\n|[\r\n\u2028\u2029])|[^\s;{}][^\r\n\u2028\u2029;{}]*/g;

/** `placeAt` gives the origin of an offset. What has none stays unmapped, and editors step over it. */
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

// What a script is given while the inspector is open, so that a debugger shows the user's source.

/**
 * A breakpoint that is set before the load names the file, so a script does without its alias
 * where it can. The formatter of stack traces then knows it by its hash. V8's counts have none.
 */
export const canKeepName = (): boolean => !isCoverageOn && !isFormatterFrozen();

function commentFor(scriptMap: ScriptMap): string {
  try {
    const isInBody = (offset: number): boolean => offset >= scriptMap.layout.header.length;
    return mapComment(
      mapOfScript(scriptMap, (at) => (isInBody(at) ? scriptMap.originOf(at, true) : undefined)),
    );
  } catch {
    // A transformer's map is broken. The load does not fail for that without a debugger either.
    return '';
  }
}

/** The last comment of each kind counts, so these cancel those that came with the code. */
export function forDebugger(script: string, scriptMap: ScriptMap): string {
  const map = commentFor(scriptMap);
  if (scriptMap.layout.hasAlias) return `${script}\n${map}`;
  const whole = `${script}\n//# sourceURL=\n${map}`;
  const { createHash } = getBuiltin('crypto') as unknown as typeof Crypto;
  registerHash(createHash('sha256').update(whole).digest('hex'), scriptMap);
  return whole;
}

// Under `--frozen-intrinsics`, the stack formatter cannot be replaced. The only other say in a stack
// is Node's own source map support, so that is turned on and given a map for each alias.

/** Keeps each map alive for as long as its script. */
const lent = new WeakMap<ScriptMap, object>();
let followsComments: boolean | undefined;

export const isFormatterFrozen = (): boolean => Object.isFrozen(mainGlobal.Error);

export function mapThroughNode(scriptMap: ScriptMap): void {
  const goesUpstream = (followsComments ??= nodeProcess.sourceMapsEnabled);
  if (!nodeProcess.sourceMapsEnabled) nodeProcess.setSourceMapsEnabled(true);
  const lines = new Lines(scriptMap.text);
  const map = mapOfScript(scriptMap, (offset) =>
    scriptMap.placeOf(lines.positionOf(offset), goesUpstream),
  );
  lent.set(scriptMap, lendSourceMap(scriptMap.alias, { ...map, sourcesContent: undefined }));
}

// Whether a debugger can reach this process. Loading `node:inspector` to ask takes milliseconds.

/** A worker has no address of its own, but inherits these. VS Code sets the variable. */
let isOpen = flags.opensInspector || Boolean(nodeProcess.env.VSCODE_INSPECTOR_OPTIONS);

/** Without a flag, whoever opened it has loaded the module. */
const isLoaded = watchForLoad('inspector');
let address: (() => string | undefined) | undefined;

/** Once true it stays so, because a debugger that has left may come back. */
export function isInspectorOpen(): boolean {
  if (!address && isLoaded()) address = getBuiltin('inspector').url as () => string | undefined;
  return (isOpen ||= address?.() !== undefined);
}
