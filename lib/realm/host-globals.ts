/** How each of the host's globals is given to a sandbox without being touched. */
import { hostGlobal, TIMER_GLOBALS } from '../host/captured.js';
import { isObject, type Bag } from '../support/values.js';
import { isEnumerable } from './realm.js';

/** What tests replace on their own global object, and expect loaded code to see replaced. */
export const FOLLOWED = new Set([
  ...TIMER_GLOBALS,
  ...['queueMicrotask', 'Date', 'performance', 'fetch', 'console'],
]);

/** Node's enumerable globals whose first read loads a module or warns. The rest are not enumerable. */
const LAZY = new Set(
  'atob btoa crypto localStorage navigator performance sessionStorage'.split(' '),
);

/** Whether even a property descriptor of the global should not be asked for. */
export const isLazy = (name: string, enumerable: boolean): boolean =>
  enumerable ? LAZY.has(name) : name !== 'Buffer' && name !== 'process' && !name.startsWith('__');

/**
 * A property that reads the host's global until it is written, or with `settles` until it is
 * read. It finds its sandbox through `this`, so that one descriptor serves them all.
 */
export function forwarder(name: string | symbol, settles: boolean): PropertyDescriptor {
  const enumerable = isEnumerable(hostGlobal, name as string);
  const define = (target: object, value: unknown): boolean =>
    Reflect.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
  return {
    enumerable,
    configurable: true,
    get(this: unknown) {
      const value = hostGlobal[name];
      if (settles && isObject(this) && Object.hasOwn(this, name)) define(this, value);
      return value;
    },
    set(this: Bag, value: unknown) {
      define(this, value);
    },
  };
}

/** Libraries keep under a symbol what their copies must share, as OpenTelemetry does its tracer. */
export function copySymbolGlobals(global: Bag): void {
  for (const key of Object.getOwnPropertySymbols(hostGlobal)) {
    const own = Object.getOwnPropertyDescriptor(hostGlobal, key);
    if (!own) continue;
    const copy = 'value' in own ? { ...own, writable: true } : forwarder(key, false);
    Object.defineProperty(global, key, { ...copy, configurable: true });
  }
}
