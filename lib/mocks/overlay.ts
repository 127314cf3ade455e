import {
  isClassText,
  makesCalls,
  passesThisOn,
  usesPrivateMembers,
} from '../../transformers/scan/functions.js';
import { createView } from '../environment/realm/view.js';
import {
  isNative,
  isPlainObject,
  memberOf,
  memoize,
  once,
  ownAndInherited,
  type AnyFunction,
  type Bag,
  type Key,
} from '../support/values.js';
import type { Owner } from './entry.js';
import { tokensOf } from './stub-functions.js';

/** How a mock differs from the real module. */
interface Changes {
  /** A getter for each replaced member. */
  members?: ReadonlyMap<Key, () => unknown>;
  /** Maps the value of each member that is not replaced. */
  wrap?: (value: unknown) => unknown;
}

/**
 * A view of `real` with the changes applied. Real methods and accessors get the view as `this`, and
 * so see the changes, unless they need the real object's private fields or internal slots.
 */
export function overlay(
  real: Bag,
  { isBuiltin, keepsWrites }: Owner,
  { members, wrap }: Changes,
): Bag {
  const isPlain = isPlainObject(real);
  const needsReal = isPlain ? () => false : realThisTest(real);

  const method = memoize((fn: AnyFunction): AnyFunction => {
    const apply = (_fn: unknown, self: unknown, args: unknown[]): unknown => {
      const result = Reflect.apply(fn, self === view ? real : self, args);
      return result === real ? view : result;
    };
    return needsReal(fn) ? new Proxy<AnyFunction>(fn, { apply }) : fn;
  });

  const view: Bag = createView(real, {
    read(key, receiver) {
      if (members?.has(key)) return members.get(key)!();
      const member = memberOf(real, key);
      // A builtin's accessors may be native, or may store what they load on `this`.
      const getter = isBuiltin ? undefined : member?.get;
      let value: unknown = getter ? Reflect.apply(method(getter), receiver, []) : real[key];
      // A self-reference, such as `exports.default = exports`, must not bypass the changes.
      if (value === real) return view;
      if (member && !getter && typeof value === 'function') value = method(value as AnyFunction);
      return wrap && member && key !== 'constructor' && key !== 'prototype' ? wrap(value) : value;
    },
    // Writes reach the real module, so both have one state, but must not patch the host's builtins.
    write(key, value) {
      if (keepsWrites || members?.has(key)) return false;
      if (isBuiltin && (isPlain || typeof real === 'function')) return false;
      const setter = memberOf(real, key)?.set;
      // A property that was defined on the view hides the real one, and must get the value too.
      if (!setter) return Reflect.set(real, key, value) && Object.is(view[key], value);
      Reflect.apply(method(setter), view, [value]);
      return true;
    },
    // Stub libraries skip accessors, and compiled modules export their functions through getters.
    isData: (key, { get, set }) =>
      members?.has(key) || (!isBuiltin && !set && holdsFunction(real, get as AnyFunction)),
  });
  return view;
}

const isFreeOfCalls = memoize((getter: AnyFunction) => !makesCalls(tokensOf(getter)));

/** A getter that makes calls may load something lazily, so it is not run to find out. */
function holdsFunction(real: Bag, getter: AnyFunction | undefined): boolean {
  try {
    return Boolean(getter && isFreeOfCalls(getter) && typeof getter.call(real) === 'function');
  } catch {
    return false;
  }
}

/** Whether a function uses a private member, or passes `this` to code that may. */
function usesIdentity(fn: unknown): boolean {
  if (typeof fn !== 'function') return false;
  // A native constructor is no method, and wrapping it would change its identity.
  if (isNative(fn)) return !Object.hasOwn(fn, 'prototype');
  const tokens = tokensOf(fn);
  return !isClassText(tokens) && (usesPrivateMembers(tokens) || passesThisOn(tokens));
}

function usesSuper(fn: unknown): boolean {
  const tokens = tokensOf(fn);
  return !isClassText(tokens) && tokens.findWord('super').length > 0;
}

/** Makes a test for the functions that need the private fields or internal slots of `real`. */
function realThisTest(real: object): (fn: AnyFunction) => boolean {
  const inheritsAny = once(() =>
    [...ownAndInherited(real)]
      .slice(1)
      .flatMap((link) => Object.values(Object.getOwnPropertyDescriptors(link)))
      .some(({ value, get, set }) => [value, get, set].some(usesIdentity)),
  );
  return (fn) => fn !== real.constructor && (usesIdentity(fn) || (usesSuper(fn) && inheritsAny()));
}
