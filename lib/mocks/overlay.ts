import {
  isClassText,
  passesThisOn,
  usesPrivateMembers,
} from '../../transformers/scan/functions.js';
import { createView } from '../environment/realm/view.js';
import { withCleanup } from '../host/captured.js';
import { gloveboxError } from '../support/errors.js';
import {
  defineLazy,
  intendedKeys,
  isNative,
  isObject,
  isPlainObject,
  memberOf,
  memoize,
  once,
  ownAndInherited,
  type AnyFunction,
  type Bag,
  type Key,
} from '../support/values.js';
import { hasMethods, holdsFunction, isClass, isData, tokensOf } from './stub-functions.js';

/** Whose exports a view is laid over. */
export interface Owner {
  isBuiltin: boolean;
  /** Where the exports are the host's, and the test has a handle on them. */
  shield?: Shield;
}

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
  { isBuiltin, shield }: Owner,
  { members, wrap = shield?.wrap }: Changes,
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
      const ofClass = shield?.classMember(real, key);
      if (ofClass) return ofClass;
      const member = memberOf(real, key);
      // A builtin's accessors may be native, or may store what they load on `this`.
      const getter = isBuiltin ? undefined : member?.get;
      let value: unknown = getter ? Reflect.apply(method(getter), receiver, []) : real[key];
      // A self-reference, such as `exports.default = exports`, must not bypass the changes.
      if (value === real) return view;
      if (member && !getter && typeof value === 'function') value = method(value as AnyFunction);
      if (!wrap || !member || key === 'constructor' || key === 'prototype') return value;
      shield?.noteRead(real, value);
      return wrap(value);
    },
    // Writes reach the real module, so both have one state, but must not patch the host's builtins.
    write(key, value) {
      if (shield?.keepsWritesTo(real) || members?.has(key)) return false;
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

/**
 * Keeps what is written through a handle from the host's copy of a package or builtin.
 *
 * A view is not its object, and the package's own code does not see what a view keeps. So a member is
 * held, with all that is below it, only once the test has read it from the handle. From then on the
 * test and the scope's files get one view of it.
 */
export class Shield {
  readonly #key: string;
  readonly #exports: unknown;
  readonly #isBuiltin: boolean;
  readonly #held = new WeakSet<object>();
  #isTestReading = false;

  constructor(key: string, exports: unknown, isBuiltin: boolean) {
    this.#key = key;
    this.#exports = exports;
    this.#isBuiltin = isBuiltin;
  }

  readForTest(mock: Bag, key: Key): unknown {
    const before = this.#isTestReading;
    this.#isTestReading = true;
    return withCleanup(
      () => mock[key],
      () => (this.#isTestReading = before),
    );
  }

  noteRead(holder: object, member: unknown): void {
    if (isObject(member) && this.#isOfTest(holder)) this.#held.add(member);
  }

  keepsWritesTo(real: object): boolean {
    return real === this.#exports || this.#held.has(real);
  }

  /** What stands for a member of the host's. */
  readonly wrap = (member: unknown): unknown => {
    if (!isObject(member)) return member;
    const needsView = this.#held.has(member) ? canHaveView(member) : this.#mayGetStubs(member);
    return needsView ? this.#viewOf(member) : member;
  };

  /** The members by which the view of a class differs from the class. */
  classMember(real: Bag, key: Key): unknown {
    if (key !== 'prototype' && key !== Symbol.hasInstance) return undefined;
    const isHeldClass = typeof real === 'function' && this.#isOfTest(real) && isClass(real);
    return isHeldClass ? this.#classMembers(real)[key] : undefined;
  }

  #isOfTest(holder: object): boolean {
    return this.#isTestReading || this.#held.has(holder);
  }

  /**
   * A file may keep an object of functions, as in `const { promises } = require('fs')`, before the test
   * stubs one. So that has its view from the start. Classes and Node's own instances keep their identity.
   */
  readonly #mayGetStubs = memoize((member: Bag): boolean => {
    const isEligible =
      typeof member === 'function'
        ? !isClass(member)
        : isPlainObject(member) || !(this.#isBuiltin || Array.isArray(member) || isData(member));
    return isEligible && hasMethods(member);
  });

  readonly #viewOf = memoize((real: Bag): unknown => {
    if (!Array.isArray(real))
      return overlay(real, { isBuiltin: this.#isBuiltin, shield: this }, {});
    // No view passes for an array. The copy's items are wrapped when read, as they may hold the array.
    const copy = real.slice() as unknown[];
    copy.forEach((item, index) => {
      if (isObject(item))
        defineLazy(copy, index, () => (this.noteRead(real, item), this.wrap(item)));
    });
    return copy;
  });

  /** Instances inherit from the real prototype, so a stub on any other would miss them in silence. */
  readonly #classMembers = memoize((real: Bag): Bag => {
    const refuse = (_: object, name: Key): never => {
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `Cannot replace '${String(name)}' on the prototype of ${String(real.name)} through the handle on '${this.#key}': ` +
          "that class is the test's own too. Import it in the test and stub it there, or use scope.auto.",
      );
    };
    const isInstance = (value: unknown): boolean =>
      value instanceof (real as unknown as AnyFunction);
    const ordinary = Function.prototype[Symbol.hasInstance];
    const parent = real.prototype as object;
    const prototype = new Proxy(Object.create(parent) as object, { defineProperty: refuse });
    const isSubclass = (fn: Bag): boolean => fn.prototype !== prototype && fn.prototype !== parent;
    return {
      prototype,
      // A subclass inherits this, and must not claim all instances of its parent.
      [Symbol.hasInstance](this: Bag, value: unknown): boolean {
        return isSubclass(this) ? ordinary.call(this, value) : isInstance(value);
      },
    };
  });
}

/** A function with no members has nothing to write to, and no view has an object's internal slots. */
const canHaveView = (value: Bag): boolean =>
  typeof value === 'function' ? intendedKeys(value).length > 0 || isClass(value) : !isData(value);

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
