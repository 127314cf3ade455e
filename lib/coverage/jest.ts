/** Jest has no coverage API for tests, so this uses the private `Runtime` of Jest 29 and 30. */
import { fs, withoutStubs } from '../host/captured.js';
import { createHostRequire, NodeModule } from '../host/node-internals.js';
import { checkMap } from '../source/source-maps.js';
import { Source } from '../source/source.js';
import { orNothing } from '../support/errors.js';
import { fitCounts } from './fit.js';
import {
  filesAmong,
  sandboxedAmong,
  warnOfVersion,
  warnUnlessTaken,
  type ScriptMaps,
  type Provider,
} from './provider.js';
import type { ScriptCoverage } from './ranges.js';
import { addCounts, type CoverageMap } from './runner-records.js';

interface Transformed {
  code: string;
  sourceMapPath: string | null;
  wrapperLength?: number;
}

interface Transformer {
  transform(filename: string, options: object): Transformed;
}

interface Runtime {
  constructor: { shouldInstrument(filename: string, options: object, config: object): boolean };
  _config: { rootDir: string };
  _coverageOptions?: { collectCoverage: boolean; coverageProvider: string; globalRootDir?: string };
  _getFullTransformationOptions(options?: object): object;
  unstable_shouldLoadAsEsm(filename: string): boolean;
  getAllCoverageInfoCopy(): CoverageMap | undefined;
  getAllV8CoverageInfoCopy(): { codeTransformResult?: Transformed; result: ScriptCoverage }[];
  teardown(): void;
  transformCache?: { scriptTransformer?: Transformer };
  v8Coverage?: { result?: ScriptCoverage[] };
  /** Earlier releases keep the transformer and the counts here, and put a wrapper around a file. */
  _scriptTransformer?: Transformer;
  _v8CoverageResult?: ScriptCoverage[];
  constructModuleWrapperStart?(): string;
}

const METHODS = [
  '_getFullTransformationOptions',
  'unstable_shouldLoadAsEsm',
  'getAllCoverageInfoCopy',
  'getAllV8CoverageInfoCopy',
  'teardown',
] as const;

const AS_MODULE = {
  supportsDynamicImport: true,
  supportsExportNamespaceFrom: true,
  supportsStaticESM: true,
  supportsTopLevelAwait: true,
};

export function jestProvider(): Provider | undefined {
  const runtime = findRuntime();
  // Without these options, nothing tells whether the run has coverage.
  if (!runtime?._coverageOptions) return void warnOfVersion('Jest');
  if (!runtime._coverageOptions.collectCoverage) return undefined;
  const isKnown = METHODS.every((name) => typeof runtime[name] === 'function');
  if (!isKnown || !transformerOf(runtime)) return void warnOfVersion('Jest');
  const instruments = runtime._coverageOptions.coverageProvider !== 'v8';
  const report = (scriptMaps: ScriptMaps): void => {
    const { taken, check } = warnUnlessTaken('Jest', scriptMaps);
    (instruments ? reportRecords : reportRanges)(runtime, scriptMaps, taken);
    const teardown = runtime.teardown.bind(runtime);
    runtime.teardown = () => (check(), teardown());
  };
  return { instruments, report };
}

/** Catches the runtime as the `this` of the method that a test file's `require` calls. */
function findRuntime(): Runtime | undefined {
  for (const [filename, module] of Object.entries(NodeModule._cache)) {
    if (!/[\\/]jest-runtime[\\/]build[\\/]index\.js$/.test(filename)) continue;
    const { prototype } = (module!.exports as { default: { prototype: Record<string, unknown> } })
      .default;
    const { requireModuleOrMock } = prototype;
    const runtimes: Runtime[] = [];
    prototype.requireModuleOrMock = function (this: Runtime): void {
      runtimes.push(this);
    };
    try {
      createHostRequire(__filename)('node:path');
    } finally {
      prototype.requireModuleOrMock = requireModuleOrMock;
    }
    if (runtimes[0]) return runtimes[0];
  }
  return undefined;
}

const transformerOf = (runtime: Runtime): Transformer | undefined =>
  runtime.transformCache?.scriptTransformer ?? runtime._scriptTransformer;

const isIncluded = (runtime: Runtime, filename: string): boolean =>
  filename.startsWith(runtime._coverageOptions!.globalRootDir ?? runtime._config.rootDir) &&
  runtime.constructor.shouldInstrument(filename, runtime._coverageOptions!, runtime._config);

/** Returns `undefined` if Jest has no transformer for the file's language. */
function transform(runtime: Runtime, filename: string): Transformed | undefined {
  const isModule = runtime.unstable_shouldLoadAsEsm(filename);
  const options = runtime._getFullTransformationOptions(isModule ? AS_MODULE : undefined);
  return orNothing(() => {
    const transformed = withoutStubs(() => transformerOf(runtime)!.transform(filename, options));
    const wrapperLength = isModule ? 0 : runtime.constructModuleWrapperStart?.().length;
    return { ...transformed, wrapperLength };
  });
}

function reportRecords(runtime: Runtime, scriptMaps: ScriptMaps, taken: () => void): void {
  const take = runtime.getAllCoverageInfoCopy.bind(runtime);
  runtime.getAllCoverageInfoCopy = () => {
    taken();
    const records = take() ?? {};
    for (const source of filesAmong(scriptMaps)) {
      if (!isIncluded(runtime, source.filename)) continue;
      const code = transform(runtime, source.filename)?.code;
      addCounts(
        records,
        source,
        code === undefined ? code : new Source(source.originalFacts, code),
      );
    }
    return records;
  };
}

function reportRanges(runtime: Runtime, scriptMaps: ScriptMaps, taken: () => void): void {
  const take = runtime.getAllV8CoverageInfoCopy.bind(runtime);
  runtime.getAllV8CoverageInfoCopy = () => {
    taken();
    const results = take();
    const scripts = runtime.v8Coverage?.result ?? runtime._v8CoverageResult;
    if (!scripts) warnOfVersion('Jest');
    for (const [script, scriptMap] of sandboxedAmong(scripts ?? [], scriptMaps)) {
      const { filename, original } = scriptMap.source;
      if (!isIncluded(runtime, filename)) continue;
      const transformed = transform(runtime, filename);
      const { code = original, sourceMapPath, wrapperLength = 0 } = transformed ?? {};
      // Jest names a map for each file in its cache, whether or not there is one.
      const maps =
        sourceMapPath && fs.existsSync(sourceMapPath)
          ? [checkMap(withoutStubs(() => fs.readFileSync(sourceMapPath, 'utf8')))]
          : [];
      const compiled = new Source(scriptMap.source.originalFacts, code, maps);
      const wrapper = wrapperLength
        ? {
            startOffset: runtime.constructModuleWrapperStart!().indexOf('function'),
            endOffset: wrapperLength + code.length + '\n}'.length,
          }
        : undefined;
      const functions = fitCounts(script.functions, scriptMap, compiled, wrapperLength, wrapper);
      results.push({
        codeTransformResult: transformed,
        result: { ...script, url: filename, functions },
      });
    }
    return results;
  };
}
