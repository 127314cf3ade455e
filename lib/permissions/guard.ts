import { createView } from '../realm/view.js';
import { isObject, type Bag } from '../values.js';
import { standInFor, type Denial } from './denial.js';
import type { Verdict } from './rules.js';

/** The rules for the members of one thing, each named by its path from the thing. */
export interface MemberRules {
  verdict(names: readonly string[]): Verdict;
  /** Whether the member itself may be called, where some of its own members are denied. */
  allows(names: readonly string[]): boolean;
  denial(names: readonly string[]): Denial;
  defers: boolean;
}

/** What every object or function has gives nothing away. */
const isCommon = (real: object, key: string): boolean =>
  key === 'constructor' ||
  (!Object.hasOwn(real, key) && key in Function.prototype) ||
  (typeof real === 'function' && ['name', 'length', 'prototype'].includes(key));

/** A view of `real` in which denied members throw: when read, or if deferred, when used. */
export function guard<T extends object>(
  real: T,
  rules: MemberRules,
  names: readonly string[] = [],
): T {
  const members = new Map<string, { value: unknown; guarded: unknown }>();
  const verdictOn = (key: string | symbol): Verdict =>
    typeof key === 'symbol' || !(key in real) || isCommon(real, key)
      ? 'all'
      : rules.verdict([...names, key]);

  function read(key: string | symbol): unknown {
    const verdict = verdictOn(key);
    const path = [...names, key as string];
    if (verdict === 'none' && !rules.defers) throw rules.denial(path).error();
    const value = (real as Bag)[key];
    if (verdict === 'all')
      return typeof value === 'function' && isMethodOf(real, key)
        ? bound(key as string, value)
        : value;
    if (!isObject(value)) {
      if (verdict === 'none') throw rules.denial(path).error();
      return value;
    }
    return remembered(key as string, value, () =>
      verdict === 'none' && typeof value === 'function'
        ? standInFor(value, rules.denial(path))
        : guard(value, rules, path),
    );
  }

  /** An inherited method works on the real object, whose other members it needs. */
  const bound = (key: string, method: unknown): unknown =>
    remembered(key, method, () => (...args: unknown[]): unknown => {
      const result: unknown = Reflect.apply(method as () => unknown, real, args);
      return result === real ? view : result;
    });

  function remembered(key: string, value: unknown, create: () => unknown): unknown {
    if (members.get(key)?.value !== value) members.set(key, { value, guarded: create() });
    return members.get(key)!.guarded;
  }

  const view: T = createView(real, {
    read,
    // Code that copies a module gets what it may use, and what it can hold without using.
    shows: (key) =>
      verdictOn(key) !== 'none' ||
      (rules.defers && isObject(Object.getOwnPropertyDescriptor(real, key)?.value)),
    write(key, value) {
      if (verdictOn(key) === 'none' && !rules.defers)
        throw rules.denial([...names, key as string]).error();
      return verdictOn(key) === 'all' && Reflect.set(real, key, value);
    },
    beforeCall() {
      if (!rules.allows(names)) throw rules.denial(names).error();
    },
  });
  return view;
}

const isMethodOf = (real: object, key: string | symbol): boolean =>
  typeof real !== 'function' &&
  typeof key === 'string' &&
  !Object.hasOwn(real, key) &&
  !isCommon(real, key);
