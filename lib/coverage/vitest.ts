/** Vitest has no public way to add counts, so this uses the worker state of Vitest 3 to 5. */
import { fs, hostGlobal, path, pathToFileURL, sleep, withoutStubs } from '../host/captured.js';
import { launcher } from '../host/hosts.js';
import { NodeModule } from '../host/node-internals.js';
import { checkMap, loadMap, mapUrlIn } from '../source/source-maps.js';
import { Source } from '../source/source.js';
import type { Bag } from '../support/values.js';
import { fitCounts } from './fit.js';
import {
  editTakenCounts,
  filesAmong,
  sandboxedAmong,
  warnOfLowCounts,
  warnOfVersion,
  warnUnlessTaken,
  type ScriptMaps,
  type Provider,
} from './provider.js';
import { addCounts, type CoverageMap } from './runner-records.js';

/** The code, or a temporary file that holds it. Before version 5, the map is in a comment. */
interface Fetched {
  code?: string;
  sourceMap?: string;
  tmp?: string;
  id?: string;
}

/** For each module that has run, the length of the wrapper before its code. */
type Wrappers = Map<string, { startOffset: number }>;

interface Worker {
  config: { root: string; coverage?: { enabled?: boolean; provider?: string } };
  environment: { name: string; viteEnvironment?: string; transformMode?: string };
  moduleExecutionInfo?: Wrappers;
  /** Version 4 replaced this. */
  moduleCache?: unknown;
  evaluatedModules?: unknown;
  /** Absent before version 3.2. */
  onCleanup?(listener: () => unknown): void;
  rpc: { fetch(id: string, ...where: (string | undefined)[]): Promise<Fetched> };
}

/** Read at each use, because a worker that is not isolated gets a new state for each test file. */
const worker = (): Worker => hostGlobal.__vitest_worker__ as Worker;

export function vitestProvider(): Provider | undefined {
  const { coverage } = worker().config;
  if (!coverage) return void warnOfVersion('Vitest');
  if (!coverage.enabled) return undefined;
  if (coverage.provider === 'v8') return { instruments: false, report: reportRanges };
  if (coverage.provider === 'istanbul') {
    // Up to version 4 this is not needed. Where it is and fails, the counts are not taken.
    awaitRecordsBeforeTaking().catch(() => {});
    return { instruments: true, report: reportRecords };
  }
  return void warnOfLowCounts(
    'sandboxed files',
    "glovebox does not know Vitest's custom provider.",
  );
}

/** Returns a function to call when Vitest takes the counts. If none does, the worker's end warns. */
function expectTaking(scriptMaps: ScriptMaps): () => void {
  const { taken, check } = warnUnlessTaken('Vitest', scriptMaps);
  const state = worker();
  // Node prints a warning a little later, and the worker is killed as soon as it is done.
  if (state.onCleanup) state.onCleanup(() => check() || sleep(100));
  else if (!state.moduleCache) warnOfVersion('Vitest');
  return taken;
}

const toId = (filename: string): string => filename.replaceAll(path.sep, '/');

/** Returns `undefined` if Vite cannot compile the file, or leaves it to Node. */
async function transform(source: Source, query = ''): Promise<Source | undefined> {
  const { rpc, environment, evaluatedModules } = worker();
  const id = toId(source.filename) + query;
  try {
    const fetched = evaluatedModules
      ? await rpc.fetch(id, undefined, environment.viteEnvironment ?? environment.name)
      : await rpc.fetch(id, environment.transformMode);
    const file = evaluatedModules ? fetched.tmp : fetched.id;
    const { code, sourceMap } = fetched.code === undefined && file ? readCached(file) : fetched;
    if (code === undefined) return undefined;
    const url = mapUrlIn(code);
    const map = sourceMap ? checkMap(sourceMap) : url && loadMap(url, source.filename);
    return new Source(source.originalFacts, code, map ? [map] : []);
  } catch {
    return undefined;
  }
}

/** After the code come the cache's own notes, and from version 5 the source map. */
function readCached(file: string): Fetched {
  const splitAt = (text: string, key: string): [string, string?] => {
    const at = text.lastIndexOf(key);
    return at < 0 ? [text] : [text.slice(0, at), text.slice(at + key.length)];
  };
  const text = withoutStubs(() => fs.readFileSync(file, 'utf8'));
  const [rest, sourceMap] = splitAt(text, '\n//# vitestSourceMap=');
  return { code: splitAt(rest, '\n//# vitestCache=')[0], sourceMap };
}

const AWAITS = Symbol.for('glovebox.awaitsRecords');

/** Version 5 writes its records to a file at once, so its provider is made to await them first. */
async function awaitRecordsBeforeTaking(): Promise<void> {
  const resolve = (id: string, from: string): string =>
    withoutStubs(() => NodeModule.createRequire(from).resolve(id));
  const vitest = resolve('vitest/package.json', path.join(worker().config.root, 'package.json'));
  const url = pathToFileURL(resolve('@vitest/coverage-istanbul', vitest)).href;
  const { default: provider } = (await launcher.import(url)) as {
    default: { takeCoverage(...options: unknown[]): unknown; [AWAITS]?: true };
  };
  if (provider[AWAITS]) return;
  provider[AWAITS] = true;
  const take = provider.takeCoverage.bind(provider);
  provider.takeCoverage = async (...options) => {
    const store = hostGlobal.__VITEST_COVERAGE__;
    if (store) Object.assign(store, await (store as PromiseLike<CoverageMap>));
    return take(...options);
  };
}

/** The object that holds Vitest's records is awaited, so a `then` there can wait for Vite. */
function reportRecords(scriptMaps: ScriptMaps): void {
  const taken = expectTaking(scriptMaps);
  const store = (hostGlobal.__VITEST_COVERAGE__ ??= {}) as Bag;
  // Another copy of this package may have come first.
  const earlier = store.then as PromiseLike<CoverageMap>['then'] | undefined;
  const complete = async (): Promise<CoverageMap> => {
    const records = earlier ? await { then: earlier } : ({ ...store } as CoverageMap);
    for (const source of filesAmong(scriptMaps))
      addCounts(records, source, await transform(source));
    taken();
    return records;
  };
  const then: PromiseLike<CoverageMap>['then'] = (resolve, reject) =>
    complete().then(resolve, reject);
  Object.defineProperty(store, 'then', { value: then, configurable: true });
}

interface Entry {
  shift: number;
  query: string;
}

/** Under a URL of their own the counts are added by statement, and not by V8's ranges. */
function byStatement(filename: string, wrappers: Wrappers): Entry {
  const shift = wrappers.get(toId(filename))?.startOffset ?? 0;
  return { shift, query: `?glovebox=${shift}` };
}

/** Version 3 reports each range as a branch, so they must merge. All its wrappers are alike. */
function byRange(filename: string, wrappers: Wrappers): Entry {
  const known = wrappers.get(filename) ?? [...wrappers.values()].find((each) => each.startOffset);
  if (known) wrappers.set(filename, known);
  return { shift: known?.startOffset ?? 0, query: '' };
}

function reportRanges(scriptMaps: ScriptMaps): void {
  const taken = expectTaking(scriptMaps);
  editTakenCounts(async ({ result }) => {
    taken();
    for (const [script, scriptMap] of sandboxedAmong(result, scriptMaps)) {
      const { filename } = scriptMap.source;
      // Without the length of Vitest's wrapper, the counts would land on other code.
      const { moduleExecutionInfo, evaluatedModules } = worker();
      if (!moduleExecutionInfo) return warnOfVersion('Vitest');
      const entry = evaluatedModules ? byStatement : byRange;
      const { shift, query } = entry(filename, moduleExecutionInfo);
      const compiled = await transform(scriptMap.source, query);
      if (!compiled?.map) {
        warnOfLowCounts(filename, 'Vite does not compile it. Use the istanbul provider.');
        continue;
      }
      script.url = pathToFileURL(filename).href + query;
      const wrapper = query
        ? undefined
        : {
            startOffset: "'use strict';".length,
            endOffset: shift + compiled.code.length + '\n}}'.length,
          };
      script.functions = fitCounts(script.functions, scriptMap, compiled, shift, wrapper);
    }
  });
}
