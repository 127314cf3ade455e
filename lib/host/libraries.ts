import type { Libraries } from '../../transformers/syntax/parse.js';
import { gloveboxError, orNothing } from '../support/errors.js';
import { once } from '../support/values.js';
import { cwd, path, withCleanup, withoutStubs } from './captured.js';
import { withoutLoadPatch } from './loader-patches.js';
import { loadWholeOrNot, NodeModule } from './node-internals.js';

const ownRequire = once(() => NodeModule.createRequire(__filename));
const loaded = new Map<string, unknown>();

/**
 * Bypasses mock-fs, which patches the bindings under `fs`. Because of the disk cache, any load may
 * be the first to need a library, even while mock-fs is active.
 */
function onRealDisk<T>(task: () => T): T {
  const id = Object.keys(NodeModule._cache).find((key) =>
    /[/\\]mock-fs[/\\]lib[/\\]index\.js$/.test(key),
  );
  const mockFs = id && (NodeModule._cache[id]?.exports as { bypass?(task: () => T): T });
  return withoutStubs(() => (mockFs && mockFs.bypass ? mockFs.bypass(task) : task()));
}

function load(id: string): unknown {
  if (!loaded.has(id)) {
    // As it loads, CoffeeScript claims its extensions and lifts the limit on stack traces.
    const extensions = Object.keys(NodeModule._extensions);
    const { stackTraceLimit } = Error;
    const undoChanges = (): void => {
      Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
      for (const key of Object.keys(NodeModule._extensions)) {
        if (!extensions.includes(key)) delete NodeModule._extensions[key];
      }
    };
    const require = ownRequire();
    const loadWhole = (): unknown => loadWholeOrNot(require.resolve(id), () => require(id));
    const exports = withCleanup(() => withoutLoadPatch(() => onRealDisk(loadWhole)), undoChanges);
    loaded.set(id, exports);
  }
  return loaded.get(id);
}

const locate = (name: string, from: string): string | undefined =>
  orNothing(() => onRealDisk(() => NodeModule.createRequire(from).resolve(name)));

export const libraries: Libraries = {
  own: load,

  peer(names, filename) {
    for (const from of [filename, path.join(cwd(), '[eval]'), __filename]) {
      for (const name of names) {
        const found = locate(name, from);
        if (found !== undefined) return { name, exports: load(found) };
      }
    }
    throw gloveboxError(
      'ERR_GLOVEBOX_MISSING_PEER',
      `${filename} needs the package '${names[0]}', which is not installed. ` +
        `Install it with: npm install --save-dev ${names[0]}`,
    );
  },
};
