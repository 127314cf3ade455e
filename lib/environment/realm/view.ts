import { inspect, promisify } from '../../host/captured.js';
import { defineValue, type AnyFunction, type Bag, type Key } from '../../support/values.js';

/** How a view differs from the object behind it. */
export interface Lens {
  /** Reads a member that has not been written through the view. Default: the real member. */
  read?(key: Key, receiver: unknown): unknown;
  /** Whether a real member shows in `in` and in listings. Default: all do. */
  shows?(key: Key): boolean;
  /** Returns `true` if it dealt with an assignment. Otherwise the view keeps the value. */
  write?(key: Key, value: unknown): boolean;
  /** Whether to describe a real accessor as a data property. */
  isData?(key: Key, accessor: PropertyDescriptor): boolean;
  /** Runs before the view is called or constructed. */
  beforeCall?(): void;
  /** Takes the place of a call. Default: it goes to the real function. */
  call?(self: unknown, args: unknown[]): unknown;
}

/**
 * A proxy that acts like `real`, and is callable if `real` is, but keeps writes to itself. Changes
 * to `real` show through wherever nothing was written.
 */
export function createView<T extends object>(real: T, lens: Lens = {}): T {
  return new ViewTraps(real as Bag, lens).view as T;
}

/** A view of a function whose calls go through `around`, also those of its promisified form. */
export function wrapCalls(
  fn: AnyFunction,
  around: (fn: AnyFunction, self: unknown, args: unknown[]) => unknown,
): AnyFunction {
  const read = (key: Key): unknown => {
    const value: unknown = Reflect.get(fn, key);
    const isPromisified = key === promisify.custom && typeof value === 'function';
    return isPromisified ? wrapCalls(value as AnyFunction, around) : value;
  };
  return createView(fn, { read, call: (self, args) => around(fn, self, args) });
}

/** A function that can be constructed and has no own properties, to be a proxy's target. */
export function bareFunction(): object {
  const fn = function () {}.bind(undefined);
  for (const key of ['name', 'length']) Reflect.deleteProperty(fn, key);
  return fn;
}

/** `util.inspect` skips a proxy's traps and reads its target, so the target inherits this hook. */
const inspectable = {
  [inspect.custom](this: Bag): unknown {
    if (typeof this === 'function') return `[Function: ${String((this as AnyFunction).name)}]`;
    return Object.defineProperties({}, Object.getOwnPropertyDescriptors(this));
  },
};

class ViewTraps implements ProxyHandler<Bag> {
  readonly view: Bag;
  readonly #real: Bag;
  readonly #lens: Lens;
  readonly #deleted = new Set<Key>();
  #passOn: ProxyHandler<Bag>['apply'];

  constructor(real: Bag, lens: Lens) {
    this.#real = real;
    this.#lens = lens;
    // A proxy must agree with its target on frozen properties, so the target is the store of writes.
    const store = typeof real === 'function' ? bareFunction() : {};
    this.view = new Proxy(Object.setPrototypeOf(store, inspectable) as Bag, this);
  }

  get(store: Bag, key: Key, receiver: unknown): unknown {
    if (Object.hasOwn(store, key)) return Reflect.get(store, key, receiver);
    if (this.#deleted.has(key)) return undefined;
    return this.#lens.read ? this.#lens.read(key, receiver) : this.#real[key];
  }

  set(store: Bag, key: Key, value: unknown, receiver: object): boolean {
    if (receiver !== this.view) return defineValue(receiver, key, value);
    if (this.#lens.write?.(key, value)) return true;
    if (Object.hasOwn(store, key)) return Reflect.set(store, key, value);
    const enumerable = this.getOwnPropertyDescriptor(store, key)?.enumerable ?? true;
    return Reflect.defineProperty(store, key, {
      value,
      enumerable,
      writable: true,
      configurable: true,
    });
  }

  has(store: Bag, key: Key): boolean {
    return Object.hasOwn(store, key) || (this.#shows(key) && key in this.#real);
  }

  ownKeys(store: Bag): Key[] {
    const real = Object.isExtensible(store) ? Reflect.ownKeys(this.#real) : [];
    return [...new Set([...real.filter((key) => this.#shows(key)), ...Reflect.ownKeys(store)])];
  }

  getOwnPropertyDescriptor(store: Bag, key: Key): PropertyDescriptor | undefined {
    if (Object.hasOwn(store, key) || !Object.isExtensible(store)) {
      return Reflect.getOwnPropertyDescriptor(store, key);
    }
    const real = this.#shows(key) ? Reflect.getOwnPropertyDescriptor(this.#real, key) : undefined;
    if (!real) return undefined;
    const { enumerable } = real;
    const lens = this.#lens;
    const get = (): unknown => (lens.read ? lens.read(key, this.view) : this.#real[key]);
    if (key === 'prototype' && typeof store === 'function' && !real.configurable) {
      // `util.promisify` copies `prototype` onto a function, where it must be non-configurable. A
      // proxy may report a property as non-configurable only if its target has that property.
      Object.defineProperty(store, key, { value: get(), writable: real.writable });
      return Reflect.getOwnPropertyDescriptor(store, key);
    }
    if ('value' in real || lens.isData?.(key, real))
      return { value: get(), enumerable, writable: true, configurable: true };
    const set = function (this: object, value: unknown): void {
      defineValue(this, key, value);
    };
    return { get, set, enumerable, configurable: true };
  }

  defineProperty(store: Bag, key: Key, descriptor: PropertyDescriptor): boolean {
    this.#copyToStore(store, key);
    return Reflect.defineProperty(store, key, descriptor);
  }

  deleteProperty(store: Bag, key: Key): boolean {
    if (Object.hasOwn(this.#real, key)) this.#deleted.add(key);
    return Reflect.deleteProperty(store, key);
  }

  getPrototypeOf(): object | null {
    return Reflect.getPrototypeOf(this.#real);
  }

  preventExtensions(store: Bag): boolean {
    for (const key of this.ownKeys(store)) this.#copyToStore(store, key);
    Reflect.setPrototypeOf(store, this.getPrototypeOf());
    return Reflect.preventExtensions(store);
  }

  /** A call that the lens ignores adds no stack frame, as `assert` quotes its caller's line. */
  get apply(): ProxyHandler<Bag>['apply'] {
    const lens = this.#lens;
    const real = this.#real as unknown as AnyFunction;
    const { call, apply } = Function.prototype;
    // `call` takes the store as its `this`, and leaves the other two arguments to `apply`.
    if (!lens.call && !lens.beforeCall) return (this.#passOn ??= call.bind(apply.bind(real)));
    return (_store, self, args) => {
      lens.beforeCall?.();
      return lens.call ? lens.call(self, args) : Reflect.apply(real, self, args);
    };
  }

  construct(_store: Bag, args: unknown[], newTarget: unknown): object {
    this.#lens.beforeCall?.();
    const target = newTarget === this.view ? this.#real : newTarget;
    return Reflect.construct(this.#real as unknown as AnyFunction, args, target as AnyFunction);
  }

  #shows(key: Key): boolean {
    return !this.#deleted.has(key) && (this.#lens.shows?.(key) ?? true);
  }

  #copyToStore(store: Bag, key: Key): void {
    const current = this.getOwnPropertyDescriptor(store, key);
    if (current) Reflect.defineProperty(store, key, current);
  }
}
