import { argumentError } from '../errors.js';
import { sleep } from '../host/captured.js';
import { isObject, isPlainObject, type AnyFunction, type Bag } from '../values.js';
import type { Activity } from './activity.js';
import { createView } from './view.js';

/** A promise that knows whether anything has waited for it. `await` calls `then` on a subclass. */
class WatchedPromise extends Promise<unknown> {
  static override readonly [Symbol.species] = Promise;
  isHandled = false;

  override then<A = unknown, B = never>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isHandled = true;
    return super.then(onValue, onError);
  }
}

/** `Sandbox#track`: makes calls to host functions tasks of the sandbox. */
export class Tracker {
  /** The `this` given to the evaluation that is running, or that ran last. */
  evaluationThis: unknown;
  readonly #activity: Activity;
  readonly #tracked = new WeakMap<object, object>();

  constructor(activity: Activity) {
    this.#activity = activity;
  }

  track<T extends object>(target: T): T {
    if (!isObject(target)) throw argumentError('target', 'a function or an object', target);
    return this.#wrap(target, undefined, '') as T;
  }

  #wrap(target: object, owner: Bag | undefined, key: string): object {
    if (typeof target !== 'function') return this.#namespace(target as Bag);
    const fn = target as AnyFunction;
    const what = `${key || fn.name || 'a tracked function'}()`;
    return new Proxy(fn, {
      apply: (_fn, self, args: unknown[]) => this.#call(what, fn, owner ?? self, args),
    });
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
    let result: unknown;
    try {
      result = fn.apply(self, args);
    } catch (error) {
      end();
      throw error;
    }
    hasReturned = true;
    if (isObject(result) && typeof result.then === 'function') {
      end();
      return this.#watch(what, result as unknown as PromiseLike<unknown>);
    }
    if (!takesCallback) end();
    return result;
  }

  #callback(callback: AnyFunction, end: () => void, isLater: () => boolean): AnyFunction {
    const { evaluationThis } = this;
    const invoke = (given: unknown, args: unknown[]): unknown => {
      const outer = this.evaluationThis;
      this.evaluationThis = evaluationThis;
      try {
        return callback.apply(evaluationThis ?? given, args);
      } catch (error) {
        // Called back at once, it has a caller to throw to.
        if (!isLater()) throw error;
        return this.#activity.reportOrKeep(error);
      } finally {
        this.evaluationThis = outer;
        end();
      }
    };
    return function (...args) {
      return invoke(this, args);
    };
  }

  /** A rejection that the code handles is its own affair. One that it ignores fails `idle()`. */
  #watch(what: string, result: PromiseLike<unknown>): unknown {
    const end = this.#activity.start({ what });
    if (Object.prototype.toString.call(result) !== '[object Promise]') {
      // Another kind of thenable has methods of its own, which the caller needs.
      result.then(end, end);
      return result;
    }
    const watched = new WatchedPromise((resolve, reject) => result.then(resolve, reject));
    void Promise.prototype.then.call(watched, end, async (error: unknown) => {
      await sleep(0);
      if (!watched.isHandled) this.#activity.reportOrKeep(error);
      end();
    });
    return watched;
  }
}
