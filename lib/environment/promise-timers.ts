/** The members of `node:timers/promises`, with timers that are tasks of one sandbox. */
import { isPromiseTimerStub } from '../host/stubs.js';
import { isObject, type AnyFunction, type Bag } from '../support/values.js';
import type { Activity } from './activity.js';

/** Starts the real timer with the given options. */
type Starter = (options: unknown) => unknown;

interface AbortableTask {
  /** The caller's options, with a signal that `dispose()` aborts too. */
  options: unknown;
  /** Never resolves after `dispose()`. A rejection would go unhandled in the disposed code. */
  end(): Promise<never> | undefined;
}

/** `source` is the real module. It is read at each call, so that a fake clock is obeyed. */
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

/** A stub gets the code's own arguments, and so no signal by which `dispose()` could cancel it. */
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
  // Node has an error for these.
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
