import { variableTest } from '../../transformers/scan/names.js';
import type { SnippetRuntime } from '../../transformers/snippet.js';
import { setGlobal, type Realm } from '../environment/realm/realm.js';
import { defineValue, type Bag } from '../support/values.js';

/** A `let`, `const` or `class`, which lives in the closure of the code that last declared it. */
interface Binding {
  read: () => unknown;
  write: (value: unknown) => void;
  /** The global object or the shadows: whichever has the binding's accessor. */
  holder: Bag;
}

/**
 * The top-level declarations of what one sandbox has evaluated. Later code may declare a name
 * again, as it may in a browser's console.
 *
 * A lexical binding is an accessor on the global object, where even earlier code finds it at full
 * speed. But `const URL = require('url')` must not replace the global `URL` for every module, so
 * a binding with the name of a global is a shadow, which only later evaluations have in scope.
 */
export class Declarations {
  /** Changes whenever `realmFor` may give another answer. */
  version = 0;
  readonly #realm: Realm;
  readonly #bindings = new Map<string, Binding>();
  readonly #shadows = Object.create(null) as Bag;

  constructor(realm: Realm) {
    this.#realm = realm;
  }

  readonly runtime: SnippetRuntime = {
    declare: (names) => {
      const { global } = this.#realm;
      for (const name of names) {
        this.#forget(name);
        if (!(name in global)) defineValue(global, name, undefined);
      }
    },
    claim: (names) => {
      // Where the realm is only a scope, such an assignment would reach the host's global object.
      const { global, scope, shadows } = this.#realm;
      if (!scope || shadows) return;
      for (const name of names) if (!(name in scope)) defineValue(global, name, undefined);
    },
    keep: (name, read, write) => {
      const known = this.#bindings.get(name);
      if (!known || !(name in known.holder)) return this.#bind(name, read, write);
      known.read = read;
      known.write = write;
    },
    publish: (name, fn) => {
      if (!this.#bindings.has(name)) setGlobal(this.#realm.global, name, fn);
    },
  };

  find(name: string): Pick<Binding, 'read'> | undefined {
    return this.#bindings.get(name);
  }

  /** The realm for a text. Shadows are slow, so they are in scope only if the text names one. */
  realmFor(text: string): Realm {
    const shadows = this.#shadows;
    const realm = this.#realm;
    if (this.version === 0 || !Object.getOwnPropertyNames(shadows).some(variableTest(text)))
      return realm;
    const scope = realm.scope ? layered(shadows, realm.scope as Bag) : shadows;
    return { ...realm, global: realm.global, scope };
  }

  #bind(name: string, read: Binding['read'], write: Binding['write']): void {
    const { global } = this.#realm;
    const holder = name in global ? this.#shadows : global;
    const binding = { read, write, holder };
    if (holder !== global) this.version++;
    this.#bindings.set(name, binding);
    Reflect.defineProperty(holder, name, {
      configurable: true,
      get: () => binding.read(),
      set(value: unknown) {
        // `const api = {}; globalThis.api = api` must not fail as an assignment to a constant.
        if (!Object.is(value, binding.read())) binding.write(value);
      },
    });
  }

  #forget(name: string): void {
    const binding = this.#bindings.get(name);
    if (!binding) return;
    Reflect.deleteProperty(binding.holder, name);
    this.#bindings.delete(name);
  }
}

function layered(inner: Bag, outer: Bag): Bag {
  const holderOf = (key: string | symbol): Bag => (key in inner ? inner : outer);
  return new Proxy(inner, {
    has: (_, key) => key in holderOf(key),
    get: (_, key) => holderOf(key)[key],
    set: (_, key, value) => Reflect.set(holderOf(key), key, value),
  });
}
