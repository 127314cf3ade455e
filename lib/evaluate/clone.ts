import { ownAndInherited, sourceOf, type Bag } from '../values.js';

/**
 * A deep copy. Unlike `structuredClone` it keeps prototypes, and shares what cannot be copied:
 * functions, objects with private fields, and the host's own kinds of object.
 */
export function clone<T>(value: T, copies = new Map<unknown, unknown>()): T {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value) as T;
  const deep = (inner: unknown): unknown => clone(inner, copies);
  const remember = <U>(copy: U): U => (copies.set(value, copy), copy);

  const tag = Object.prototype.toString.call(value).slice(8, -1);
  if (Buffer.isBuffer(value)) return remember(Buffer.from(value)) as T;
  if (/^(?:Date|RegExp|ArrayBuffer|\w+\d+\w*Array)$/.test(tag))
    return remember(structuredClone(value));
  if (tag === 'Map') {
    const map = remember(new Map());
    for (const [key, inner] of value as unknown as Map<unknown, unknown>)
      map.set(deep(key), deep(inner));
    return map as T;
  }
  if (tag === 'Set') {
    const set = remember(new Set());
    for (const inner of value as unknown as Set<unknown>) set.add(deep(inner));
    return set as T;
  }
  if ((tag !== 'Object' && tag !== 'Array') || hasPrivateMembers(value)) return value;

  const copy = remember(
    Object.setPrototypeOf(
      tag === 'Array' ? [] : {},
      Object.getPrototypeOf(value) as object | null,
    ) as Bag,
  );
  for (const key of Reflect.ownKeys(value)) {
    const descriptor = Object.getOwnPropertyDescriptor(value, key)!;
    if ('value' in descriptor) descriptor.value = deep(descriptor.value);
    Object.defineProperty(copy, key, descriptor);
  }
  return copy as T;
}

const hasPrivateMembers = (value: object): boolean =>
  [...ownAndInherited(value)]
    .slice(1)
    .some(
      ({ constructor }) => typeof constructor === 'function' && /\.#/.test(sourceOf(constructor)),
    );
