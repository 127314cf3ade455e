/** Gives a sandbox the host's globals, without triggering those that Node loads lazily. */
import { hostGlobal, TIMER_GLOBALS } from '../../host/captured.js';
import { hostGlobalNames } from '../../host/node-internals.js';
import { isObject, type Bag } from '../../support/values.js';
import { isEnumerable } from './realm.js';

/** What tests replace on their own global object, and expect loaded code to see replaced. */
export const FOLLOWED = new Set([
  ...TIMER_GLOBALS,
  ...['queueMicrotask', 'Date', 'performance', 'fetch', 'console'],
]);

/** The enumerable globals whose first read loads a module or warns. Other lazy ones are hidden. */
const LAZY = new Set(
  'atob btoa crypto localStorage navigator performance sessionStorage'.split(' '),
);

/** Whether a global may be lazy, in which case even asking for its descriptor may load it. */
const isLazy = (name: string): boolean =>
  isEnumerable(hostGlobal, name) ? LAZY.has(name) : !name.startsWith('__');

/**
 * An accessor that reads the host's global until it is assigned. With `settles`, the first read
 * fixes the value too. It finds its sandbox through `this`, so one descriptor serves all sandboxes.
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

/** Copies of a library share state in symbol-keyed globals, as OpenTelemetry does its tracer. */
function copySymbolGlobals(global: Bag): void {
  for (const key of Object.getOwnPropertySymbols(hostGlobal)) {
    const own = Object.getOwnPropertyDescriptor(hostGlobal, key);
    if (!own) continue;
    const copy = 'value' in own ? { ...own, writable: true } : forwarder(key, false);
    Object.defineProperty(global, key, { ...copy, configurable: true });
  }
}

/** Which globals a context forwards and which it copies. `key` changes with the host's names. */
interface GlobalsLayout {
  key: string;
  forwarded: PropertyDescriptorMap;
  copied: string[];
}

const layouts = new Map<boolean, GlobalsLayout>();

/** These have a getter on the host, and are plain values inside. */
const ALWAYS_COPIED = new Set(['process', 'Buffer', 'console']);

function layoutFor(v8Names: ReadonlySet<string>, follows: boolean): GlobalsLayout {
  const names = hostGlobalNames();
  const key = `${names.join('\0')}\n${Object.keys(hostGlobal).join('\0')}`;
  const known = layouts.get(follows);
  if (known?.key === key) return known;
  const layout: GlobalsLayout = {
    key,
    forwarded: Object.create(null) as PropertyDescriptorMap,
    copied: [],
  };
  for (const name of names) {
    if (follows && FOLLOWED.has(name)) layout.forwarded[name] = forwarder(name, false);
    else if (v8Names.has(name)) continue;
    else if (ALWAYS_COPIED.has(name) || !isLazy(name)) layout.copied.push(name);
    else layout.forwarded[name] = forwarder(name, true);
  }
  layouts.set(follows, layout);
  return layout;
}

function describeCopy(name: string): PropertyDescriptor {
  const own = ALWAYS_COPIED.has(name)
    ? { value: hostGlobal[name] }
    : Object.getOwnPropertyDescriptor(hostGlobal, name);
  if (!own || !('value' in own)) return forwarder(name, !own);
  // sandboxed-module makes `process` enumerable, and code that copies `global` relies on it.
  const enumerable = name === 'process' || isEnumerable(hostGlobal, name);
  return { value: own.value, enumerable, writable: true, configurable: true };
}

/** Adds the host's globals that V8 does not provide. With `follows`, `FOLLOWED` ones stay live. */
export function copyHostGlobals(global: Bag, v8Names: ReadonlySet<string>, follows: boolean): void {
  const { forwarded, copied } = layoutFor(v8Names, follows);
  Object.defineProperties(global, forwarded);
  copied.forEach((name) => Object.defineProperty(global, name, describeCopy(name)));
  copySymbolGlobals(global);
  global.global = global;
  Object.defineProperty(global, Symbol.toStringTag, { value: 'global', configurable: true });
}
