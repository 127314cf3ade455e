import { usesPrivateMembers } from '../../transformers/scan/functions.js';
import { scan } from '../../transformers/scan/scanner.js';
import { ownAndInherited, sourceOf } from '../support/values.js';

/**
 * A deep copy. Unlike `structuredClone` it keeps prototypes, and shares what cannot be copied:
 * functions, objects with private fields, and the host's own kinds of object.
 */
export function clone<T>(value: T, copies = new Map<unknown, unknown>()): T {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value) as T;
  const deep = (inner: unknown): unknown => clone(inner, copies);
  const remember = <U extends object>(copy: U): U => {
    copies.set(value, copy);
    return Object.setPrototypeOf(copy, Object.getPrototypeOf(value) as object | null) as U;
  };
  const withProperties = (copy: object): T => {
    for (const key of Reflect.ownKeys(value)) {
      const descriptor = Object.getOwnPropertyDescriptor(value, key)!;
      if ('value' in descriptor) descriptor.value = deep(descriptor.value);
      Object.defineProperty(copy, key, descriptor);
    }
    return copy as T;
  };

  const tag = Object.prototype.toString.call(value).slice(8, -1);
  if (hasPrivateMembers(value)) return value;
  if (Buffer.isBuffer(value)) return remember(Buffer.from(value)) as T;
  if (/^(?:Date|RegExp|ArrayBuffer|\w+\d+\w*Array)$/.test(tag))
    return remember(structuredClone(value));
  if (tag === 'Map') {
    const map = remember(new Map());
    for (const [key, inner] of value as unknown as Map<unknown, unknown>)
      Map.prototype.set.call(map, deep(key), deep(inner));
    return withProperties(map);
  }
  if (tag === 'Set') {
    const set = remember(new Set());
    for (const inner of value as unknown as Set<unknown>) Set.prototype.add.call(set, deep(inner));
    return withProperties(set);
  }
  if (tag === 'Array') return withProperties(remember([]));
  return tag === 'Object' ? withProperties(remember({})) : value;
}

const hasPrivateMembers = (value: object): boolean =>
  [...ownAndInherited(value)]
    .slice(1)
    .some(
      ({ constructor }) =>
        typeof constructor === 'function' && usesPrivateMembers(scan(sourceOf(constructor))),
    );
