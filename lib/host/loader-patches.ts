/** What mockery, mock-require and tests put in the place of Node's `_load` and `require`. */
import { codeOf } from '../support/errors.js';
import { memoize, sourceOf } from '../support/values.js';
import { withCleanup, withoutStubs } from './captured.js';
import { createHostRequire, isBuiltin, isNodesOwn, NodeModule } from './node-internals.js';

/** Where a request enters Node's loader. `Module.prototype.require` calls `Module._load`. */
export type LoaderStep = 'require' | '_load';

const prototype = NodeModule.prototype as NodeJS.Module;

const isNodesLoad = memoize<object, boolean>(isNodesOwn);
/** Only Node's own `require` counts its depth. A false negative costs only time. */
const isNodesRequire = memoize((fn: object) => sourceOf(fn).includes('requireDepth'));

/** Never under Jest, whose `require` does not go through Node's loader. */
export const isLoaderPatched = (): boolean =>
  createHostRequire === NodeModule.createRequire &&
  !(isNodesLoad(NodeModule._load) && isNodesRequire(prototype.require));

const nodesLoad = isNodesLoad(NodeModule._load) ? NodeModule._load : undefined;

/** For glovebox's own libraries, which would keep a test's mocks for the rest of the process. */
export function withoutLoadPatch<T>(task: () => T): T {
  const patch = NodeModule._load;
  NodeModule._load = nodesLoad ?? patch;
  return withCleanup(task, () => {
    if (NodeModule._load === nodesLoad) NodeModule._load = patch;
  });
}

/** What glovebox gives for a request that no patch answers. */
export interface OwnAnswer {
  /** The module's path, if glovebox has found one. */
  id?: string;
  /** The exports are those that Node has for `id`. */
  isHosts?: boolean;
  load(): unknown;
}

/**
 * Sends a request through the patches. A patch passes it on to Node's own function, which it holds,
 * so `own` can be reached only through an entry that waits in `require.cache`.
 */
export function requireThroughPatches(
  step: LoaderStep,
  specifier: string,
  parent: NodeJS.Module,
  own: OwnAnswer,
): unknown {
  const ask = (): unknown =>
    step === '_load' ? NodeModule._load(specifier, parent) : parent.require(specifier);
  if (isBuiltin(specifier)) return ask();

  const found = resolveInNode(specifier, parent);
  const isSame = own.isHosts && (found.id ?? own.id) === own.id;
  const ids = isSame ? [] : [own.id, found.id].filter((id) => id !== undefined);
  let isReached = false;
  try {
    return withEntries(ids, parent, ask, () => ((isReached = true), own.load()));
  } catch (error) {
    // Node has not found the module, and glovebox's resolver finds more.
    if (!isReached && found.code !== undefined && codeOf(error) === found.code) return own.load();
    throw error;
  }
}

function resolveInNode(specifier: string, parent: NodeJS.Module): { id?: string; code?: unknown } {
  try {
    return { id: withoutStubs(() => NodeModule._resolveFilename(specifier, parent, false)) };
  } catch (error) {
    return { code: codeOf(error) };
  }
}

/** Runs `task` while `require.cache` has an entry for `ids` whose exports come from `load`. */
function withEntries(
  ids: string[],
  parent: NodeJS.Module,
  task: () => unknown,
  load: () => unknown,
): unknown {
  const cache = NodeModule._cache;
  const hidden = new Map(ids.map((id) => [id, cache[id]]));
  const remove = (): void => {
    for (const [id, module] of hidden) {
      if (cache[id] !== entry) continue;
      if (module) cache[id] = module;
      else delete cache[id];
    }
    const place = parent.children.indexOf(entry);
    if (place >= 0) parent.children.splice(place, 1);
  };
  let made: { exports: unknown } | undefined;
  const entry = {
    loaded: true,
    get exports(): unknown {
      remove();
      return (made ??= { exports: load() }).exports;
    },
  } as NodeJS.Module;
  for (const id of ids) cache[id] = entry;
  return withCleanup(task, remove);
}
