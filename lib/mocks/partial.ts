import { describe, gloveboxError } from '../errors.js';
import { didYouMean } from '../near-misses.js';
import { createView } from '../realm/view.js';
import {
  isNative,
  isObject,
  isPlainObject,
  memberNames,
  ownAndInherited,
  sourceOf,
  type AnyFunction,
  type Bag,
} from '../values.js';

/** Source that uses a private member, or hands `this` to code that may: a WeakMap, a parent class. */
const NEEDS_REAL_THIS = /\.#|#[\w$]+\s+in\b|\bsuper\b|[(,]\s*this\s*[,)]/;

const needsRealThis = (fn: unknown): boolean => isNative(fn) || NEEDS_REAL_THIS.test(sourceOf(fn));

const overriddenKeys = (overrides: object): (string | symbol)[] =>
  [...ownAndInherited(overrides)]
    .flatMap((link) => Reflect.ownKeys(link))
    .filter((key) => key !== 'constructor' || Object.hasOwn(overrides, key));

export function checkOverrides(overrides: object, real: unknown, id: string): void {
  const unknown = overriddenKeys(overrides).find((key) => !(key in (real as Bag)));
  if (unknown === undefined) return;
  throw gloveboxError(
    'ERR_GLOVEBOX_MOCK',
    `mock.partial for '${id}' overrides '${String(unknown)}', which the real module lacks.` +
      didYouMean(String(unknown), memberNames(real as Bag)),
  );
}

/**
 * A real method gets the mock as its `this`, and so sees the overrides, unless it needs what only
 * the real object has: private fields, or the internal slots of a `Map`.
 */
export function partialMock(real: unknown, overrides: object, id: string): unknown {
  if (!isObject(real)) {
    const message = `mock.partial for '${id}' needs members to replace, but the real module exports ${describe(real)}. Give the value itself as the mock.`;
    throw gloveboxError('ERR_GLOVEBOX_MOCK', message);
  }
  const overridden = new Set(overriddenKeys(overrides));
  const hasState = !isPlainObject(real);
  const bound = new WeakMap<object, unknown>();

  const method = (fn: AnyFunction): unknown => {
    if (!bound.has(fn)) {
      const apply = (_fn: unknown, self: unknown, args: unknown[]): unknown => {
        const result = fn.apply(self === view ? real : self, args);
        return result === real ? view : result;
      };
      // Only methods lack a prototype. Classes and plain functions keep their identity.
      const isBound = !Object.hasOwn(fn, 'prototype') && needsRealThis(fn);
      bound.set(fn, isBound ? new Proxy(fn, { apply }) : fn);
    }
    return bound.get(fn);
  };

  const view: Bag = createView(real, {
    read(key) {
      if (overridden.has(key)) return (overrides as Bag)[key];
      const value = real[key];
      // `Function.prototype.call` and its kin must call the mock, not the real function.
      const isCommon = typeof real === 'function' && key in Function.prototype;
      return hasState && typeof value === 'function' && !isCommon
        ? method(value as AnyFunction)
        : value;
    },
    // An instance has one state, whichever of the two its methods run on.
    write: (key, value) =>
      hasState &&
      typeof real !== 'function' &&
      !overridden.has(key) &&
      Reflect.set(real, key, value),
  });
  return view;
}
