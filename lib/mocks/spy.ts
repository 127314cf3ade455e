import { isClassText } from '../../transformers/scan/functions.js';
import { createView } from '../environment/realm/view.js';
import {
  intendedKeys,
  isObject,
  memoize,
  type AnyFunction,
  type Bag,
  type Key,
} from '../support/values.js';
import { DerivedMock, type MockKey, type RealModule } from './entry.js';
import { overlay, type Owner } from './overlay.js';
import {
  classFrom,
  hasMethods,
  isClass,
  isOrdinary,
  keepPromisifiedForm,
  makeFunction,
  tokensOf,
} from './stub-functions.js';

/** `mock.spy`: the real module, with a spy around each function that is read from it. */
export class SpyMock extends DerivedMock {
  constructor(
    key: MockKey,
    readonly makeSpy: (fn: AnyFunction) => unknown,
  ) {
    super(key);
  }

  protected derive(_exports: unknown, real: RealModule): unknown {
    return this.viewOf(real, (guarded, owner) => spyView(guarded, this, owner));
  }
}

function spyView(exports: unknown, { key, makeSpy, isOfScope }: SpyMock, owner: Owner): unknown {
  const { shield } = owner;
  const objectOf = memoize((real: Bag) => overlay(real, owner, { wrap }));

  const spyOf = memoize((fn: AnyFunction): AnyFunction => {
    const who = `The makeSpy of mock.spy for '${key}'`;
    const spy = makeFunction(who, () => makeSpy(callable(fn)));
    if (spy === fn) return spy;
    if (isObject(fn.prototype)) Reflect.set(spy, 'prototype', fn.prototype);
    const real = fn as unknown as Bag;
    const names = new Set(intendedKeys(fn));
    const isScopesClass = isOfScope && isClass(real);
    if (names.size === 0 && !isScopesClass) return spy;
    // A view, because some spies are proxies that would pass a change on to the real function.
    const members = objectOf(real);
    const unlisted = createView(isScopesClass ? classFrom(spy) : spy, {
      read(name) {
        if (!names.has(name))
          return shield?.classMember(real, name) ?? (Reflect.get(spy, name) as unknown);
        return members[name] === members ? view : members[name];
      },
      write: (name, value) => Reflect.set(names.has(name) ? members : spy, name, value),
    });
    const view: AnyFunction = isOfScope ? withListed(unlisted, names, members) : unlisted;
    keepPromisifiedForm(view, real);
    return view;
  });

  function wrap(value: unknown): unknown {
    if (typeof value === 'function') return spyOf(value as AnyFunction);
    if (isObject(value) && isOrdinary(value) && hasMethods(value)) return objectOf(value);
    // An object without methods keeps its identity, unless a handle must keep writes from it.
    return shield ? shield.wrap(value) : value;
  }

  return isObject(exports) && typeof exports !== 'function' ? objectOf(exports) : wrap(exports);
}

/** Makes the members of a spied function its own properties, as stub libraries look for those. */
function withListed(fn: AnyFunction, names: ReadonlySet<Key>, members: Bag): AnyFunction {
  const holderOf = (name: Key): object => (names.has(name) ? members : fn);
  const listed: AnyFunction = new Proxy(fn, {
    has: (_, name) => name in holderOf(name),
    ownKeys: () => [...new Set([...Reflect.ownKeys(fn), ...names])],
    getOwnPropertyDescriptor(_, name) {
      if (!names.has(name)) return Reflect.getOwnPropertyDescriptor(fn, name);
      const own = Reflect.getOwnPropertyDescriptor(members, name);
      return own ?? { value: members[name], writable: true, configurable: true };
    },
    defineProperty: (_, name, descriptor) =>
      Reflect.defineProperty(holderOf(name), name, descriptor),
    set: (_, name, value, receiver) =>
      Reflect.set(fn, name, value, receiver === listed ? fn : receiver),
    construct: (_, args, newTarget) =>
      Reflect.construct(fn, args, newTarget === listed ? fn : newTarget) as object,
  });
  return listed;
}

/** Under `new`, Jest's spies call the wrapped function without `new`, on which a class throws. */
function callable(fn: AnyFunction): AnyFunction {
  if (!isClassText(tokensOf(fn))) return fn;
  return new Proxy(fn, {
    apply: (_fn, self, args) => (self instanceof fn ? Reflect.construct(fn, args) : fn(...args)),
  });
}
