import { sleep } from '../host/captured.js';

/**
 * A promise that knows whether anything has waited for it, and so do those chained to it.
 * `await` calls `then` on a subclass.
 */
class WatchedPromise extends Promise<unknown> {
  static override readonly [Symbol.species] = Promise;
  #isHandled = false;
  #onIgnored!: (error: unknown) => void;

  static of(source: PromiseLike<unknown>, onIgnored: (error: unknown) => void): WatchedPromise {
    const watched = new WatchedPromise((resolve, reject) => source.then(resolve, reject));
    watched.#onIgnored = onIgnored;
    void Promise.prototype.then.call(watched, undefined, async (error: unknown) => {
      await sleep(0);
      if (!watched.#isHandled) onIgnored(error);
    });
    return watched;
  }

  override then<A = unknown, B = never>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#isHandled = true;
    return WatchedPromise.of(super.then(onValue, onError), this.#onIgnored) as Promise<A | B>;
  }
}

/**
 * A promise that settles as `source` does. A rejection that the code handles is its own affair.
 * One that it ignores goes to `onIgnored` a turn later, where Node would call it unhandled.
 */
export const watchPromise = (
  source: PromiseLike<unknown>,
  onIgnored: (error: unknown) => void,
): Promise<unknown> => WatchedPromise.of(source, onIgnored);

/** Only the promise of an async function is sure to have no other taker. */
export function onAsyncFailure(fn: object, result: unknown, fail: (error: unknown) => void): void {
  if (Reflect.get(fn, Symbol.toStringTag) !== 'AsyncFunction') return;
  (result as Promise<unknown> | undefined)?.catch?.(fail);
}
