/** Any object, seen as a bag of properties. */
export type Bag = Record<string | symbol, unknown>;

export type Key = string | symbol;

export type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

/** An object or a function: anything that can have properties of its own. */
export const isObject = (value: unknown): value is Bag =>
  typeof value === 'function' || (typeof value === 'object' && value !== null);

/** Made by a literal or without a prototype, in any realm. */
export function isPlainObject(value: unknown): value is Bag {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Whether a value is a module namespace, made by Node or by glovebox. */
export const isNamespace = (value: unknown): boolean =>
  isObject(value) &&
  Object.getPrototypeOf(value) === null &&
  value[Symbol.toStringTag] === 'Module';

/** Makes an ordinary property whatever its name: assignment would treat `__proto__` specially. */
export const defineValue = (target: object, key: PropertyKey, value: unknown): boolean =>
  Reflect.defineProperty(target, key, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });

/** Makes a property whose value is computed when it is first read. */
export function defineLazy(target: object, key: PropertyKey, compute: () => unknown): void {
  Object.defineProperty(target, key, {
    enumerable: true,
    configurable: true,
    get() {
      const value = compute();
      defineValue(target, key, value);
      return value;
    },
    set: (value) => void defineValue(target, key, value),
  });
}

/** A value and its prototypes, without the ones that every object or function has. */
export function* ownAndInherited(value: object): Generator<object> {
  yield value;
  let link = Object.getPrototypeOf(value) as object | null;
  while (link && !Object.hasOwn(link, 'isPrototypeOf') && !isFunctionPrototype(link)) {
    yield link;
    link = Object.getPrototypeOf(link) as object | null;
  }
}

const isFunctionPrototype = (value: object): boolean =>
  typeof value === 'function' &&
  Object.hasOwn(value, 'apply') &&
  !Object.hasOwn(value, 'prototype');

export const memberNames = (value: object): string[] =>
  [...ownAndInherited(value)].flatMap((link) => Object.getOwnPropertyNames(link));

export const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);

export const isAsync = (fn: object): boolean =>
  Reflect.get(fn, Symbol.toStringTag) === 'AsyncFunction';

export const isNative = (fn: unknown): boolean =>
  /\{\s*\[native code\]\s*\}\s*$/.test(sourceOf(fn));

export function once<T>(compute: () => T): () => T {
  let result: { value: T } | undefined;
  return () => (result ??= { value: compute() }).value;
}

/** Computes once for each object, and keeps the result for as long as that lives. */
export function memoize<K extends object, V>(compute: (key: K) => V): (key: K) => V {
  const results = new WeakMap<K, V>();
  return (key) => {
    if (!results.has(key)) results.set(key, compute(key));
    return results.get(key)!;
  };
}

/** The own keys that a function gets from the language. */
export const FUNCTION_KEYS = new Set<Key>(['name', 'length', 'prototype', 'arguments', 'caller']);

/** Keys that an instance, a class or a module gets from the language and not from its author. */
const INCIDENTAL = new Set<Key>([...FUNCTION_KEYS, 'constructor', Symbol.toStringTag]);

/** The members that someone gave an object on purpose. */
export const intendedKeys = (value: object): Key[] =>
  [...ownAndInherited(value)].flatMap((link) =>
    Reflect.ownKeys(link).filter((key) =>
      INCIDENTAL.has(key)
        ? Object.prototype.propertyIsEnumerable.call(link, key)
        : key !== '__esModule',
    ),
  );

/** The descriptor of a member, unless it is one that every object or function has. */
export function memberOf(value: object, key: Key): PropertyDescriptor | undefined {
  for (const link of ownAndInherited(value)) {
    if (Object.hasOwn(link, key)) return Object.getOwnPropertyDescriptor(link, key);
  }
  return undefined;
}
