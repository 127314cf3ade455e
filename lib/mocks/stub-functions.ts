import { isClassText, makesCalls } from '../../transformers/scan/functions.js';
import { scan } from '../../transformers/scan/scanner.js';
import type { Tokens } from '../../transformers/scan/tokens.js';
import { isProxy, promisify } from '../host/captured.js';
import { describe, gloveboxError, messageOf } from '../support/errors.js';
import {
  intendedKeys,
  isObject,
  memberOf,
  memoize,
  ownAndInherited,
  sourceOf,
  type AnyFunction,
  type Bag,
} from '../support/values.js';

/** Calls the test's `makeStub` or `makeSpy`. `who` names it in an error. */
export function makeFunction(who: string, make: () => unknown): AnyFunction {
  let made: unknown;
  try {
    made = make();
  } catch (error) {
    throw gloveboxError('ERR_GLOVEBOX_MOCK', `${who} threw: ${messageOf(error)}`, error);
  }
  if (typeof made === 'function') return made as AnyFunction;
  const message = `${who} returned ${describe(made)}. It must return a function.`;
  throw gloveboxError('ERR_GLOVEBOX_MOCK', message);
}

/**
 * `Object.prototype.toString` of a value. In a cycle, plain exports inherit from a proxy that warns
 * when an absent member is read, and `toString` would read `Symbol.toStringTag`.
 */
export function tagOf(value: object): string {
  const isWatched = isProxy(Object.getPrototypeOf(value)) && !(Symbol.toStringTag in value);
  return isWatched ? '[object Object]' : Object.prototype.toString.call(value);
}

export const tokensOf = (fn: unknown): Tokens => scan(sourceOf(fn));

type Settle = (value: unknown) => void;
type Form = (stub: AnyFunction, args: unknown[], resolve: Settle, reject: Settle) => void;

const withOutput: Form = (stub, args, resolve, reject) =>
  void stub(...args, (error: object | null, stdout: unknown, stderr: unknown) =>
    error ? reject(Object.assign(error, { stdout, stderr })) : resolve({ stdout, stderr }),
  );

/** Node's functions whose callback is not the last argument, or gets several values. */
const FORMS: Record<string, Form | undefined> = {
  exec: withOutput,
  execFile: withOutput,
  setImmediate: (stub, [value], resolve) => stub(() => resolve(value)),
  setTimeout: (stub, [delay, value], resolve) => stub(() => resolve(value), delay),
};

/** Gives the stub the `util.promisify.custom` behaviour of `real`, so that it calls the stub. */
export function keepPromisifiedForm(stub: AnyFunction, real: Bag): void {
  const form = Object.hasOwn(real, promisify.custom) && FORMS[String(real.name)];
  if (!form) return;
  const value = (...args: unknown[]): Promise<unknown> =>
    new Promise((resolve, reject) => form(stub, args, resolve, reject));
  Reflect.defineProperty(stub, promisify.custom, { value, configurable: true });
}

/** As opposed to an array, or an object whose state is in internal slots. */
export const isOrdinary = (value: object): boolean =>
  /^\[object (?:Object|Module)\]$/.test(tagOf(value));

/** Objects whose state is in internal slots cannot be copied, and are data rather than behaviour. */
const DATA = /^\[object (Date|RegExp|Error|(?:Weak)?(?:Map|Set)|Promise|\w*ArrayBuffer|URL)\]$/;

/** An instance of a subclass, such as a cache that extends `Map`, has behaviour to stub. */
export function isData(value: Bag): boolean {
  if (ArrayBuffer.isView(value)) return true;
  const tag = DATA.exec(tagOf(value))?.[1];
  return tag === 'Error' || (tag !== undefined && value.constructor?.name === tag);
}

export const hasMethods = (value: object): boolean =>
  intendedKeys(value).some((key) => typeof memberOf(value, key)?.value === 'function');

const isFreeOfCalls = memoize((getter: AnyFunction) => !makesCalls(tokensOf(getter)));

/** A getter that makes calls may load something lazily, so it is not run to find out. */
export function holdsFunction(real: Bag, getter: AnyFunction | undefined): boolean {
  try {
    return Boolean(getter && isFreeOfCalls(getter) && typeof getter.call(real) === 'function');
  } catch {
    return false;
  }
}

export function isClass(fn: Bag): boolean {
  const { prototype } = fn;
  if (!isObject(prototype) || /Generator/.test(String(fn[Symbol.toStringTag]))) return false;
  return (
    Reflect.ownKeys(prototype).some((key) => key !== 'constructor') ||
    [...ownAndInherited(prototype)].length > 1 ||
    isClassText(tokensOf(fn))
  );
}

/** Makes a stub work with `new` and `extends`. */
export function classFrom(stub: AnyFunction): AnyFunction {
  if (!Object.hasOwn(stub, 'prototype')) {
    // An arrow function is no constructor. The wrapper inherits its members, such as its calls.
    const wrapper = function (this: unknown, ...args: unknown[]): unknown {
      return stub.apply(this, args);
    };
    return Object.setPrototypeOf(wrapper, stub) as AnyFunction;
  }
  return new Proxy(stub, {
    construct(target, args, newTarget) {
      const instance = Reflect.construct(target, args, newTarget) as object;
      // sinon's stubs return an instance of the stub, even when a subclass is being constructed.
      const isOwn = Object.getPrototypeOf(instance) === target.prototype;
      if (isOwn) Reflect.setPrototypeOf(instance, newTarget.prototype as object);
      return instance;
    },
  });
}
