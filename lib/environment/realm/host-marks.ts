/**
 * What the first bridged sandbox changes on the host, whose constructors are also the sandbox's.
 * Each mark asks what was there before it, which may be the mark of another copy of this package,
 * and changes the answer only for a value from a bridged context.
 */
import { hostGlobal } from '../../host/captured.js';
import { getBuiltin } from '../../host/node-internals.js';
import { isObject, once, type AnyFunction } from '../../support/values.js';

export type Constructor = (new () => unknown) & { prototype: object };

/** The kinds of error that the engine itself throws. Any other comes from the host's constructor. */
export const ERRORS = [
  'RangeError',
  'ReferenceError',
  'SyntaxError',
  'TypeError',
  'SuppressedError',
];

export const PRIMITIVES = ['String', 'Number', 'Boolean', 'Symbol', 'BigInt'];

/** The kinds of object that the engine makes without asking a global. */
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

/** `prototype` is the real one of `value`. */
function shownPrototype(value: unknown, prototype: object | null): object | null {
  const twin = twinOf(prototype);
  return twin && !needsRealPrototype(value) ? twin : prototype;
}

/** With a proxy, the method keeps its name and length, and still passes for native. */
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
      // Subclasses inherit this method, and must not accept what is only an array.
      const prototype = prototypes.get(this);
      return prototype !== undefined && inheritsFromTwin(value, prototype);
    },
  });
}

function markGetPrototypeOf(owner: object): boolean {
  const earlier = Reflect.get(owner, 'getPrototypeOf') as (value: unknown) => object | null;
  // Bound, it passes for native too, and is several times faster than a proxy.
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
 * `Promise.race` and its kin call `resolve`, which would wrap an async function's promise and so
 * make it late. Giving that promise the host's `constructor` would make each `await` of it late.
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

/** Whether the host took the marks. With frozen intrinsics it takes none. */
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

/** The context has an `Object.prototype` of its own, so this one needs no mark on the host. */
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

// Which of the host's built-in prototypes each of a bridged context's stands for: its twin.

/** Taken before the host's is made to answer with twins. */
export const realPrototypeOf = Reflect.getPrototypeOf;

/** Its constructor returns the object that it is given, so a subclass adds its fields to that. */
const Extending = function (target: object): object {
  return target;
} as unknown as new (target: object) => object;

/** A private field cannot be seen, and unlike a `WeakMap` costs the garbage collector nothing. */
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

// A `getPrototypeOf` trap must give the real prototype of a target that is not extensible, or the
// engine throws. Traps get theirs from `Reflect`, so for such a target that must not be the twin.

export const hostProxy = Proxy;

const trapped = new WeakSet<object>();

const needsRealPrototype = (value: unknown): boolean =>
  trapped.has(value as object) && !Object.isExtensible(value);

/** The `Proxy` of every bridged context: the host's, noting the targets that have such a trap. */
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
