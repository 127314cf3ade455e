import type { EventEmitter } from 'node:events';
import { hostGlobal, TIMER_GLOBALS } from '../host/captured.js';
import { hostBuiltin, hostProcess, isBuiltin, NodeModule } from '../host/node-internals.js';
import type { AnyFunction, Bag } from '../support/values.js';
import type { Activity } from './activity.js';
import { containExtensions, containSourceMapsSwitch } from './host-switches.js';
import { containListeners } from './listeners.js';
import type { SandboxProcess } from './process.js';
import { setGlobal } from './realm/realm.js';
import { createView } from './realm/view.js';
import { promiseTimers, Timers } from './timers.js';

/** The members that may be modules of their own, as `fs.promises` is. */
const SUBMODULE_KEYS = new Set(NodeModule.builtinModules.map((name) => name.split('/')[1]));

/** The `contain` option: a sandbox's own views of the host's builtins, and its own timers. */
export class Containment {
  readonly #timers: Timers;
  readonly #activity: Activity;
  /** Keyed by the real object, because two names can share one: `path/posix` is `path`. */
  readonly #views = new Map<unknown, Bag>();
  readonly #process: SandboxProcess;
  #extensions: object | undefined;

  constructor(activity: Activity, process: SandboxProcess) {
    this.#process = process;
    this.#views.set(hostProcess, process.object);
    this.#activity = activity;
    this.#timers = new Timers(activity, () => this.builtin('timers/promises'));
  }

  /** With `followsHost`, the host's timers and `console` are looked up again at each use. */
  install(global: Bag, followsHost: boolean): void {
    const source = followsHost
      ? hostGlobal
      : Object.fromEntries([...TIMER_GLOBALS, 'console'].map((name) => [name, hostGlobal[name]]));
    for (const [name, value] of Object.entries(this.#timers.functionsOver(source))) {
      setGlobal(global, name, value);
    }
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

  /** Wraps a function that turns source maps on or off, so that `dispose()` undoes its effect. */
  sourceMapsSwitch(set: AnyFunction): AnyFunction {
    return containSourceMapsSwitch(set, this.#activity);
  }

  #member(name: string, real: Bag, key: string | symbol): unknown {
    const value = real[key];
    const view = this.#views.get(value);
    if (view || typeof key !== 'string') return view ?? value;
    if (!SUBMODULE_KEYS.has(key)) return this.#process.member(name, key, value);
    const subpath = `${name}/${key}`;
    const isSubmodule = isBuiltin(`node:${subpath}`) && hostBuiltin(subpath) === value;
    return isSubmodule ? this.builtin(subpath) : value;
  }

  #adapt(name: string, real: Bag, view: Bag): void {
    if (name === 'timers') Object.assign(view, this.#timers.functionsOver(real));
    if (name === 'timers/promises') Object.assign(view, promiseTimers(real, this.#activity));
    if (name === 'cluster') {
      this.#activity.onClose(containListeners(real as unknown as EventEmitter, view));
    }
  }
}
