/**
 * The patches ("marks") that the first bridged sandbox puts on the host's constructors, which the
 * sandbox shares. Each built-in prototype of a bridged context has a twin: the host's prototype
 * that it stands for. The marks make `instanceof`, `getPrototypeOf` and the like go by the twin.
 *
 * Each mark calls the function that it replaced, which may be the mark of another copy of this
 * package, and changes the answer only for a value from a bridged context.
 */
import { hostGlobal } from '../../host/captured.js';
import { getBuiltin } from '../../host/node-internals.js';
import { isObject, once, type AnyFunction } from '../../support/values.js';

export type Constructor = (new () => unknown) & { prototype: object };

/** The error classes that V8 itself throws. Other errors come from the host's constructors. */
export const ERRORS = [
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'SuppressedError',
];

export const PRIMITIVES = ['String', 'Number', 'Boolean', 'Symbol', 'BigInt'];

/** The kinds of object that V8 makes without looking up a global constructor. */
export const OBJECTS = [
  ...['Object', 'Array', 'RegExp', 'Function', 'Promise', 'Iterator'],
  ...['Error', 'EvalError', ...ERRORS],
];

/** Taken at start-up, before a test stubs one. The global `Promise` may be a library's even then. */
export const hostConstructors: Readonly<Record<string, Constructor | undefined>> = {
  ...Object.fromEntries([...OBJECTS, ...PRIMITIVES].map((name) => [name, hostGlobal[name]])),
  Promise: (async () => {})().constructor as Constructor,
};

/** The other kinds of error inherit the mark of `Error`. */
const ACCEPTING = ['Object', 'Array', 'RegExp', 'Function', 'Promise', 'Error'];

/** What `getPrototypeOf` should report for `value`, whose real prototype is `prototype`. */
function shownPrototype(value: unknown, prototype: object | null): object | null {
  const twin = twinOf(prototype);
  return twin && !needsRealPrototype(value) ? twin : prototype;
}

/** Patches a method with a proxy, which keeps its name and length and still looks native. */
function intercept(
  owner: object,
  key: string,
  apply: (earlier: AnyFunction, self: unknown, args: unknown[]) => unknown,
): boolean {
  const earlier = Reflect.get(owner, key) as AnyFunction;
  return Reflect.defineProperty(owner, key, { value: new Proxy(earlier, { apply }) });
}

function markInstanceOf(name: string, prototypes: Map<unknown, object>): boolean {
  const constructor = hostConstructors[name]!;
  const earlier = constructor[Symbol.hasInstance];
  return Reflect.defineProperty(constructor, Symbol.hasInstance, {
    configurable: true,
    writable: true,
    value(this: unknown, value: unknown): boolean {
      if (earlier.call(this, value)) return true;
      // Subclasses inherit this method, and a subclass of `Array` must not accept a plain array.
      const prototype = prototypes.get(this);
      return prototype !== undefined && inheritsFromTwin(value, prototype);
    },
  });
}

function markGetPrototypeOf(owner: object): boolean {
  const earlier = Reflect.get(owner, 'getPrototypeOf') as (value: unknown) => object | null;
  // A bound function looks native too, and is several times faster than a proxy.
  const value = ((of: unknown) => shownPrototype(of, earlier(of))).bind(undefined);
  Object.defineProperty(value, 'name', { value: 'getPrototypeOf' });
  return Reflect.defineProperty(owner, 'getPrototypeOf', { value });
}

function markIsPrototypeOf(prototypes: Set<unknown>): boolean {
  return intercept(
    Object.prototype,
    'isPrototypeOf',
    (earlier, self, args) =>
      Reflect.apply(earlier, self, args) ||
      (prototypes.has(self) && inheritsFromTwin(args[0], self)),
  );
}

/**
 * `Promise.race` and the other combinators call `resolve`, which would wrap the promise of a
 * bridged async function and so delay it. Giving that promise the host's `constructor` instead
 * would delay each `await` of it.
 */
function markPromiseResolve(): boolean {
  const { isPromise } = getBuiltin('util').types as { isPromise(value: unknown): value is object };
  const constructor = hostConstructors.Promise!;
  const isBridged = (value: unknown): boolean =>
    typeof value === 'object' &&
    isPromise(value) &&
    twinOf(realPrototypeOf(value)) === constructor.prototype;
  return intercept(constructor, 'resolve', (earlier, self, args) =>
    self === constructor && isBridged(args[0]) ? args[0] : Reflect.apply(earlier, self, args),
  );
}

/** Patches the host once. Returns `false` if that fails, as it does with frozen intrinsics. */
export const markHost = once((): boolean => {
  const constructors = OBJECTS.flatMap((name) => hostConstructors[name] ?? []);
  const prototypes = new Map(constructors.map((each) => [each, each.prototype]));
  return [
    ...ACCEPTING.map((name) => markInstanceOf(name, prototypes)),
    ...[Object, Reflect].map(markGetPrototypeOf),
    markIsPrototypeOf(new Set(prototypes.values())),
    markPromiseResolve(),
  ].every(Boolean);
});

/** A `__proto__` that reports twins, for the context's `Object.prototype` and not the host's. */
export const protoAccessor = once((): PropertyDescriptor | undefined => {
  const real = Object.getOwnPropertyDescriptor(Object.prototype, '__proto__');
  // Node has a flag that removes it.
  if (!real?.get || !markHost()) return undefined;
  return {
    ...real,
    get(this: unknown) {
      return shownPrototype(this, real.get!.call(this) as object | null);
    },
  };
});

/** Captured before `markHost` makes `Reflect.getPrototypeOf` report twins. */
export const realPrototypeOf = Reflect.getPrototypeOf;

/** Its constructor returns the object that it is given, so a subclass adds its fields to that. */
const Extending = function (target: object): object {
  return target;
} as unknown as new (target: object) => object;

/** Keeps a twin in a private field: invisible, and unlike a `WeakMap` free for the collector. */
class Twinned extends Extending {
  readonly #twin: object;

  constructor(prototype: object, twin: object) {
    super(prototype);
    this.#twin = twin;
  }

  static twinOf(prototype: object): object | undefined {
    return #twin in prototype ? prototype.#twin : undefined;
  }
}

export const setTwin = (prototype: object, twin: object): void => void new Twinned(prototype, twin);

const twinOf = (prototype: object | null): object | undefined =>
  prototype === null ? undefined : Twinned.twinOf(prototype);

/** Whether a prototype that stands for `twin` is among those of `value`. */
function inheritsFromTwin(value: unknown, twin: unknown): boolean {
  if (!isObject(value)) return false;
  for (let link = realPrototypeOf(value); link !== null; link = realPrototypeOf(link)) {
    if (Twinned.twinOf(link) === twin) return true;
  }
  return false;
}

export const hostProxy = Proxy;

const trapped = new WeakSet<object>();

/**
 * A `getPrototypeOf` trap must return the real prototype of a non-extensible target, or V8 throws.
 * Traps get their result from `Reflect`, which must therefore not report the twin for such a
 * target.
 */
const needsRealPrototype = (value: unknown): boolean =>
  trapped.has(value as object) && !Object.isExtensible(value);

/** The `Proxy` of bridged contexts: the host's, recording targets with a `getPrototypeOf` trap. */
export const notingProxy = once(() => {
  const { isProxy } = getBuiltin('util').types as { isProxy(value: unknown): boolean };
  const note = ([target, handler]: unknown[]): void => {
    if (!isObject(target) || !isObject(handler)) return;
    if (isProxy(handler) || 'getPrototypeOf' in handler) trapped.add(target);
  };
  const revocable = new Proxy(hostProxy.revocable, {
    apply: (real, self, args: unknown[]): unknown => (note(args), Reflect.apply(real, self, args)),
  });
  return new Proxy(hostProxy, {
    construct: (real, args: unknown[]) => (note(args), Reflect.construct(real, args) as object),
    get: (real, key): unknown => (key === 'revocable' ? revocable : Reflect.get(real, key)),
  });
});
