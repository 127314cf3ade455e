import type { Bag } from '../../support/values.js';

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
