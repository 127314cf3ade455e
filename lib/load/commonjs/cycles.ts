/** Node's warning for an export that is read in a cycle before it is there. */
import { isProxy } from '../../host/captured.js';
import { isObject, type Bag } from '../../support/values.js';

const originals = new WeakMap<object, object>();
const watchers = new WeakSet<object>();

/** Node runs a file once, and a suite loads it again for each test. */
const warned = new Set<string>();

function warn(filename: string, key: string | symbol): undefined {
  const name = String(key);
  if (name === '__esModule' || warned.has(`${filename}\0${name}`)) return;
  warned.add(`${filename}\0${name}`);
  process.emitWarning(
    `Accessing non-existent property '${name}' of module exports inside circular dependency`,
  );
}

/** For the exports of a module that is required while it runs. Only a plain object is watched. */
export function watchExports(exports: unknown, filename: string): void {
  if (!isObject(exports) || originals.has(exports) || isProxy(exports)) return;
  const prototype = Object.getPrototypeOf(exports) as Bag | null;
  if (!prototype || !Object.hasOwn(prototype, 'isPrototypeOf') || exports.__esModule) return;
  const watcher = new Proxy(Object.create(prototype) as Bag, {
    get: (target, key, receiver) =>
      key in target ? Reflect.get(target, key, receiver) : warn(filename, key),
  });
  if (!Reflect.setPrototypeOf(exports, watcher)) return;
  originals.set(exports, prototype);
  watchers.add(watcher);
}

/** For when the module has run. */
export function unwatchExports(exports: unknown): void {
  const prototype = originals.get(exports as object);
  if (!prototype) return;
  originals.delete(exports as object);
  if (watchers.has(Object.getPrototypeOf(exports) as object))
    Reflect.setPrototypeOf(exports as object, prototype);
}
