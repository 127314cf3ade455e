/**
 * Inside, `Array.prototype` is the host's, so that is where a polyfill writes. A mirror shows what
 * was written there to the context's own values.
 */
import { isNative, type Bag } from '../../support/values.js';
import type { Use } from './bridge-needs.js';
import { protoAccessor } from './host-marks.js';

type Key = string | symbol;

/**
 * Once one of these has another parent, V8 slows every array in the process down several times.
 * `Object.prototype` can have no other.
 */
const COSTLY_TO_INHERIT = new Set(['Array', 'String', 'Object']);

const NEVER_FORWARDED = new Set<Key>(['constructor', '__proto__']);

/** If every object had one of these before its time, no literal could describe a property. */
const DESCRIPTOR_FIELDS = new Set('get set value writable enumerable configurable'.split(' '));

const contentOf = (descriptor: PropertyDescriptor): unknown => descriptor.get ?? descriptor.value;

/** One of the host's built-in prototypes. It serves all contexts, and holds none. */
export class HostPrototype {
  /** The members that are as the engine made them, so that a context's own do the same. */
  readonly #originals = new Map<Key, unknown>();
  /** Those of them that are accessors. The others are read, which is far quicker than described. */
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
      // It has become a getter, which takes only an instance.
      return true;
    }
  }

  /** A property that acts as the host's does at the time, also before and after that exists. */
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
  /** The members that only the host's had at the last look. */
  #added: Key[] = [];
  #size = -1;
  #inherits = false;

  constructor(
    readonly own: object,
    host: HostPrototype,
  ) {
    this.#host = host;
  }

  /** Shows what has changed. Only the count of members is checked, as this runs after each file. */
  catchUp(): void {
    const keys = Reflect.ownKeys(this.#host.object);
    if (keys.length === this.#size) return;
    this.#size = keys.length;
    // Not `filter`, which a bridge takes off V8's fast path.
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

  /** From now on each addition shows at once. */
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
