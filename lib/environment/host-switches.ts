/** Undoable changes to the host's loader: module hooks, require hooks and source map support. */
import { withCleanup } from '../host/captured.js';
import { NodeModule, nodeProcess, type ExtensionHandler } from '../host/node-internals.js';
import type { AnyFunction, Bag } from '../support/values.js';
import type { Activity } from './activity.js';
import { wrapCalls } from './realm/view.js';

/** Runs on the hooks thread. It calls the user's hooks until `isOff` is set, then skips them. */
const SWITCH = `let hooks, isOff;
export async function initialize(given) {
  isOff = given.isOff;
  const loaded = await import(given.url);
  await loaded.initialize?.(given.data);
  hooks = loaded;
}
const hook = (name) => (id, context, next) =>
  hooks?.[name] && !Atomics.load(isOff, 0) ? hooks[name](id, context, next) : next(id, context);
export const resolve = hook('resolve'), load = hook('load');`;

let switches = 0;

/** Calls `module.register`, which Node cannot undo. Returns a function that turns the hooks off. */
export function registerUntil(url: string, options: Bag | undefined): () => void {
  const isOff = new Int32Array(new SharedArrayBuffer(4));
  NodeModule.register(`data:text/javascript,${encodeURIComponent(`${SWITCH} // ${switches++}`)}`, {
    data: { url, isOff, data: options?.data },
    transferList: options?.transferList,
  });
  return () => void Atomics.store(isOff, 0, 1);
}

type Handler = ExtensionHandler | undefined;

/**
 * Maps each handler of a disposed sandbox to the handler that it replaced. Another sandbox's undo
 * would otherwise put the disposed handler back.
 */
const retired = new WeakMap<ExtensionHandler, Handler>();

function restoreHandler(extension: string, before: Handler, left: Handler): void {
  if (before === left) return;
  let handler = before;
  while (handler && retired.has(handler)) handler = retired.get(handler);
  if (NodeModule._extensions[extension] !== left) {
    if (left && left !== handler) retired.set(left, handler);
  } else if (handler) NodeModule._extensions[extension] = handler;
  else delete NodeModule._extensions[extension];
}

/** `require.extensions`. Changes go to the host, where hooks are looked up, until `dispose()`. */
export function containExtensions(onDispose: (undo: () => void) => void): object {
  const real = NodeModule._extensions;
  const changes = new Map<string, { before: Handler; left: Handler }>();
  const change = (key: string | symbol, apply: () => boolean): boolean => {
    const extension = key as string;
    const before = (changes.get(extension) ?? { before: real[extension] }).before;
    const isDone = apply();
    const isFirst = changes.size === 0;
    changes.set(extension, { before, left: real[extension] });
    if (isFirst) onDispose(undo);
    return isDone;
  };
  const undo = (): void => {
    for (const [extension, { before, left }] of changes) restoreHandler(extension, before, left);
    changes.clear();
  };
  return new Proxy(real, {
    set: (_, key, value) => change(key, () => Reflect.set(real, key, value)),
    defineProperty: (_, key, given) => change(key, () => Reflect.defineProperty(real, key, given)),
    deleteProperty: (_, key) => change(key, () => Reflect.deleteProperty(real, key)),
  });
}

/**
 * Node's source map support is one switch for the process. `holders` counts the calls by open
 * sandboxes that have set it, and `restore` returns it to its state before the first call.
 */
let holders = 0;
let restore: () => void;

/** To be called before a sandbox sets the switch. Returns the undo. */
function holdSourceMaps(): () => void {
  if (holders++ === 0) {
    const support = NodeModule.getSourceMapsSupport?.();
    const isOn = nodeProcess.sourceMapsEnabled;
    restore = () =>
      support
        ? NodeModule.setSourceMapsSupport!(isOn, support)
        : nodeProcess.setSourceMapsEnabled(isOn);
  }
  return () => void (--holders === 0 && restore());
}

/** Wraps a function that turns source maps on or off, so that `dispose()` undoes its effect. */
export const containSourceMapsSwitch = (set: AnyFunction, activity: Activity): AnyFunction =>
  wrapCalls(set, (fn, self, args) => {
    const release = holdSourceMaps();
    return withCleanup(
      () => fn.apply(self, args),
      () => activity.onClose(release),
    );
  });
