/**
 * What `require('glovebox')` runs. Parsing the engine would take longer than a first load, so the
 * engine is started from V8's code cache.
 */
/* eslint-disable @typescript-eslint/no-require-imports -- the engine is a file of its own */
import { CacheEntry, flushCache, isCacheOn } from './host/disk-cache.js';
import { fs, Script, withoutStubs } from './host/captured.js';
import type { Launcher } from './host/hosts.js';

const filename = require.resolve('./index.js');

/** Other runtimes, a test runner's own context and V8's coverage need an ordinary `require`. */
const isPlainNode = (): boolean =>
  !process.versions.bun &&
  !process.versions.deno &&
  !process.env.NODE_V8_COVERAGE &&
  new Script('globalThis').runInThisContext() === globalThis;

function startFromCache(): void {
  const source = withoutStubs(() => fs.readFileSync(filename, 'latin1'));
  // V8 checks only the length of the source, which an edit may leave unchanged.
  const version = `${source.length} ${fs.statSync(filename).mtimeMs}`;
  const entry = new CacheEntry<null>(`engine ${filename}`, version);
  const cachedData = entry.read()?.bytes;
  const parameters = 'exports, require, module, __filename, __dirname, gloveboxLauncher';
  const script = new Script(`(function (${parameters}) {${source}\n})`, { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) {
    entry.write(
      () => null,
      () => script.createCachedData(),
    );
  }
  const launcher: Launcher = { import: (url) => import(url), saveCode: flushCache };
  const run = script.runInThisContext() as (...variables: unknown[]) => void;
  run(module.exports, require, module, filename, __dirname, launcher);
}

if (isCacheOn && isPlainNode()) {
  startFromCache();
} else {
  module.exports = require(filename) as unknown;
  // As with `startFromCache`, each run of this file gets its own copy of the engine.
  // Where a loader hook has supplied this file's text, Node gives it a `require` with no `cache`.
  Reflect.deleteProperty(require.cache ?? Reflect.get(module.constructor, '_cache'), filename);
}
