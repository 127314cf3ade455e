/**
 * The `module.parent` and `require.cache` of shared modules. The host keeps a parent for good, so a
 * sandbox's module there would keep the sandbox alive and expose its mocks to the host.
 */
import { NodeModule } from '../../host/node-internals.js';
import type { Bag } from '../../support/values.js';
import { Module, PARENT } from './module.js';

const standIns = new WeakMap<Module, NodeJS.Module>();

/** A separate function, so that the getter's closure holds only the weak reference. */
const weakExports = (module: WeakRef<Module>): PropertyDescriptor => ({
  enumerable: true,
  get: () => module.deref()?.exports,
  set: (exports: unknown) => void Object.assign(module.deref() ?? {}, { exports }),
});

/** A host module with the location and exports of `parent`, which keeps no sandbox alive. */
function standInFor(parent: unknown): unknown {
  if (!(parent instanceof Module)) return parent;
  let standIn = standIns.get(parent);
  if (!standIn) {
    // Node's constructor would add it to the `children` of the test.
    standIns.set(parent, (standIn = Object.create(NodeModule.prototype) as NodeJS.Module));
    standIn.children = [];
    Object.defineProperty(standIn, 'exports', weakExports(new WeakRef(parent)));
    Object.defineProperty(standIn, 'parent', { value: standInFor(parent[PARENT]), writable: true });
  }
  const { id, path, filename, loaded, paths } = parent;
  return Object.assign(standIn, { id, path, filename, loaded, paths: paths && [...paths] });
}

/** Calls `load` with the stand-in for `parent`, and copies its new children to `parent`. */
export function withHostParent<T>(parent: unknown, load: (standIn: unknown) => T): T {
  const standIn = standInFor(parent);
  if (!(parent instanceof Module)) return load(standIn);
  const { children } = standIn as { children: Module[] };
  const known = children.length;
  const exports = load(standIn);
  parent.children.push(...children.slice(known));
  return exports;
}

/**
 * `require.cache` under `share`: the sandbox's entries over the host's. As in Node, deleting a host
 * entry makes the host load that module again. Writes stay in the sandbox.
 */
export function cacheOverHost(own: Bag, host: Bag): Bag {
  const holderOf = (id: string | symbol): Bag => (id in own ? own : host);
  return new Proxy(own, {
    get: (_own, id) => holderOf(id)[id],
    set: (_own, id, module) => Reflect.set(own, id, module),
    has: (_own, id) => id in holderOf(id),
    deleteProperty: (_own, id) => Reflect.deleteProperty(holderOf(id), id),
    ownKeys: () => [...new Set([...Reflect.ownKeys(host), ...Reflect.ownKeys(own)])],
    getOwnPropertyDescriptor: (_own, id) => Reflect.getOwnPropertyDescriptor(holderOf(id), id),
  });
}
