import { createView } from '../environment/realm/view.js';
import { inspect } from '../host/captured.js';
import type { Names } from '../options/permissions.js';
import {
  defineValue,
  isObject,
  memberNames,
  memoize,
  type AnyFunction,
  type Bag,
  type Key,
} from '../support/values.js';
import type { Denial } from './denial.js';
import type { Verdict } from './rules.js';

/** The rules for a set of values and their members, each named by its path. */
export interface MemberRules {
  verdict(names: Names): Verdict;
  /** Whether the value itself may be called, whatever the rules for its members are. */
  allows(names: Names): boolean;
  denial(names: Names): Denial;
  defers: boolean;
}

/** Rules for a denied value that keeps its shape, to be destructured, wrapped or extended. */
export const denyingAll = (denial: Denial): MemberRules => ({
  verdict: () => 'none',
  allows: () => false,
  denial: () => denial,
  defers: true,
});

const deferring = new WeakSet<object>();

/** Whether `value` is a guarded view whose denied members fail only when they are used. */
export const defersDenials = (value: unknown): boolean => deferring.has(value as object);

/** Makes one sandbox's views of values that are not wholly allowed. */
export class Guard {
  readonly shields = new Shields();
  /** Keyed by the real value and then by its path, so that each access gives the same view. */
  readonly #viewsOf = memoize(() => new Map<string, object>());

  constructor(readonly rules: MemberRules) {}

  view<T extends object>(real: T, names: Names): T {
    const views = this.#viewsOf(real);
    const path = names.join('.');
    if (!views.has(path)) views.set(path, new Guarded(this, real as Bag, names).proxy);
    return views.get(path) as T;
  }
}

/** Members that every object or function has reveal nothing, so they are always allowed. */
const isCommon = (real: object, key: string): boolean =>
  key === 'constructor' ||
  (!Object.hasOwn(real, key) && key in Function.prototype) ||
  (typeof real === 'function' && (key === 'name' || key === 'length' || key === 'prototype'));

/**
 * One guarded value. Reading a denied member throws, unless denials are deferred or the code is
 * copying the value, as interop helpers do. Then the read gives a view that throws when it is used.
 * The traps here add what a `Lens` cannot express.
 */
class Guarded implements ProxyHandler<Bag> {
  readonly proxy: Bag;
  readonly #guard: Guard;
  readonly #rules: MemberRules;
  readonly #real: Bag;
  readonly #names: Names;
  readonly #isDenied: boolean;
  /** The members that code has come upon by listing or describing them. */
  readonly #listed = new Set<Key>();
  readonly #bound = new WeakMap<object, unknown>();

  constructor(guard: Guard, real: Bag, names: Names) {
    this.#guard = guard;
    this.#rules = guard.rules;
    this.#real = real;
    this.#names = names;
    this.#isDenied = guard.rules.verdict(names) === 'none';
    const view = createView(real, {
      read: (key) => this.#read(key),
      write: (key, value) => this.#write(key, value),
      shows: (key) => (this.#listed.add(key), !this.#isWithheld(key)),
    });
    this.proxy = new Proxy(view, this);
    if (guard.rules.defers) deferring.add(this.proxy);
  }

  set(view: Bag, key: Key, value: unknown, receiver: unknown): boolean {
    return Reflect.set(view, key, value, receiver === this.proxy ? view : receiver);
  }

  has(view: Bag, key: Key): boolean {
    return key in view || this.#isWithheld(key);
  }

  ownKeys(view: Bag): Key[] {
    const real = Object.isExtensible(view) ? Reflect.ownKeys(this.#real) : [];
    return [...new Set([...Reflect.ownKeys(view), ...real.filter((key) => this.#isWithheld(key))])];
  }

  /** A copy by descriptors gets a withheld member as a getter that throws. A spread leaves it out. */
  getOwnPropertyDescriptor(view: Bag, key: Key): PropertyDescriptor | undefined {
    const descriptor = Reflect.getOwnPropertyDescriptor(view, key);
    if (descriptor || !Object.isExtensible(view) || !this.#isWithheld(key)) return descriptor;
    const set = function (this: object, value: unknown): void {
      defineValue(this, key, value);
    };
    return { get: () => this.#read(key), set, enumerable: false, configurable: true };
  }

  /** There is no trap unless one is needed, as `assert` quotes the frame that called it. */
  get apply(): ProxyHandler<Bag>['apply'] {
    const isOpen = this.#rules.allows(this.#names);
    if (isOpen && this.#rules.verdict([...this.#names, 'prototype']) !== 'some') return undefined;
    return (view, self, args) => {
      this.#checkCall();
      return this.#shielded(Reflect.apply(view as unknown as AnyFunction, self, args));
    };
  }

  construct(view: Bag, args: unknown[], newTarget: unknown): object {
    this.#checkCall();
    const fn = view as unknown as AnyFunction;
    // A subclass has the shield among its prototypes already.
    if (newTarget !== this.proxy) return Reflect.construct(fn, args, newTarget as AnyFunction);
    return this.#shielded(Reflect.construct(fn, args) as object);
  }

  #checkCall(): void {
    if (!this.#rules.allows(this.#names)) throw this.#rules.denial(this.#names).error();
  }

  #verdictOn(key: Key): Verdict {
    const real = this.#real;
    if (typeof key === 'symbol' || !(key in real) || isCommon(real, key)) return 'all';
    // The constants of a denied class, such as `WebSocket.OPEN`, are read long before it is used.
    if (this.#isDenied && typeof real === 'function' && !isObject(real[key])) return 'all';
    return this.#rules.verdict([...this.#names, key]);
  }

  /** A denied member that is a primitive, so has no view. A non-enumerable getter is not run. */
  #isWithheld(key: Key): boolean {
    if (this.#verdictOn(key) !== 'none') return false;
    const own = Reflect.getOwnPropertyDescriptor(this.#real, key);
    return own !== undefined && !isObject(own.enumerable ? this.#real[key] : own.value);
  }

  #read(key: Key): unknown {
    if (typeof key === 'symbol') return this.#readSymbol(key);
    if (key === 'prototype' && typeof this.#real === 'function')
      return this.#shieldFor(this.#real[key]);
    const verdict = this.#verdictOn(key);
    if (verdict === 'all') return this.#allowed(key);
    const names = [...this.#names, key];
    const defers = this.#rules.defers || this.#isDenied || this.#listed.has(key);
    if (verdict === 'some' || defers) {
      const value = this.#real[key];
      if (isObject(value)) return this.#guard.view(value, names);
      if (this.#rules.allows(names)) return value;
    }
    throw this.#rules.denial(names).error();
  }

  /** Reads an allowed member. An inherited method is bound to the real object, which it needs. */
  #allowed(key: Key): unknown {
    const real = this.#real;
    const value = real[key];
    // A member may be the value itself, as `Module.Module` is.
    if (value === real && this.#rules.allows(this.#names)) return this.proxy;
    if (typeof value !== 'function' || typeof real === 'function' || Object.hasOwn(real, key))
      return value;
    if (typeof key === 'string' && isCommon(real, key)) return value;
    if (!this.#bound.has(value)) {
      this.#bound.set(value, (...args: unknown[]): unknown => {
        const result: unknown = Reflect.apply(value, real, args);
        return result === real ? this.proxy : result;
      });
    }
    return this.#bound.get(value);
  }

  #readSymbol(key: symbol): unknown {
    const { proxy } = this;
    const real = this.#real as unknown as AnyFunction;
    const value = this.#real[key];
    if (key === inspect.custom && typeof real !== 'function') return () => this.#printable();
    if (typeof value !== 'function') return value;
    if (key === Symbol.hasInstance) {
      // Node's own instances have no shield. Subclasses inherit this method.
      return function (this: unknown, candidate: unknown): unknown {
        return Reflect.apply(value, this === proxy ? real : this, [candidate]);
      };
    }
    // `util.promisify.custom` and `Symbol.iterator` are the value itself in another form.
    return this.#rules.allows(this.#names)
      ? this.#allowed(key)
      : this.#guard.view(value, this.#names);
  }

  /** Leaves out the denied members, so that printing the value does not throw. */
  #printable(): object {
    const keys = Object.keys(this.#real).filter((key) => this.#verdictOn(key) !== 'none');
    return Object.fromEntries(keys.map((key) => [key, this.proxy[key]]));
  }

  /** A write to an allowed member goes to the real object. Other writes stay in the view. */
  #write(key: Key, value: unknown): boolean {
    if (this.#isDenied) return false;
    const verdict = this.#verdictOn(key);
    if (verdict === 'none' && !this.#rules.defers)
      throw this.#rules.denial([...this.#names, key as string]).error();
    return verdict === 'all' && Reflect.set(this.#real, key, value);
  }

  #shielded<T>(instance: T): T {
    if (typeof instance !== 'object' || instance === null) return instance;
    const prototype: unknown = Object.getPrototypeOf(instance);
    const shield = this.#shieldFor(prototype);
    return shield === prototype ? instance : (Object.setPrototypeOf(instance, shield!) as T);
  }

  #shieldFor(prototype: unknown): unknown {
    const names = [...this.#names, 'prototype'];
    if (!isObject(prototype) || this.#rules.verdict(names) !== 'some') return prototype;
    const shield = this.#guard.shields.over(prototype, (key) =>
      this.#rules.allows([...names, key]) ? undefined : this.#rules.denial([...names, key]),
    );
    if (prototype === this.#real.prototype)
      Object.defineProperty(shield, 'constructor', { value: this.proxy });
    return shield;
  }
}

/**
 * Entries such as `'!net.Socket.prototype.connect'` let code make an object, but deny one of its
 * methods. The host's prototype must not change, so instances get a shield: a prototype in front of
 * the real one, whose denied methods throw.
 */
class Shields {
  /** Keyed by the real prototype, and then by the names of its denied members. */
  readonly #madeOver = memoize(() => new Map<string, object>());

  over(prototype: object, denialOf: (key: string) => Denial | undefined): object {
    const denied = [...new Set(memberNames(prototype))].filter(
      (key) => key !== 'constructor' && denialOf(key),
    );
    const made = this.#madeOver(prototype);
    const id = denied.join();
    if (!made.has(id)) {
      const shield = Object.create(prototype) as object;
      for (const key of denied) {
        defineValue(shield, key, () => {
          throw denialOf(key)!.error();
        });
      }
      const constructor = { value: prototype.constructor, writable: true, configurable: true };
      made.set(id, Object.defineProperty(shield, 'constructor', constructor));
    }
    return made.get(id)!;
  }
}
