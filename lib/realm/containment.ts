import type { EventEmitter } from 'node:events';
import { hostGlobal } from '../host/captured.js';
import { getBuiltin, hostProcess, isBuiltin } from '../host/node-internals.js';
import { defineValue, type Bag } from '../values.js';
import type { Activity } from './activity.js';
import { TIMER_GLOBALS } from './host-globals.js';
import { containListeners } from './listeners.js';
import { setGlobal } from './realm.js';
import { Timers } from './timers.js';
import { createView } from './view.js';

/** The host's own exports of the builtin `name`, given without `node:`. */
export const hostBuiltin = (name: string): Bag =>
  name === 'process' ? (hostProcess as unknown as Bag) : getBuiltin(`node:${name}`);

/** The `contain` option: a sandbox's own views of the host's builtins, and its own timers. */
export class Containment {
  readonly #timers: Timers;
  readonly #activity: Activity;
  /** By the real object, because two names can lead to one: `path/posix` is `path`. */
  readonly #views = new Map<unknown, Bag>();

  constructor(activity: Activity) {
    this.#activity = activity;
    this.#timers = new Timers(activity);
  }

  /** `followsHost`: timers go to whatever the host's timer functions are at the time of the call. */
  install(global: Bag, followsHost: boolean): void {
    const source = followsHost
      ? hostGlobal
      : Object.fromEntries(TIMER_GLOBALS.map((name) => [name, hostGlobal[name]]));
    for (const [name, value] of Object.entries(this.#timers.callbackStyle(source))) {
      setGlobal(global, name, value);
    }
    setGlobal(global, 'process', this.builtin('process'));
  }

  builtin(name: string): Bag {
    const real = hostBuiltin(name);
    // The global `console` is the host's own, and must stay the same object as the module.
    if (name === 'console') return real;
    let view = this.#views.get(real);
    if (!view) {
      view = createView(real, { read: (key) => this.#member(name, real, key) });
      this.#views.set(real, view);
      this.#adapt(name, real, view);
    }
    return view;
  }

  #member(name: string, real: Bag, key: string | symbol): unknown {
    const value = real[key];
    const view = this.#views.get(value);
    if (view || typeof key !== 'string' || !/^[a-z][a-z\d]*$/.test(key)) return view ?? value;
    const subpath = `${name}/${key}`;
    const isSubmodule = isBuiltin(`node:${subpath}`) && hostBuiltin(subpath) === value;
    return isSubmodule ? this.builtin(subpath) : value;
  }

  #adapt(name: string, real: Bag, view: Bag): void {
    if (name === 'timers') Object.assign(view, this.#timers.callbackStyle(real));
    if (name === 'timers/promises') Object.assign(view, this.#timers.promiseStyle());
    if (name === 'process') view.env = containEnvironment(real.env as Bag);
    if (name === 'process' || name === 'cluster') {
      const cancel = containListeners(real as unknown as EventEmitter, view);
      this.#activity.onClose(cancel);
    }
  }
}

function containEnvironment(real: Bag): Bag {
  const view: Bag = createView(real, {
    write: (key, value) => defineValue(view, key, `${value as string}`),
  });
  return view;
}
