/** The ways in which a value's properties become the exports of an ES module. */
import { nodeTraits } from '../../host/node-internals.js';
import { isObject, once, type Bag } from '../../support/values.js';
import type { Namespace } from './namespace.js';

/** How a value that is no ES module of the sandbox looks to one that imports it. */
export interface ExportsView {
  names(): string[];
  read(name: string): unknown;
  /** Runs the module, in its turn. */
  run?(): void;
  /** The value as `require` would give it. */
  whole?(): unknown;
  /** A namespace that exists already. */
  namespace?: Namespace;
  /** Any name can be imported, and the names are not asked for before they are needed. */
  isOpen?: boolean;
  /** The names are a guess from the text, which an error about one should say. */
  isCommonJs?: boolean;
}

export const exportNamesOf = (value: unknown): string[] =>
  isObject(value) ? Object.keys(value).filter((key) => key !== '__esModule') : [];

/** Every property is an export, read live. `hasDefault` tells whether `default` is one of them. */
export function liveView(load: () => unknown, hasDefault: (value: Bag) => unknown): ExportsView {
  return {
    isOpen: true,
    run: load,
    whole: load,
    names: () => [...new Set(['default', ...exportNamesOf(load())])],
    read(name) {
      const value = load();
      // With `then`, the namespace would be taken for a promise. Only an export may cause that.
      if (name === 'then' && !(isObject(value) && Object.hasOwn(value, name))) return undefined;
      return name === 'default' && !(isObject(value) && hasDefault(value))
        ? value
        : (value as Bag | null | undefined)?.[name];
    },
  };
}

export function jsonView(load: () => unknown): ExportsView {
  const value = once(load);
  return { run: value, names: () => ['default'], read: value };
}

/** As in Node: the names are those found in the text, and the values are taken once, after it ran. */
export function commonJsView(
  load: () => unknown,
  namesInText: () => Iterable<string>,
): ExportsView {
  const wholeNames = nodeTraits.namesModuleExports ? ['default', 'module.exports'] : ['default'];
  const names = once(() => [...new Set([...wholeNames, ...namesInText()])]);
  const values = new Map<string, unknown>();
  return {
    isCommonJs: true,
    names,
    read: (name) => values.get(name),
    run() {
      const exports = load();
      for (const name of names()) {
        try {
          if (wholeNames.includes(name)) values.set(name, exports);
          else if (Object.hasOwn(exports as Bag, name)) values.set(name, (exports as Bag)[name]);
        } catch {
          // Node too leaves an export undefined when its getter throws.
        }
      }
    },
  };
}

export const namespaceView = (namespace: Bag): ExportsView => ({
  names: () => Object.keys(namespace),
  read: (name) => namespace[name],
  whole: () => namespace,
  namespace,
});
