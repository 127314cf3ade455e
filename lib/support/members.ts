import { ownAndInherited } from './values.js';

type Key = string | symbol;

/** What every function has. */
export const FUNCTION_KEYS = new Set<Key>(['name', 'length', 'prototype', 'arguments', 'caller']);

/** An instance, a class or a module has these without meaning to. */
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
