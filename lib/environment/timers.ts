/** The timers of `contain`, with callbacks and with promises. Each is a task of one sandbox. */
import { promisify } from '../host/captured.js';
import { callbackKeyOf, isSpentTimer } from '../host/node-internals.js';
import { isFakeClock, isPromiseTimerStub, isTimerStub } from '../host/stubs.js';
import { isObject, type AnyFunction, type Bag } from '../support/values.js';
import { onAsyncFailure, type Activity } from './activity.js';

/** A timer that was started and is not known to be over. */
interface Running {
  /** Ends its task. */
  end(): void;
  /** Stops waiting for it, and leaves it for `dispose()` to clear. */
  release(): void;
  /** Clears it on the clock that it was started on. */
  cancel(): void;
}

const KINDS = ['Timeout', 'Interval', 'Immediate'];

/** `setTimeout`, `setInterval`, `setImmediate` and their `clear` functions, for one sandbox. */
export class Timers {
  readonly #activity: Activity;
  readonly #promised: () => Bag;
  readonly #running = new Map<unknown, Running>();
  /** The handles of running timers whose numeric id the code has read, keyed by that id as text. */
  readonly #handles = new Map<string, unknown>();
  #sweepsAt = 256;

  /** `promised` gives the sandbox's `node:timers/promises`. */
  constructor(activity: Activity, promised: () => Bag) {
    this.#activity = activity;
    this.#promised = promised;
  }

  /** `source` has the real functions. It is read at each call, so that a fake clock is obeyed. */
  functionsOver(source: Bag): Bag {
    const functions: Bag = {};
    for (const kind of KINDS) {
      const [set, clear] = [`set${kind}`, `clear${kind}`];
      functions[set] = (...args: unknown[]) => this.#start(source, kind, args);
      functions[clear] = (...args: unknown[]) => this.#clear(source[clear] as AnyFunction, args);
      for (const value of [set, clear]) Object.defineProperty(functions[value], 'name', { value });
      if (kind === 'Interval') continue;
      Object.defineProperty(functions[set], promisify.custom, { get: () => this.#promised()[set] });
    }
    return functions;
  }

  #start(source: Bag, kind: string, args: unknown[]): unknown {
    const [callback, ...rest] = args;
    const what = `set${kind}`;
    const [start, clear] = [source[what], source[`clear${kind}`]] as [AnyFunction, AnyFunction];
    if (typeof callback !== 'function') return start(...args);
    const activity = this.#activity;
    const running = this.#running;
    const fire = function (this: unknown, ...given: unknown[]): void {
      if (kind !== 'Interval') running.get(handle)?.end();
      runCallback(activity, callback as AnyFunction, this, given);
    };
    // A stub must see the code's own callback. If it starts a real timer, `fire` is swapped in.
    const isStub = isTimerStub(start);
    const handle = isStub ? start(...args) : start(fire, ...rest);
    const key = isStub ? callbackKeyOf(handle) : undefined;
    if (key && (handle as Bag)[key] === callback) (handle as Bag)[key] = fire;
    if (isStub && !key) {
      // A stub's timer cannot be watched. Its handle must not reach Node's `clear`: a number may be
      // the id of another timer, and a fake immediate corrupts Node's count of immediates.
      if (isFakeClock(clear) || (isObject(handle) && kind !== 'Immediate'))
        activity.onClose(() => void clear(handle));
      return handle;
    }

    // The timers of a fake clock that has been taken away will never fire.
    const isOrphan = (): boolean => 'clock' in start && source[what] !== start;
    const hasRef = (): boolean => (handle as Partial<NodeJS.Timeout> | null)?.hasRef?.() ?? true;
    let isReleased = false;
    const release = (): void => void (isReleased = true);
    const keepsAlive = (): boolean =>
      !isReleased && !isSpentTimer(handle) && !isOrphan() && hasRef();
    const cancel = (): void => void clear(handle);
    let id = isObject(handle) ? undefined : String(handle);
    const watch = (): void => {
      running.get(handle)?.end();
      const endTask = activity.start({ what, keepsAlive, cancel });
      const end = (): void => {
        endTask();
        running.delete(handle);
        if (id !== undefined) this.#handles.delete(id);
      };
      running.set(handle, { end, release, cancel });
      if (id !== undefined) this.#handles.set(id, handle);
    };
    this.#sweep();
    watch();
    // `refresh()` starts a timer again even after it has fired.
    afterCall(handle, 'refresh', watch);
    afterCall(handle, Symbol.toPrimitive, (primitive) => {
      id = String(primitive);
      if (running.has(handle)) this.#handles.set(id, handle);
    });
    return handle;
  }

  #clear(clear: AnyFunction, args: unknown[]): unknown {
    const [given] = args;
    const timer = this.#running.get(isObject(given) ? given : this.#handles.get(String(given)));
    if (!timer) return clear(...args);
    if (isTimerStub(clear)) {
      const result = clear(...args);
      // Only a real timer shows whether the stub cleared it, so `idle()` stops waiting for others.
      if (!callbackKeyOf(given)) timer.release();
      return result;
    }
    timer.cancel();
    return timer.end();
  }

  /** Forgets the timers that ended unseen, through `close()` or the host's `clearTimeout`. */
  #sweep(): void {
    if (this.#running.size < this.#sweepsAt) return;
    for (const [handle, timer] of this.#running) if (isSpentTimer(handle)) timer.end();
    this.#sweepsAt = 2 * this.#running.size + 256;
  }
}

function runCallback(activity: Activity, fn: AnyFunction, self: unknown, args: unknown[]): void {
  try {
    onAsyncFailure(fn, fn.apply(self, args), (error) => activity.reportOrThrow(error));
  } catch (error) {
    activity.reportOrThrow(error);
  }
}

/** Calls `notice` with the result of each call to the handle's method `key`, if there is one. */
function afterCall(handle: unknown, key: string | symbol, notice: (result: unknown) => void): void {
  const method = isObject(handle) ? handle[key] : undefined;
  if (typeof method !== 'function') return;
  Reflect.defineProperty(handle as object, key, {
    configurable: true,
    writable: true,
    value(this: unknown, ...args: unknown[]): unknown {
      const result: unknown = method.apply(this, args);
      notice(result);
      return result;
    },
  });
}

/** Starts the real timer with the given options. */
type Starter = (options: unknown) => unknown;

interface AbortableTask {
  /** The caller's options, with a signal that `dispose()` aborts too. */
  options: unknown;
  /** Never resolves after `dispose()`. A rejection would go unhandled in the disposed code. */
  end(): Promise<never> | undefined;
}

/**
 * The members of `node:timers/promises` for one sandbox. `source`, the real module, is read at each
 * call, so that a fake clock is obeyed.
 */
export function promiseTimers(source: Bag, activity: Activity): Bag {
  const call = (name: string, ...args: unknown[]): unknown =>
    (source[name] as AnyFunction)(...args);
  const scheduler = source.scheduler as Record<'wait' | 'yield', AnyFunction>;

  async function wait(what: string, given: unknown, start: Starter): Promise<unknown> {
    const { options, end } = startTask(activity, what, given);
    try {
      return await start(options);
    } finally {
      await end();
    }
  }

  const timers = {
    setTimeout: (delay: unknown, value: unknown, options: unknown) =>
      wait('setTimeout', options, (own) => call('setTimeout', delay, value, own)),
    setImmediate: (value: unknown, options: unknown) =>
      wait('setImmediate', options, (own) => call('setImmediate', value, own)),
    async *setInterval(delay: unknown, value: unknown, given: unknown) {
      const { options, end } = startTask(activity, 'setInterval', given);
      try {
        yield* call('setInterval', delay, value, options) as AsyncIterable<unknown>;
      } finally {
        await end();
      }
    },
    scheduler: {
      wait: (delay: unknown, options: unknown) =>
        wait('scheduler.wait', options, (own) => scheduler.wait(delay, own)),
      yield: () => wait('scheduler.yield', {}, () => scheduler.yield()),
    },
  };
  return {
    ...unlessStubbed(source, timers),
    scheduler: unlessStubbed(scheduler, timers.scheduler),
  };
}

/** Calls a stub with the code's own arguments, so without the signal that `dispose()` aborts. */
function unlessStubbed(source: Bag, tracked: Bag): Bag {
  const choosing = Object.entries(tracked).map(([name, fn]) => {
    const choose = (...args: unknown[]): unknown => {
      const current = source[name] as AnyFunction;
      const isStub = isPromiseTimerStub(name, current);
      return Reflect.apply(isStub ? current : (fn as AnyFunction), source, args);
    };
    return [name, Object.defineProperty(choose, 'name', { value: name })];
  });
  return Object.fromEntries(choosing) as Bag;
}

function startTask(activity: Activity, what: string, given: unknown = {}): AbortableTask {
  const { signal, ref } = (isObject(given) ? given : {}) as { signal?: AbortSignal; ref?: unknown };
  const isValid = isObject(given) && (signal === undefined || 'aborted' in Object(signal));
  // Invalid options are passed on, for Node to throw its own error.
  if (!isValid) return { options: given, end: () => undefined };

  const controller = new AbortController();
  const forward = (): void => controller.abort(signal!.reason);
  if (signal?.aborted) forward();
  signal?.addEventListener('abort', forward);
  let isCancelled = false;
  const endTask = activity.start({
    what,
    keepsAlive: () => ref !== false,
    cancel() {
      isCancelled = true;
      controller.abort();
    },
  });
  return {
    options: { ...given, signal: controller.signal },
    end() {
      endTask();
      signal?.removeEventListener('abort', forward);
      return isCancelled ? new Promise(() => {}) : undefined;
    },
  };
}
