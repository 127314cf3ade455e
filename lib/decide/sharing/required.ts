/** Tells what the test has required from what is in `require.cache` only because a sandbox did. */
import { isInNodeModules } from '../../files/files.js';
import { NodeModule } from '../../host/node-internals.js';

const ofSandboxes = new WeakSet<object>();

/** Calls `load`, which has the host require the file for a sandbox, and notes all that it loads. */
export function requireForSandbox<T>(filename: string, load: () => T): T {
  const cache = NodeModule._cache;
  // A package is the same copy for both kinds of request.
  if (filename in cache || isInNodeModules(filename)) return load();
  const exports = load();
  // The cache is in the order of loading.
  const ids = Object.keys(cache);
  const first = ids.lastIndexOf(filename);
  for (const id of first < 0 ? [] : ids.slice(first)) ofSandboxes.add(Object(cache[id]) as object);
  return exports;
}

export function isRequiredByTest(filename: string, test: string): boolean {
  const cache = NodeModule._cache as NodeJS.Dict<NodeJS.Module>;
  const module = cache[filename];
  if (!module || !ofSandboxes.has(module)) return module !== undefined;
  // The test may have asked for it since.
  const reached = new Set([cache[test]]);
  for (const parent of reached) for (const child of parent?.children ?? []) reached.add(child);
  return reached.has(module);
}
