import {
  isClassText,
  passesThisOn,
  usesPrivateMembers,
} from '../../../transformers/scan/functions.js';
import { scan } from '../../../transformers/scan/scanner.js';
import { isMock } from '../../options/mock.js';
import { createView } from '../../realm/view.js';
import { describe, gloveboxError } from '../../support/errors.js';
import { didYouMean } from '../../support/near-misses.js';
import {
  isNative,
  isObject,
  isPlainObject,
  memberNames,
  once,
  ownAndInherited,
  sourceOf,
  type AnyFunction,
  type Bag,
} from '../../support/values.js';
import { FUNCTION_KEYS } from './auto.js';

type Key = string | symbol;

/** Overrides may be an instance, a class or a module, which have these without meaning to. */
const INCIDENTAL = new Set<Key>([...FUNCTION_KEYS, 'constructor', Symbol.toStringTag]);

const overriddenKeys = (overrides: object): Key[] =>
  [...ownAndInherited(overrides)].flatMap((link) =>
    Reflect.ownKeys(link).filter((key) =>
      INCIDENTAL.has(key)
        ? Object.prototype.propertyIsEnumerable.call(link, key)
        : key !== '__esModule',
    ),
  );

/** The descriptor of a member, unless it is one that every object or function has. */
function memberOf(value: object, key: Key): PropertyDescriptor | undefined {
  for (const link of ownAndInherited(value)) {
    if (Object.hasOwn(link, key)) return Object.getOwnPropertyDescriptor(link, key);
  }
  return undefined;
}

export function checkOverrides(overrides: object, real: unknown, id: string): void {
  const fail = (problem: string): never => {
    throw gloveboxError('ERR_GLOVEBOX_MOCK', `mock.partial for '${id}' ${problem}`);
  };
  if (!isObject(real)) {
    return fail(
      `needs members to replace, but the real module exports ${describe(real)}. Give the value itself as the mock.`,
    );
  }
  for (const key of overriddenKeys(overrides)) {
    const name = String(key);
    if (!(key in real)) fail(`overrides '${name}', which the real module lacks.${hint(key, real)}`);
    if (isMock(memberOf(overrides, key)?.value)) {
      fail(`overrides '${name}' with a mock.* value, which can only stand for a whole module.`);
    }
  }
}

function hint(key: Key, real: Bag): string {
  if (key === 'default') return ' Its default export is the module itself: name its members.';
  if ('default' in real && isObject(real.default) && key in real.default) {
    return " Its default export has one: override 'default', or use mock.factory.";
  }
  if (isObject(real.prototype) && memberOf(real.prototype, key)) {
    return ' Its instances have one: use mock.auto, or a mock.factory that extends the original.';
  }
  return didYouMean(String(key), memberNames(real));
}

/**
 * A view of `real` that shows the overrides. A real method or accessor gets the view as its `this`,
 * and so sees them, unless it needs what only the real object has.
 */
export function partialMock(real: Bag, overrides: object, isBuiltin: boolean): unknown {
  // In a cycle, this comes before the check that there are members to replace.
  if (!isObject(real)) return real;
  const overridden = new Set(overriddenKeys(overrides));
  const isPlain = isPlainObject(real);
  const needsReal = isPlain ? () => false : realThisTest(real);
  const methods = new WeakMap<object, AnyFunction>();

  const method = (fn: AnyFunction): AnyFunction => {
    const apply = (_fn: unknown, self: unknown, args: unknown[]): unknown => {
      const result = Reflect.apply(fn, self === view ? real : self, args);
      return result === real ? view : result;
    };
    if (!methods.has(fn))
      methods.set(fn, needsReal(fn) ? new Proxy<AnyFunction>(fn, { apply }) : fn);
    return methods.get(fn)!;
  };

  const view: Bag = createView(real, {
    read(key, receiver) {
      if (overridden.has(key)) return (overrides as Bag)[key];
      const member = memberOf(real, key);
      // A builtin's accessors may be native, or may store what they load on `this`.
      const getter = isBuiltin ? undefined : member?.get;
      const value: unknown = getter ? Reflect.apply(method(getter), receiver, []) : real[key];
      // A module that is its own `default`, or the like, must not be a way around the overrides.
      if (value === real) return view;
      if (getter) return value;
      return member && typeof value === 'function' ? method(value as AnyFunction) : value;
    },
    // The module has one state, whichever of the two is written to. A builtin is the host's, though.
    write(key, value) {
      if (overridden.has(key)) return false;
      if (isBuiltin && (isPlain || typeof real === 'function')) return false;
      const setter = memberOf(real, key)?.set;
      // A property that was defined on the view hides the real one, and must get the value too.
      if (!setter) return Reflect.set(real, key, value) && Object.is(view[key], value);
      Reflect.apply(method(setter), view, [value]);
      return true;
    },
  });
  return view;
}

/** Whether it uses a private member, or hands `this` to code that may. */
function usesIdentity(fn: unknown): boolean {
  if (typeof fn !== 'function') return false;
  // A native constructor is a member that is data, and must stay the very same function.
  if (isNative(fn)) return !Object.hasOwn(fn, 'prototype');
  const tokens = scan(sourceOf(fn));
  return !isClassText(tokens) && (usesPrivateMembers(tokens) || passesThisOn(tokens));
}

function usesSuper(fn: unknown): boolean {
  const tokens = scan(sourceOf(fn));
  return !isClassText(tokens) && tokens.findWord('super').length > 0;
}

/** Tells which functions would fail on a stand-in for `real`, for its private fields or slots. */
function realThisTest(real: object): (fn: AnyFunction) => boolean {
  const inheritsAny = once(() =>
    [...ownAndInherited(real)]
      .slice(1)
      .flatMap((link) => Object.values(Object.getOwnPropertyDescriptors(link)))
      .some(({ value, get, set }) => [value, get, set].some(usesIdentity)),
  );
  return (fn) => fn !== real.constructor && (usesIdentity(fn) || (usesSuper(fn) && inheritsAny()));
}
