/** Vitest has no public way to add counts, so this uses the worker state of Vitest 3 and 4. */
import { fs, hostGlobal, path, pathToFileURL, withoutStubs } from '../host/captured.js';
import { loadMap, mapUrlIn } from '../source/source-maps.js';
import { Source } from '../source/source.js';
import type { Bag } from '../support/values.js';
import { fitCounts } from './fit.js';
import {
  editTakenCounts,
  filesAmong,
  sandboxedAmong,
  warnOfLowCounts,
  type ScriptMaps,
  type Provider,
} from './provider.js';
import { addCounts, type CoverageMap } from './runner-records.js';

/** The code, or a temporary file that holds it. */
interface Fetched {
  code?: string;
  tmp?: string;
  id?: string;
}

interface Worker {
  config: { coverage?: { enabled?: boolean; provider?: string } };
  environment: { name: string; viteEnvironment?: string; transformMode?: string };
  moduleExecutionInfo?: Map<string, { startOffset: number }>;
  /** Absent before version 4. */
  evaluatedModules?: unknown;
  rpc: { fetch(id: string, ...where: (string | undefined)[]): Promise<Fetched> };
}

/** Read at each use, because a worker that is not isolated gets a new state for each test file. */
const worker = (): Worker => hostGlobal.__vitest_worker__ as Worker;

export function vitestProvider(): Provider | undefined {
  const { enabled, provider } = worker().config.coverage ?? {};
  if (!enabled) return undefined;
  if (provider === 'istanbul') return { instruments: true, report: reportRecords };
  if (provider === 'v8') return { instruments: false, report: reportRanges };
  return void warnOfLowCounts(
    'sandboxed files',
    "glovebox does not know Vitest's custom provider.",
  );
}

const toId = (filename: string): string => filename.replaceAll(path.sep, '/');

/** Returns `undefined` if Vite cannot compile the file, or leaves it to Node. */
async function transform(id: string): Promise<string | undefined> {
  const { rpc, environment, evaluatedModules } = worker();
  try {
    const fetched = evaluatedModules
      ? await rpc.fetch(id, undefined, environment.viteEnvironment ?? environment.name)
      : await rpc.fetch(id, environment.transformMode);
    const file = evaluatedModules ? fetched.tmp : fetched.id;
    if (fetched.code !== undefined || !file) return fetched.code;
    const cached = withoutStubs(() => fs.readFileSync(file, 'utf8'));
    // The file ends with the cache's own notes, after the source map.
    const notes = cached.lastIndexOf('\n//# vitestCache=');
    return notes < 0 ? cached : cached.slice(0, notes);
  } catch {
    return undefined;
  }
}

/** Vitest awaits the object that holds its records, so a `then` there can wait for Vite. */
function reportRecords(scriptMaps: ScriptMaps): void {
  const store = (hostGlobal.__VITEST_COVERAGE__ ??= {}) as Bag;
  // Another copy of this package may have come first.
  const earlier = store.then as PromiseLike<CoverageMap>['then'] | undefined;
  const complete = async (): Promise<CoverageMap> => {
    const records = earlier ? await { then: earlier } : ({ ...store } as CoverageMap);
    for (const source of filesAmong(scriptMaps)) {
      addCounts(records, source, await transform(toId(source.filename)));
    }
    return records;
  };
  const then: PromiseLike<CoverageMap>['then'] = (resolve, reject) =>
    complete().then(resolve, reject);
  Object.defineProperty(store, 'then', { value: then, configurable: true });
}

function reportRanges(scriptMaps: ScriptMaps): void {
  editTakenCounts(async ({ result }) => {
    for (const [script, scriptMap] of sandboxedAmong(result, scriptMaps)) {
      const { filename } = scriptMap.source;
      const shift = worker().moduleExecutionInfo?.get(toId(filename))?.startOffset ?? 0;
      // Under a URL of their own the counts are added by statement, and not by V8's ranges.
      const query = `?glovebox=${shift}`;
      const code = await transform(toId(filename) + query);
      const url = code && mapUrlIn(code);
      const map = url && loadMap(url, filename);
      if (!map) {
        warnOfLowCounts(filename, 'Vite does not compile it. Use the istanbul provider.');
        continue;
      }
      const compiled = new Source(scriptMap.source.originalFacts, code, [map]);
      script.url = pathToFileURL(filename).href + query;
      script.functions = fitCounts(script.functions, scriptMap, compiled, shift);
    }
  });
}
