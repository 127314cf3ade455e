import { promisify } from '../host/captured.js';
import { getBuiltin, isSpentTimer } from '../host/node-internals.js';
import { isObject, type AnyFunction, type Bag } from '../values.js';
import type { Activity } from './activity.js';

interface Handle {
  hasRef?: () => boolean;
  refresh?: () => unknown;
}

type Starter = (...args: unknown[]) => unknown;

const KINDS = ['Timeout', 'Interval', 'Immediate'];

/** Timer functions whose timers are tasks of one sandbox. */
export class Timers {
  readonly #activity: Activity;
  /** How to end the task of each running timer, by its handle. */
  readonly #running = new Map<unknown, () => void>();

  constructor(activity: Activity) {
    this.#activity = activity;
  }

  /** `setTimeout` and its kin. `source` is read at each call, so that a fake clock is obeyed. */
  callbackStyle(source: Bag): Bag {
    const functions: Bag = {};
    for (const kind of KINDS) {
      const [set, clear] = [`set${kind}`, `clear${kind}`];
      functions[set] = this.#setter(source, set, clear);
      functions[clear] = (handle: unknown): void => {
        (source[clear] as Starter)(handle);
        this.#running.get(handle)?.();
      };
      Object.defineProperty(functions[clear], 'name', { value: clear });
    }
    return functions;
  }

  /** The members of `node:timers/promises`. */
  promiseStyle(): Bag {
    const source = getBuiltin('timers/promises');
    const scheduler = source.scheduler as Record<'wait' | 'yield', Starter>;
    const call = (name: string, ...args: unknown[]): unknown => (source[name] as Starter)(...args);
    return {
      setTimeout: (delay: unknown, value: unknown, options: unknown) =>
        this.#abortable('setTimeout', options, (own) => call('setTimeout', delay, value, own)),
      setImmediate: (value: unknown, options: unknown) =>
        this.#abortable('setImmediate', options, (own) => call('setImmediate', value, own)),
      setInterval: (delay: unknown, value: unknown, options: unknown) =>
        this.#ticks(options, (own) => call('setInterval', delay, value, own)),
      scheduler: {
        wait: (delay: unknown, options: unknown) =>
          this.#abortable('scheduler.wait', options, (own) => scheduler.wait(delay, own)),
        yield: () => this.#abortable('scheduler.yield', {}, () => scheduler.yield()),
      },
    };
  }

  #setter(source: Bag, set: string, clear: string): Starter {
    const activity = this.#activity;
    const setter = (callback: unknown, ...rest: unknown[]): unknown => {
      const [start, cancel] = [source[set] as Starter, source[clear] as Starter];
      if (typeof callback !== 'function') return start(callback, ...rest);
      let end = (): void => {};
      const fire = function (this: unknown, ...args: unknown[]): void {
        if (set !== 'setInterval') end();
        try {
          (callback as AnyFunction).apply(this, args);
        } catch (error) {
          if (!activity.report(error)) throw error;
        }
      };
      const handle = start(fire, ...rest) as Handle;
      const watch = (): void => {
        end();
        const endTask = activity.start({
          what: set,
          keepsAlive: () => !isSpentTimer(handle) && (handle?.hasRef?.() ?? true),
          cancel: () => cancel(handle),
        });
        end = () => (endTask(), void this.#running.delete(handle));
        this.#running.set(handle, end);
      };
      watch();
      if (isObject(handle)) rewatchOnRefresh(handle, watch);
      return handle;
    };
    Object.defineProperty(setter, 'name', { value: set });
    if (set === 'setInterval') return setter;
    return Object.defineProperty(setter, promisify.custom, { get: () => this.promiseStyle()[set] });
  }

  /** Starts a task that `dispose()` ends through an abort signal, added to the caller's options. */
  #signalled(
    what: string,
    options: unknown,
  ): { own: unknown; end: () => void; signal: AbortSignal } {
    const controller = new AbortController();
    const { signal } = controller;
    const given = (isObject(options) ? options : {}) as { signal?: AbortSignal; ref?: boolean };
    const own = {
      ...given,
      signal: given.signal ? AbortSignal.any([given.signal, signal]) : signal,
    };
    const keepsAlive = (): boolean => given.ref !== false;
    const end = this.#activity.start({ what, keepsAlive, cancel: () => controller.abort() });
    return { own, end, signal };
  }

  async #abortable(what: string, options: unknown, start: Starter): Promise<unknown> {
    const { own, end, signal } = this.#signalled(what, options);
    try {
      return await start(own);
    } finally {
      end();
      if (signal.aborted) await forever();
    }
  }

  async *#ticks(options: unknown, start: Starter): AsyncGenerator<unknown> {
    const { own, end, signal } = this.#signalled('setInterval', options);
    try {
      yield* start(own) as AsyncIterable<unknown>;
    } finally {
      end();
      if (signal.aborted) await forever();
    }
  }
}

/** A cancelled timer never fires. A rejection instead would go unhandled in the disposed code. */
const forever = (): Promise<never> => new Promise(() => {});

/** `refresh()` starts a timer again even after it has fired. */
function rewatchOnRefresh(handle: Handle, watch: () => void): void {
  const { refresh } = handle;
  if (typeof refresh !== 'function') return;
  Reflect.defineProperty(handle, 'refresh', {
    configurable: true,
    writable: true,
    value(this: Handle): unknown {
      const result = refresh.call(this);
      watch();
      return result;
    },
  });
}
