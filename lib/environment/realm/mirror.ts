/**
 * In a bridged context, `Array.prototype` names the host's prototype, so a polyfill writes there. A
 * mirror forwards those members from the context's own prototype, which its literals have.
 */
import { isNative, type Bag, type Key } from '../../support/values.js';
import type { Use } from './bridge-needs.js';
import { protoAccessor } from './host-marks.js';

/**
 * Giving one of these prototypes another parent makes every array in the process several times
 * slower. The parent of `Object.prototype` cannot be changed at all.
 */
const COSTLY_TO_INHERIT = new Set(['Array', 'String', 'Object']);

const NEVER_FORWARDED = new Set<Key>(['constructor', '__proto__']);

/** Forwarded early on `Object.prototype`, these names would corrupt every property descriptor. */
const DESCRIPTOR_FIELDS = new Set('get set value writable enumerable configurable'.split(' '));

const contentOf = (descriptor: PropertyDescriptor): unknown => descriptor.get ?? descriptor.value;

/** One of the host's built-in prototypes. All contexts share it, and it keeps none alive. */
export class HostPrototype {
  /** The members that are still V8's originals, which need no forwarding. */
  readonly #originals = new Map<Key, unknown>();
  /** The originals that are accessors. The rest are checked by a read, which is far quicker. */
  readonly #accessors = new Set<Key>();

  /** `pristine` is the same prototype of a new context. */
  constructor(
    readonly kind: string,
    readonly object: object,
    pristine: object,
  ) {
    // Node puts accessors of its own on what it freezes.
    const isFrozen = Object.isFrozen(object);
    for (const key of Reflect.ownKeys(pristine)) {
      const descriptor = Reflect.getOwnPropertyDescriptor(object, key);
      if (!descriptor) continue;
      const content = contentOf(descriptor);
      if (isFrozen || typeof content !== 'function' || isNative(content)) {
        this.#originals.set(key, content);
        if (descriptor.get) this.#accessors.add(key);
      }
    }
  }

  /** Whether the member was added or replaced. */
  isPatched(key: Key): boolean {
    const original = this.#originals.get(key);
    if (original === undefined) return true;
    if (this.#accessors.has(key))
      return original !== contentOf(Reflect.getOwnPropertyDescriptor(this.object, key)!);
    try {
      return original !== (this.object as Bag)[key];
    } catch {
      // The member is now a getter that throws unless it is called on an instance.
      return true;
    }
  }

  /** An accessor for the host's current member, which works even while the host has none. */
  forwarder(key: Key): PropertyDescriptor {
    const { object } = this;
    return {
      configurable: true,
      enumerable: Reflect.getOwnPropertyDescriptor(object, key)?.enumerable ?? false,
      get(this: unknown): unknown {
        return Reflect.get(object, key, this);
      },
      set(this: unknown, value: unknown) {
        Reflect.set(object, key, value, this);
      },
    };
  }
}

/** Keeps one of a context's prototypes like the host's. */
export class Mirror {
  readonly #host: HostPrototype;
  /** The members that the last update added to the context's prototype. */
  #added: Key[] = [];
  #size = -1;
  #inherits = false;

  constructor(
    readonly own: object,
    host: HostPrototype,
  ) {
    this.#host = host;
  }

  /** Mirrors the host's changes. It runs after each file, so it only compares member counts. */
  catchUp(): void {
    const keys = Reflect.ownKeys(this.#host.object);
    if (keys.length === this.#size) return;
    this.#size = keys.length;
    // `filter` is avoided, because a bridge takes it off V8's fast path.
    const patched: Key[] = [];
    keys.forEach((key) => this.#host.isPatched(key) && patched.push(key));
    if (patched.length > 0 || this.#added.length > 0) this.#show(patched);
  }

  /**
   * Prepares for code that may use what it writes at once. Returns whether there can be changes
   * that only `catchUp` will show.
   */
  expect({ names, hasUnnamed }: Use): boolean {
    const { kind } = this.#host;
    if (!COSTLY_TO_INHERIT.has(kind) || hasUnnamed) this.inherit();
    for (const name of names) {
      if (this.#inherits && !Object.hasOwn(this.own, name)) continue;
      if (kind !== 'Object' || !DESCRIPTOR_FIELDS.has(name)) this.#forward(name);
    }
    return hasUnnamed || !this.#inherits;
  }

  /** Inherits from the host's prototype, so that each later addition shows at once. */
  inherit(): void {
    if (this.#inherits || this.#host.kind === 'Object') return;
    this.#inherits = Reflect.setPrototypeOf(this.own, this.#host.object);
    // The context's `Object.prototype`, which has this accessor, is no longer in the chain.
    const accessor = protoAccessor();
    if (accessor) Reflect.defineProperty(this.own, '__proto__', accessor);
  }

  #show(patched: Key[]): void {
    for (const key of this.#added) Reflect.deleteProperty(this.own, key);
    this.#added = patched.filter((key) => !Object.hasOwn(this.own, key));
    for (const key of patched) this.#forward(key);
  }

  #forward(key: Key): void {
    if (!NEVER_FORWARDED.has(key)) Reflect.defineProperty(this.own, key, this.#host.forwarder(key));
  }
}
