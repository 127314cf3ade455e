/**
 * A program that runs inside the test's process. Node keeps a process alive for its requests and its
 * referenced handles, and ends it at an uncaught error. `async_hooks` tells which of those are the program's.
 */
import type * as AsyncHooks from 'node:async_hooks';
import { sleep } from '../host/captured.js';
import { getBuiltin, isSpentTimer, nodeProcess } from '../host/node-internals.js';
import type { AnyFunction } from '../support/values.js';

type Failure = 'uncaughtException' | 'unhandledRejection';

/** What Node's own resources have. */
interface Resource {
  hasRef?(): boolean | undefined;
  unref?(): void;
  close?(): void;
  oncomplete?: unknown;
  ondone?: unknown;
  buffer?: unknown;
}

/** The program whose code made a resource or a promise. */
const owners = new WeakMap<object, Program>();

/** By async id, the program that has a resource outstanding. */
const outstanding = new Map<number, Program>();

const asyncHooks = (): typeof AsyncHooks =>
  getBuiltin('async_hooks') as unknown as typeof AsyncHooks;

/** The programs that may still have work. While there are any, the hook and the wrapper are on. */
const live = new Set<Program>();
let uninstall: (() => void) | undefined;

export class Program {
  readonly #resources = new Map<number, { type: string; resource: Resource }>();

  /** `onFailure` is told of each error that nothing caught, and the test runner is not. */
  constructor(readonly onFailure: (error: unknown, origin: Failure, promise?: unknown) => void) {
    live.add(this);
    uninstall ??= Program.#install();
  }

  /** Whatever `task` starts belongs to the program. */
  enter<T>(task: () => T): T {
    const scope = new (asyncHooks().AsyncResource)('glovebox.run');
    owners.set(scope, this);
    return scope.runInAsyncScope(task);
  }

  /** Whether it has a request or a handle that would keep a process alive. */
  get isBusy(): boolean {
    return [...this.#resources.values()].some(keepsAlive);
  }

  /** Resolves when a process would have ended by itself, or once `isOver` says so. */
  async whenIdle(isOver: () => boolean): Promise<void> {
    // Twice in a row, because a callback may start more work in the turn in which its request ends.
    for (let quietTurns = 0; quietTurns < 2 && !isOver();) {
      await sleep(1);
      quietTurns = this.isBusy ? 0 : quietTurns + 1;
    }
  }

  /** Lets go of what an ending process would. Errors from the requests that are left stay unseen. */
  async end(): Promise<void> {
    const release = (): boolean => {
      for (const [id, { type, resource }] of this.#resources) {
        if (!resource.hasRef?.()) continue;
        if (type.endsWith('SERVERWRAP')) resource.close!();
        else resource.unref?.();
        this.#forget(id);
      }
      return false;
    };
    release();
    await this.whenIdle(release);
    for (const id of this.#resources.keys()) this.#forget(id);
    live.delete(this);
    if (live.size === 0) uninstall = void uninstall?.();
  }

  #forget(id: number): void {
    this.#resources.delete(id);
    outstanding.delete(id);
  }

  static #install(): () => void {
    const { createHook, executionAsyncResource } = asyncHooks();
    const ownerOf = (resource: unknown): Program | undefined => {
      const program = owners.get(resource as object);
      return program && live.has(program) ? program : undefined;
    };
    const hook = createHook({
      init(id, type, _trigger, resource) {
        const program = ownerOf(executionAsyncResource());
        if (!program) return;
        owners.set(resource, program);
        if (type === 'PROMISE') return;
        program.#resources.set(id, { type, resource });
        outstanding.set(id, program);
      },
      after(id) {
        const program = outstanding.get(id);
        const entry = program && program.#resources.get(id);
        if (entry && isRequest(entry)) program.#forget(id);
      },
      destroy(id) {
        const program = outstanding.get(id);
        if (program) program.#forget(id);
      },
    }).enable();

    // A listener would not do, as the test runner's own would hear the error too.
    const target = nodeProcess as unknown as { emit: AnyFunction };
    const own = Object.getOwnPropertyDescriptor(target, 'emit');
    const earlier = target.emit;
    const emit = (target.emit = function (event, ...args): unknown {
      const isFailure = /^(?:uncaughtException(?:Monitor)?|unhandledRejection)$/.test(
        String(event),
      );
      const program =
        isFailure && ownerOf(event === 'unhandledRejection' ? args[1] : executionAsyncResource());
      if (!program) return earlier.call(this, event, ...args);
      if (event !== 'uncaughtExceptionMonitor')
        program.onFailure(args[0], event as Failure, args[1]);
      return true;
    });
    return () => {
      hook.disable();
      // Another tool may have wrapped it in turn, and that wrapper must stay.
      if (target.emit !== emit) return;
      if (own) Object.defineProperty(target, 'emit', own);
      else Reflect.deleteProperty(target, 'emit');
    };
  }
}

/** A request calls back once. A synchronous job of `crypto` is a resource too, and has no callback. */
const isRequest = ({ type, resource }: { type: string; resource: Resource }): boolean =>
  type === 'FSREQPROMISE' ||
  (!resource.hasRef && typeof (resource.oncomplete ?? resource.ondone) === 'function');

function keepsAlive(entry: { type: string; resource: Resource }): boolean {
  const { type, resource } = entry;
  // zlib's handle holds its input for as long as the thread pool works on it.
  if (type === 'ZLIB') return Boolean(resource.buffer);
  return resource.hasRef ? resource.hasRef() === true && !isSpentTimer(resource) : isRequest(entry);
}
