import { isClassText } from '../../transformers/scan/functions.js';
import { createView } from '../environment/realm/view.js';
import {
  intendedKeys,
  isObject,
  memberOf,
  memoize,
  type AnyFunction,
  type Bag,
} from '../support/values.js';
import { DerivedMock, type MockKey, type Owner, type RealModule } from './entry.js';
import { overlay } from './overlay.js';
import { isOrdinary, keepPromisifiedForm, makeFunction, tokensOf } from './stub-functions.js';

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

function spyView(exports: unknown, { key, makeSpy }: SpyMock, owner: Owner): unknown {
  const objectOf = memoize((real: Bag) => overlay(real, owner, { wrap }));

  const spyOf = memoize((fn: AnyFunction): AnyFunction => {
    const who = `The makeSpy of mock.spy for '${key}'`;
    const spy = makeFunction(who, () => makeSpy(callable(fn)));
    if (spy === fn) return spy;
    if (isObject(fn.prototype)) Reflect.set(spy, 'prototype', fn.prototype);
    const names = new Set(intendedKeys(fn));
    if (names.size === 0) return spy;
    // A view, because some spies are proxies that would pass a change on to the real function.
    const members = objectOf(fn as unknown as Bag);
    const view: AnyFunction = createView(spy, {
      read(name) {
        if (!names.has(name)) return Reflect.get(spy, name) as unknown;
        return members[name] === members ? view : members[name];
      },
      write: (name, value) => Reflect.set(names.has(name) ? members : spy, name, value),
    });
    keepPromisifiedForm(view, fn as unknown as Bag);
    return view;
  });

  function wrap(value: unknown): unknown {
    if (typeof value === 'function') return spyOf(value as AnyFunction);
    return isObject(value) && hasMethods(value) ? objectOf(value) : value;
  }

  return isObject(exports) && typeof exports !== 'function' ? objectOf(exports) : wrap(exports);
}

/** An object without methods is not wrapped, so that it keeps its identity. */
const hasMethods = (value: Bag): boolean =>
  isOrdinary(value) &&
  intendedKeys(value).some((key) => typeof memberOf(value, key)?.value === 'function');

/** Under `new`, Jest's spies call the wrapped function without `new`, on which a class throws. */
function callable(fn: AnyFunction): AnyFunction {
  if (!isClassText(tokensOf(fn))) return fn;
  return new Proxy(fn, {
    apply: (_fn, self, args) => (self instanceof fn ? Reflect.construct(fn, args) : fn(...args)),
  });
}
