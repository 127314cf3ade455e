import { bareFunction } from '../environment/realm/view.js';
import { inspect } from '../host/captured.js';
import type { Denial } from './denial.js';

/** What `await` and `console.log` look up on any value, without using it. */
const PROBES = new Set<unknown>(['then', Symbol.toStringTag, inspect.custom]);

/** For a denied thing whose shape is unknown. It can be held and compared; any use throws. */
export function standIn(denial: Denial, target: object = bareFunction()): object {
  const refuse = (): never => {
    throw denial.error();
  };
  const read = (_target: object, key: string | symbol): unknown => {
    // A compiler's interop helpers then pass it on as it is.
    if (key === '__esModule') return true;
    if (key === 'default') return proxy;
    return PROBES.has(key) ? undefined : refuse();
  };
  // esbuild's helper makes a copy with the same prototype.
  const prototype = new Proxy({}, { get: read });
  const proxy: object = new Proxy(target, {
    get: read,
    getPrototypeOf: () => prototype,
    has: refuse,
    set: refuse,
    apply: refuse,
    construct: refuse,
  });
  return proxy;
}
