import { GLOBAL_OBJECT_NAMES } from '../../../transformers/scan/globals.js';
import { hostGlobal } from '../../host/captured.js';
import type { Bag } from '../../support/values.js';
import { outsideRealm } from './host-realm.js';
import { hostIntrinsics, type Realm } from './realm.js';

/**
 * The host's realm and global object. While nothing shadows a global, there is no scope around the
 * code, and it runs exactly as under Node.
 */
export class PlainRealm implements Realm {
  readonly intrinsics = hostIntrinsics;
  readonly run = outsideRealm.run;
  readonly shadows = Object.create(null) as Bag;
  #global: Bag | undefined;

  get global(): Bag {
    return this.#shadowed() ?? hostGlobal;
  }

  get scope(): Bag | undefined {
    return this.#shadowed() && this.shadows;
  }

  #shadowed(): Bag | undefined {
    const { shadows } = this;
    if (this.#global || Reflect.ownKeys(shadows).length === 0) return this.#global;
    const value = new Proxy(hostGlobal, throughShadows(shadows));
    for (const name of GLOBAL_OBJECT_NAMES) {
      if (name in shadows || hostGlobal[name] !== hostGlobal) continue;
      Object.defineProperty(shadows, name, { value, writable: true, configurable: true });
    }
    return (this.#global = value);
  }
}

/** A shadowed name is the sandbox's own. Any other name is read and written on the host. */
function throughShadows(shadows: Bag): ProxyHandler<Bag> {
  const holderOf = (key: string | symbol): Bag => (key in shadows ? shadows : hostGlobal);
  return {
    get: (_host, key) => holderOf(key)[key],
    set: (_host, key, value) => Reflect.set(holderOf(key), key, value),
    has: (_host, key) => key in holderOf(key),
    deleteProperty: (_host, key) => Reflect.deleteProperty(holderOf(key), key),
    defineProperty: (_host, key, descriptor) =>
      Reflect.defineProperty(holderOf(key), key, descriptor),
    ownKeys: (host) => [...new Set([...Reflect.ownKeys(host), ...Reflect.ownKeys(shadows)])],
    getOwnPropertyDescriptor(host, key) {
      const real = Reflect.getOwnPropertyDescriptor(host, key);
      // A proxy must describe a non-configurable property as its target does.
      if (!(key in shadows) || real?.configurable === false) return real;
      const own = Reflect.getOwnPropertyDescriptor(shadows, key)!;
      return { ...own, enumerable: (real ?? own).enumerable };
    },
  };
}
