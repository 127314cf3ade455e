import type * as AsyncHooks from 'node:async_hooks';
import { withCleanup } from '../host/captured.js';
import { getBuiltin } from '../host/node-internals.js';
import { argumentError } from '../support/errors.js';
import {
  defineValue,
  isObject,
  isPlainObject,
  once,
  type AnyFunction,
  type Bag,
} from '../support/values.js';
import { onAsyncFailure, watchPromise, type Activity } from './activity.js';
import { createView, wrapCalls } from './realm/view.js';

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  isObject(value) && typeof value.then === 'function';

/** The `this` of the evaluation that the running code stems from, even across `await`. */
const evaluations = once(() => {
  const { AsyncLocalStorage } = getBuiltin('async_hooks') as unknown as typeof AsyncHooks;
  return new AsyncLocalStorage<{ tracker: Tracker; self: unknown }>();
});

/** `Sandbox#track`: makes calls to host functions tasks of the sandbox. */
export class Tracker {
  readonly #activity: Activity;
  readonly #tracked = new WeakMap<object, object>();
  readonly #fail = (error: unknown): void => this.#activity.reportOrKeep(error);
  #isInUse = false;

  constructor(activity: Activity) {
    this.#activity = activity;
  }

  track<T extends object>(target: T): T {
    if (!isObject(target)) throw argumentError('target', 'a function or an object', target);
    this.#isInUse = true;
    return this.#wrap(target, undefined, '') as T;
  }

  /** Runs an evaluation, whose tracked callbacks are to get `self` as their `this`. */
  withThis<T>(self: unknown, task: () => T): T {
    // Before Node 24, the first use of the storage slows down every promise in the process.
    return this.#isInUse ? evaluations().run({ tracker: this, self }, task) : task();
  }

  #wrap(target: object, owner: Bag | undefined, key: string): object {
    if (typeof target !== 'function') return this.#namespace(target as Bag);
    const fn = target as AnyFunction;
    const what = `${key || fn.name || 'a tracked function'}()`;
    return wrapCalls(fn, (real, self, args) => this.#call(what, real, owner ?? self, args));
  }

  #namespace(real: Bag): object {
    const members = new WeakMap<object, object>();
    const read = (key: string | symbol): unknown => {
      const value = real[key];
      if (typeof value !== 'function' && !isPlainObject(value)) return value;
      if (key === 'constructor') return value;
      if (!members.has(value)) members.set(value, this.#wrap(value, real, String(key)));
      return members.get(value);
    };
    if (!this.#tracked.has(real)) this.#tracked.set(real, createView(real, { read }));
    return this.#tracked.get(real)!;
  }

  #call(what: string, fn: AnyFunction, self: unknown, args: unknown[]): unknown {
    const end = this.#activity.start({ what });
    const callback = args.at(-1);
    const takesCallback = typeof callback === 'function';
    let hasReturned = false;
    if (takesCallback) {
      args[args.length - 1] = this.#callback(callback as AnyFunction, end, () => hasReturned);
    }
    let awaitsCallback = false;
    const call = (): unknown => {
      const result = fn.apply(self, args);
      hasReturned = true;
      if (isThenable(result)) return this.#watch(what, result);
      awaitsCallback = takesCallback;
      return result;
    };
    return withCleanup(call, () => awaitsCallback || end());
  }

  #callback(callback: AnyFunction, end: () => void, isLater: () => boolean): AnyFunction {
    const evaluation = evaluations().getStore();
    const invoke = (given: unknown, args: unknown[]): unknown => {
      try {
        const result =
          evaluation?.tracker === this
            ? this.withThis(evaluation.self, () => callback.apply(evaluation.self, args))
            : callback.apply(given, args);
        onAsyncFailure(callback, result, this.#fail);
        return result;
      } catch (error) {
        // A synchronous callback has a caller that can catch the error.
        if (!isLater()) throw error;
        return this.#fail(error);
      } finally {
        end();
      }
    };
    return function (...args) {
      return invoke(this, args);
    };
  }

  #watch(what: string, result: PromiseLike<unknown>): unknown {
    const end = this.#activity.start({ what });
    result.then(end, end);
    // A thenable that is no native promise may have other methods, which the caller needs.
    if (Object.prototype.toString.call(result) !== '[object Promise]') return result;
    const watched = watchPromise(result, this.#fail);
    // Keeps extra properties, such as the `child` of a promisified `exec`.
    for (const [key, value] of Object.entries(result)) defineValue(watched, key, value);
    return watched;
  }
}
