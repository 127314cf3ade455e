/**
 * The host keeps the `module.parent` of a shared module for good. A sandbox's module there would
 * keep the sandbox alive, and hand its mocks to whoever looks in the host's `require.cache`.
 */
import { NodeModule } from '../../host/node-internals.js';
import type { Bag } from '../../support/values.js';
import { Module, PARENT } from './module.js';

const standIns = new WeakMap<Module, NodeJS.Module>();

/** Apart, so that the getter holds nothing but the weak reference. */
const weakExports = (module: WeakRef<Module>): PropertyDescriptor => ({
  enumerable: true,
  get: () => module.deref()?.exports,
  set: (exports: unknown) => void Object.assign(module.deref() ?? {}, { exports }),
});

/** A module of the host's that has the place and the exports of `parent`, and holds no sandbox. */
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

/** Calls `load` with the stand-in, and gives `parent` the children that it gained. */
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
 * `require.cache` under `share`. It shows the host's entries behind the sandbox's own, and to delete
 * one of those makes the host load it again, as in Node. What is written stays inside.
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
