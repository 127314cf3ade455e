import { inspect } from '../host/captured.js';
import {
  FUNCTION_KEYS,
  isObject,
  ownAndInherited,
  type AnyFunction,
  type Bag,
  type Key,
} from '../support/values.js';
import { DerivedMock, type MockKey } from './entry.js';
import {
  classFrom,
  holdsFunction,
  isClass,
  isData,
  keepPromisifiedForm,
  makeFunction,
  tagOf,
} from './stub-functions.js';

/** Not copied: with these, `instanceof`, `inspect` and `promisify` bypass a stub or throw. */
const HOOKS = new Set<Key>([
  Symbol.hasInstance,
  Symbol.species,
  Symbol.toPrimitive,
  inspect.custom,
  Symbol.for('nodejs.util.promisify.custom'),
]);

/** `mock.auto`: a copy of the exports' shape, with a stub for each function. Each object is copied once. */
export class AutoMock extends DerivedMock {
  readonly #copies = new Map<unknown, Bag>();
  /** Copies that still lack their members. Data may nest too deep to copy by recursion. */
  readonly #unfilled: [copy: Bag, real: Bag, isPrototype: boolean][] = [];

  constructor(
    key: MockKey,
    readonly makeStub: (() => unknown) | undefined,
  ) {
    super(key);
  }

  /** In a cycle this runs again, and adds the exports' new members to the same copy. */
  protected derive(real: unknown): unknown {
    const known = this.#copies.get(real);
    if (known) this.#unfilled.push([known, real as Bag, false]);
    return this.#finishedCopyOf(real);
  }

  #finishedCopyOf(real: unknown): unknown {
    const copy = this.#copyOf(real);
    for (let next; (next = this.#unfilled.pop());) this.#fill(...next);
    return copy;
  }

  #copyOf(real: unknown): unknown {
    if (!isObject(real)) return real;
    const known = this.#copies.get(real);
    if (known) return known;
    if (typeof real === 'function') return this.#copyFunction(real);
    if (isData(real)) return real;
    return this.#register(Array.isArray(real) ? [] : {}, real, false);
  }

  #register(copy: object, real: Bag, isPrototype: boolean): Bag {
    this.#copies.set(real, copy as Bag);
    this.#unfilled.push([copy as Bag, real, isPrototype]);
    // The copy of an instance is an instance of the copy of its class.
    const [, parent] =
      typeof real === 'function' || Array.isArray(real) ? [] : ownAndInherited(real);
    if (parent) Object.setPrototypeOf(copy, this.#copyPrototype(parent as Bag));
    return copy as Bag;
  }

  #copyPrototype(real: Bag): Bag {
    if (Object.hasOwn(real, 'constructor')) this.#copyOf(real.constructor);
    return this.#copies.get(real) ?? this.#register({}, real, true);
  }

  #copyFunction(real: Bag): Bag {
    const stub = this.#stubFor(real);
    if (!isClass(real)) return this.#register(stub, real, false);
    const copy = this.#register(classFrom(stub), real, false);
    const prototype = real.prototype as Bag;
    if (this.#copies.has(prototype)) Reflect.set(copy, 'prototype', this.#copies.get(prototype));
    else this.#register(copy.prototype as Bag, prototype, true);
    return copy;
  }

  #stubFor(real: Bag): AnyFunction {
    const { key, makeStub } = this;
    const stub = makeStub
      ? makeFunction(`The makeStub of mock.auto for '${key}'`, makeStub)
      : Object.defineProperty(function () {}, 'name', { value: real.name });
    keepPromisifiedForm(stub, real);
    return stub;
  }

  #fill(copy: Bag, real: Bag, isPrototype: boolean): void {
    const isFunction = typeof real === 'function';
    const done = new Set<Key>();
    for (const link of isPrototype ? [real] : ownAndInherited(real)) {
      for (const key of Reflect.ownKeys(link)) {
        if (done.has(key) || HOOKS.has(key) || (isFunction && FUNCTION_KEYS.has(key))) continue;
        done.add(key);
        const descriptor = describeMember(link, key);
        const { enumerable } = descriptor;
        if ('value' in descriptor) {
          // An instance inherits its methods from the copy of its prototype.
          if (link === real || isFunction)
            define(copy, key, this.#copyOf(descriptor.value), enumerable);
        } else if (isPrototype) {
          define(copy, key, undefined, enumerable);
        } else if (this.isOfScope && holdsFunction(real, descriptor.get)) {
          // The test may stub this through its handle, and stub libraries pass over accessors.
          define(copy, key, this.#copyOf(real[key]), enumerable);
        } else {
          this.#defineGetter(copy, real, key, enumerable);
        }
      }
    }
  }

  /** Compiled modules export through getters, and builtins load lazily behind them. */
  #defineGetter(copy: Bag, real: Bag, key: Key, enumerable: boolean | undefined): void {
    const get = (): unknown => {
      let value: unknown;
      try {
        value = real[key];
      } catch {
        return undefined;
      }
      // In a cycle, the export may not be assigned yet, so the getter stays.
      if (value === undefined) return undefined;
      define(copy, key, (value = this.#finishedCopyOf(value)), enumerable);
      return value;
    };
    const set = (value: unknown): void => define(copy, key, value, enumerable);
    Reflect.defineProperty(copy, key, { get, set, enumerable, configurable: true });
  }
}

function define(copy: object, key: Key, value: unknown, enumerable: boolean | undefined): void {
  Reflect.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
}

/** An ES module's uninitialized export counts as an accessor, so that it is read later. */
function describeMember(link: object, key: Key): PropertyDescriptor {
  const unset = { enumerable: true };
  try {
    const descriptor = Object.getOwnPropertyDescriptor(link, key)!;
    const isExport = tagOf(link) === '[object Module]';
    return descriptor.value === undefined && isExport ? unset : descriptor;
  } catch {
    return unset;
  }
}
