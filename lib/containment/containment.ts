import type { EventEmitter } from 'node:events';
import { hostGlobal, TIMER_GLOBALS, withCleanup } from '../host/captured.js';
import { hostBuiltin, isBuiltin, NodeModule } from '../host/node-internals.js';
import { isStubOf } from '../host/stubs.js';
import { setGlobal } from '../realm/realm.js';
import { createView, wrapCalls } from '../realm/view.js';
import type { AnyFunction, Bag } from '../support/values.js';
import type { Activity } from './activity.js';
import { containEnvironment, envFileLoader, LAUNCHERS, type Launching } from './environment.js';
import { containListeners } from './listeners.js';
import { containExtensions } from './module-hooks.js';
import { promiseTimers } from './promise-timers.js';
import { holdSourceMaps } from './source-maps.js';
import { Timers } from './timers.js';

/** The members that may be modules of their own, as `fs.promises` is. */
const SUBMODULE_KEYS = new Set(NodeModule.builtinModules.map((name) => name.split('/')[1]));

/** The `contain` option: a sandbox's own views of the host's builtins, and its own timers. */
export class Containment {
  readonly #timers: Timers;
  readonly #activity: Activity;
  /** By the real object, because two names can lead to one: `path/posix` is `path`. */
  readonly #views = new Map<unknown, Bag>();
  /** By the real function, so that a stub which the test sets on the host later is obeyed. */
  readonly #launchers = new WeakMap<object, AnyFunction>();
  #extensions: object | undefined;

  constructor(activity: Activity) {
    this.#activity = activity;
    this.#timers = new Timers(activity, () => this.builtin('timers/promises'));
  }

  /** `followsHost`: timers and `console` lead to whatever the host's are at the time of use. */
  install(global: Bag, followsHost: boolean): void {
    const source = followsHost
      ? hostGlobal
      : Object.fromEntries([...TIMER_GLOBALS, 'console'].map((name) => [name, hostGlobal[name]]));
    for (const [name, value] of Object.entries(this.#timers.functionsOver(source))) {
      setGlobal(global, name, value);
    }
    setGlobal(global, 'process', this.builtin('process'));
    Object.defineProperty(global, 'console', {
      configurable: true,
      get: () =>
        source.console === hostBuiltin('console') ? this.builtin('console') : source.console,
      set: (value) => void setGlobal(global, 'console', value),
    });
  }

  builtin(name: string): Bag {
    const real = hostBuiltin(name);
    let view = this.#views.get(real);
    if (!view) {
      view = createView(real, { read: (key) => this.#member(name, real, key) });
      this.#views.set(real, view);
      this.#adapt(name, real, view);
    }
    return view;
  }

  /** `require.extensions`. */
  get extensions(): object {
    return (this.#extensions ??= containExtensions((undo) => this.onDispose(undo)));
  }

  onDispose(undo: () => void): void {
    this.#activity.onClose(undo);
  }

  /** For a function that turns Node's source maps on or off. */
  sourceMapsSwitch(set: AnyFunction): AnyFunction {
    return wrapCalls(set, (fn, self, args) => {
      const release = holdSourceMaps();
      return withCleanup(
        () => fn.apply(self, args),
        () => this.onDispose(release),
      );
    });
  }

  #member(name: string, real: Bag, key: string | symbol): unknown {
    const value = real[key];
    const view = this.#views.get(value);
    if (view || typeof key !== 'string') return view ?? value;
    if (typeof value === 'function') {
      const [launchers, wrap] = LAUNCHERS[name] ?? [];
      if (launchers?.includes(key)) return this.#launcher(value as AnyFunction, wrap!);
      if (name === 'process' && key === 'setSourceMapsEnabled')
        return this.#launcher(value as AnyFunction, (_, set) => this.sourceMapsSwitch(set));
      if (name === 'process' && key === 'loadEnvFile' && !isStubOf(key, value))
        return this.#launcher(value as AnyFunction, envFileLoader);
    }
    if (!SUBMODULE_KEYS.has(key)) return value;
    const subpath = `${name}/${key}`;
    const isSubmodule = isBuiltin(`node:${subpath}`) && hostBuiltin(subpath) === value;
    return isSubmodule ? this.builtin(subpath) : value;
  }

  #launcher(real: AnyFunction, wrap: Launching): AnyFunction {
    if (!this.#launchers.has(real)) this.#launchers.set(real, wrap(this.builtin('process'), real));
    return this.#launchers.get(real)!;
  }

  #adapt(name: string, real: Bag, view: Bag): void {
    if (name === 'timers') Object.assign(view, this.#timers.functionsOver(real));
    if (name === 'timers/promises') Object.assign(view, promiseTimers(real, this.#activity));
    if (name === 'process') {
      view.env = containEnvironment(real.env as Bag);
    }
    if (name === 'process' || name === 'cluster') {
      this.#activity.onClose(containListeners(real as unknown as EventEmitter, view));
    }
  }
}
