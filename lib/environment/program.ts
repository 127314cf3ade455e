/**
 * A program that runs inside the test's process. Node keeps a process alive for its requests and its
 * referenced handles, and ends it at an uncaught error. `async_hooks` tells which of those are the program's.
 */
import type * as AsyncHooks from 'node:async_hooks';
import { sleep, uptime } from '../host/captured.js';
import { getBuiltin, hostProcess, mainGlobal, nodeProcess } from '../host/node-internals.js';
import { defineValue, type AnyFunction, type Bag } from '../support/values.js';
import {
  close,
  isPaused,
  isRequest,
  isSocket,
  keepsAlive,
  leaveToPool,
  type Holder,
  type Resource,
  type Work,
} from './resources.js';

/** What the host's `process` would have done, had the cause not been the program's. */
export interface Supervisor {
  /** One of `EVENTS`, with its arguments. The test runner does not hear it. */
  onEvent(event: string, args: unknown[]): void;
  /** A mock or an external module has called the host's `process.exit`. */
  exit(code: unknown): never;
  /** Whether the program has work that `async_hooks` does not show. */
  hasOtherWork(): boolean;
}

/** The events by which Node reports on running code, and the place of the promise in each. */
const EVENTS = new Map<unknown, number | undefined>([
  ['uncaughtException', undefined],
  ['uncaughtExceptionMonitor', undefined],
  ['warning', undefined],
  ['unhandledRejection', 1],
  ['rejectionHandled', 0],
]);

/** How long a result waits for the requests that an ended program has left, in seconds. */
const GRACE = 1;

const asyncHooks = (): typeof AsyncHooks =>
  getBuiltin('async_hooks') as unknown as typeof AsyncHooks;

/** The program whose code made a resource or a promise. */
const owners = new WeakMap<object, Program>();

/** The programs that may still have work. While there are any, the host is watched. */
const live = new Set<Program>();
let unwatch: (() => void)[] = [];

function ownerOf(resource: unknown): Program | undefined {
  const program = owners.get(resource as object);
  return program && live.has(program) ? program : undefined;
}

const running = (): Program | undefined => ownerOf(asyncHooks().executionAsyncResource());

/**
 * Node reports some errors only when it has left the callback. A microtask has had its `after` hook by
 * then, and a callback from another thread, such as a worker's exit, never gets one.
 */
let ownerOfLastMicrotask: Program | undefined;
const unfinished = new Map<number, Program>();

function ownerOfError(): Program | undefined {
  const isOutside = asyncHooks().executionAsyncId() === 0;
  return (
    running() ?? ownerOfLastMicrotask ?? (isOutside ? [...unfinished.values()].at(-1) : undefined)
  );
}

export class Program {
  /** Set when the event loop has turned for the program. Promises and ticks alone do not set it. */
  hasWorked = false;
  readonly #supervisor: Supervisor;
  /** By async id. */
  readonly #work = new Map<number, Work>();
  readonly #closed = new WeakSet<Work>();
  /** Work that has no resource: promises, and the requests of `fetch` with their sockets. */
  readonly #awaited = new Map<unknown, Holder | undefined>();

  constructor(supervisor: Supervisor) {
    this.#supervisor = supervisor;
    // Node opens these at their first use, which must not make them a program's.
    void [nodeProcess.stdout, nodeProcess.stderr];
    if (live.size === 0)
      unwatch = [Program.#watchResources(), Program.#watchFetch(), ...Program.#watchProcess()];
    live.add(this);
  }

  /** Whatever `task` starts belongs to the program. */
  enter<T>(task: () => T): T {
    const scope = new (asyncHooks().AsyncResource)('glovebox.run');
    owners.set(scope, this);
    return scope.runInAsyncScope(task);
  }

  /** Keeps the program alive until `promise` settles. */
  waitFor<T>(promise: Promise<T>): Promise<T> {
    this.#awaited.set(promise, undefined);
    return promise.finally(() => this.#awaited.delete(promise));
  }

  /** Resolves when a process would have ended by itself, or once `isOver` says so. */
  whenIdle(isOver: () => boolean): Promise<void> {
    return whenQuiet(() => {
      if (isOver()) return true;
      const isBusy = this.#hasWork || this.#supervisor.hasOtherWork();
      this.hasWorked ||= isBusy;
      return !isBusy;
    });
  }

  /** Closes what the end of a process would. */
  stop(): void {
    for (const socket of this.#awaited.values()) socket?.destroy?.();
    for (const work of [...this.#work.values()]) {
      if (this.#closed.has(work)) continue;
      this.#closed.add(work);
      close(work);
    }
  }

  /** Stops the program. Its errors stay hidden until its last request is over, even after `GRACE`. */
  async end(): Promise<void> {
    const isDrained = (): boolean => (this.enter(() => this.stop()), !this.#hasWork);
    const deadline = uptime() + GRACE;
    void whenQuiet(isDrained).then(() => {
      live.delete(this);
      if (live.size === 0) for (const undo of unwatch.splice(0)) undo();
    });
    while (live.has(this) && uptime() < deadline) await sleep(1);
  }

  get #hasWork(): boolean {
    return (
      [...this.#awaited.values()].some((socket) => !isPaused(socket)) ||
      [...this.#work.values()].some(keepsAlive)
    );
  }

  #add(id: number, type: string, resource: Resource): void {
    this.#work.set(id, { type, resource });
    // Since Node 24, a job of Web Crypto looks like a synchronous one until it gives its promise.
    const run = type.endsWith('REQUEST') ? resource.run : undefined;
    if (typeof run !== 'function') return;
    defineValue(resource, 'run', (...args: unknown[]): unknown => {
      const result: unknown = run.apply(resource, args);
      return result instanceof mainGlobal.Promise ? this.waitFor(result) : result;
    });
  }

  static #watchResources(): () => void {
    const hook = asyncHooks().createHook({
      init(id, type, trigger, resource: Resource) {
        // A server accepts a connection outside any callback.
        const program =
          running() ??
          (isSocket(type) ? [...live].find((each) => each.#work.has(trigger)) : undefined);
        if (!program) return void owners.delete(resource);
        owners.set(resource, program);
        if (type !== 'PROMISE') program.#add(id, type, resource);
      },
      before(id) {
        ownerOfLastMicrotask = undefined;
        for (const program of live) {
          const work = program.#work.get(id);
          if (!work) continue;
          unfinished.set(id, program);
          if (work.type === 'Immediate' || keepsAlive(work)) program.hasWorked = true;
        }
      },
      after(id) {
        const program = unfinished.get(id);
        const work = program && program.#work.get(id);
        unfinished.delete(id);
        ownerOfLastMicrotask = work?.type === 'Microtask' ? program : undefined;
        if (work && isRequest(work)) program.#work.delete(id);
      },
      destroy(id) {
        unfinished.delete(id);
        for (const program of live) program.#work.delete(id);
      },
    });
    hook.enable();
    return () => {
      hook.disable();
      ownerOfLastMicrotask = undefined;
      unfinished.clear();
    };
  }

  /** `fetch` may take a socket that the host or another run has opened, and tells no hook of it. */
  static #watchFetch(): () => void {
    const channels = getBuiltin('diagnostics_channel') as Record<string, AnyFunction>;
    const create = ({ request }: Bag): void => {
      const program = running();
      if (program) program.#awaited.set(request, undefined);
    };
    const send = ({ request, socket }: Bag): void => {
      leaveToPool(socket as Holder);
      for (const program of live)
        if (program.#awaited.has(request)) program.#awaited.set(request, socket as Holder);
    };
    const end = ({ request }: Bag): void => {
      for (const program of live) program.#awaited.delete(request);
    };
    const listeners = {
      'request:create': create,
      'client:sendHeaders': send,
      'request:trailers': end,
      'request:error': end,
    };
    const each = (method: string): void => {
      for (const [name, listener] of Object.entries(listeners))
        channels[method]!(`undici:${name}`, listener);
    };
    each('subscribe');
    return () => each('unsubscribe');
  }

  /** A listener would not do, as the test runner's own would hear the event too. */
  static #watchProcess(): (() => void)[] {
    const emit = (event: unknown, ...args: unknown[]): true | undefined => {
      if (!EVENTS.has(event)) return undefined;
      if (event === 'warning' && (args[0] as Error | undefined)?.name === 'GloveboxWarning')
        return undefined;
      const place = EVENTS.get(event);
      const program = place === undefined ? ownerOfError() : ownerOf(args[place]);
      if (!program) return undefined;
      // The monitor's event comes just before 'uncaughtException', with the same error.
      if (event !== 'uncaughtExceptionMonitor')
        program.enter(() => program.#supervisor.onEvent(event as string, args));
      return true;
    };
    const exit = (code: unknown): undefined => {
      const program = running();
      return program && program.#supervisor.exit(code);
    };
    return [intercept(nodeProcess, 'emit', emit), intercept(hostProcess, 'exit', exit)];
  }
}

/** Twice in a row, because a callback may start more work in the turn in which its request ends. */
async function whenQuiet(isQuiet: () => boolean): Promise<void> {
  for (let turns = 0; turns < 2; turns = isQuiet() ? turns + 1 : 0) await sleep(1);
}

/** Puts `first` before a method, which runs if `first` gives `undefined`. Returns the undo. */
export function intercept(target: object, key: string, first: AnyFunction): () => void {
  const own = Object.getOwnPropertyDescriptor(target, key);
  const earlier = Reflect.get(target, key) as AnyFunction;
  let isOn = true;
  const method: AnyFunction = function (...args) {
    return (isOn ? first(...args) : undefined) ?? earlier.apply(this, args);
  };
  Reflect.set(target, key, method);
  return () => {
    isOn = false;
    // Another tool may have wrapped it in turn, and that wrapper must stay.
    if (Reflect.get(target, key) !== method) return;
    if (own) Object.defineProperty(target, key, own);
    else Reflect.deleteProperty(target, key);
  };
}
