import { sleep, uptime } from '../host/captured.js';
import { callSites } from '../host/helper-context.js';
import { gloveboxError } from '../support/errors.js';
import { isAsync } from '../support/values.js';

/** Something that a sandbox has started and that has not ended. */
export interface Task {
  what: string;
  /** Whether Node would stay alive for it. Default: yes. */
  keepsAlive?: () => boolean;
  cancel?: () => void;
}

/** The outstanding work of one sandbox: what `idle()` waits for and `dispose()` cancels. */
export class Activity {
  readonly #tasks = new Map<Task, NodeJS.CallSite | undefined>();
  readonly #waiters = new Set<(error: unknown) => void>();
  #unreported: { error: unknown } | undefined;
  #isClosed = false;

  /** `placeOf` gives a frame's place in the user's source. */
  constructor(readonly placeOf: (site: NodeJS.CallSite) => string) {}

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** The tasks that `idle()` would wait for now. */
  get pending(): Task[] {
    return [...this.#tasks.keys()].filter((task) => task.keepsAlive?.() ?? true);
  }

  checkOpen(): void {
    if (!this.#isClosed) return;
    const message = 'This sandbox has been disposed of. Make a new one.';
    throw gloveboxError('ERR_GLOVEBOX_DISPOSED', message);
  }

  /** Returns the function that ends the task. After `close()`, a task is cancelled at once. */
  start(task: Task): () => void {
    if (this.#isClosed) task.cancel?.();
    else this.#tasks.set(task, startingSite());
    return () => void this.#tasks.delete(task);
  }

  /** Registers a clean-up for `dispose()`, which `idle()` does not wait for. */
  onClose(cancel: () => void): void {
    if (this.#isClosed) cancel();
    else this.#tasks.set({ what: '', keepsAlive: () => false, cancel }, undefined);
  }

  /** Rejects the `idle()` calls that are waiting. Returns `false` if there are none. */
  report(error: unknown): boolean {
    for (const reject of this.#waiters) reject(error);
    const wasHeard = this.#waiters.size > 0;
    this.#waiters.clear();
    return wasHeard;
  }

  /** Like `report`, but throws the error if no `idle()` call is waiting. */
  reportOrThrow(error: unknown): void {
    if (!this.report(error)) throw error;
  }

  /** Like `report`, but if no `idle()` call is waiting, the next call gets the error. */
  reportOrKeep(error: unknown): void {
    if (!this.report(error)) this.#unreported ??= { error };
  }

  idle(timeout = Infinity): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiters.add(reject);
      if (this.#unreported) this.report(this.#unreported.error);
      this.#unreported = undefined;
      this.#watch(timeout, () => this.#waiters.has(reject))
        .finally(() => this.#waiters.delete(reject))
        .then(resolve, reject);
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const task of this.#tasks.keys()) task.cancel?.();
    this.#tasks.clear();
  }

  /**
   * Polls after each turn of the event loop, so that promise callbacks can start more tasks first.
   * A timer can stop counting without any event (`close`, `unref`), so only polling works.
   */
  async #watch(timeout: number, isWanted: () => boolean): Promise<void> {
    const deadline = uptime() + timeout / 1000;
    let wasQuiet = false;
    while (isWanted()) {
      await sleep(1);
      const { pending } = this;
      // It takes two quiet turns: a rejection is unhandled only a turn after its task ends.
      if (wasQuiet && pending.length === 0) return;
      wasQuiet = pending.length === 0;
      if (wasQuiet || uptime() < deadline) continue;
      const lines = pending.map((task) => {
        const site = this.#tasks.get(task);
        return `\n  ${task.what}${site ? `, started at ${this.placeOf(site)}` : ''}`;
      });
      throw gloveboxError(
        'ERR_GLOVEBOX_IDLE_TIMEOUT',
        `The sandbox is not idle after ${timeout} ms. Still pending:${lines.join('')}`,
      );
    }
  }
}

/** The innermost frame that is not this package's or Node's: a file's, or evaluated code's. */
function startingSite(): NodeJS.CallSite | undefined {
  return callSites(8, startingSite).find((site) => {
    const name = site.getFileName();
    return name && name !== __filename && !name.startsWith('node:');
  });
}

/**
 * A promise that records whether it has a handler, as do the promises chained to it. `await` is
 * recorded too, because it calls `then` on a subclass of `Promise`.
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
 * A promise that settles as `source` does. A rejection that the code does not handle goes to
 * `onIgnored` a turn later, when Node would report it as unhandled.
 */
export const watchPromise = (
  source: PromiseLike<unknown>,
  onIgnored: (error: unknown) => void,
): Promise<unknown> => WatchedPromise.of(source, onIgnored);

/** Passes an async function's rejection to `fail`. Any other promise may be handled elsewhere. */
export function onAsyncFailure(fn: object, result: unknown, fail: (error: unknown) => void): void {
  if (!isAsync(fn)) return;
  (result as Promise<unknown> | undefined)?.catch?.(fail);
}
