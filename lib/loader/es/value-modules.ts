/** The ways in which a value's properties become the exports of an ES module. */
import { describeMiss, lacks, missError } from '../../decide/mocks/misses.js';
import { defersDenials } from '../../guards/guard.js';
import { nodeTraits } from '../../host/node-internals.js';
import type { ValueModule } from '../../link/value-record.js';
import { isObject, once, type Bag } from '../../support/values.js';

const keysOf = (value: unknown): string[] =>
  isObject(value) ? Object.keys(value).filter((key) => key !== '__esModule') : [];

const memberOf = (value: unknown, name: string): unknown =>
  (value as Bag | null | undefined)?.[name];

/** Every property is an export, read live. `hasDefault` tells whether `default` is one of them. */
export function liveModule(load: () => unknown, hasDefault: (value: Bag) => unknown): ValueModule {
  return {
    isOpen: true,
    run: load,
    whole: load,
    names: () => [...new Set(['default', ...keysOf(load())])],
    read(name) {
      const value = load();
      // With `then`, the namespace would be taken for a promise. Only an export may cause that.
      if (name === 'then' && !(isObject(value) && Object.hasOwn(value, name))) return undefined;
      return name === 'default' && !(isObject(value) && hasDefault(value))
        ? value
        : memberOf(value, name);
    },
  };
}

/** Any name can be imported from a mock. Under `strict`, the use of one that it lacks throws. */
export function mockModule(load: () => unknown, key: string, isStrict: boolean): ValueModule {
  const module = liveModule(load, (value) => 'default' in value);
  return {
    ...module,
    readImport(name) {
      const value = module.read(name);
      const misses = value === undefined && isStrict && name !== 'default' && lacks(load(), name);
      if (misses) throw missError(key, load(), name);
      return value;
    },
    explainCall(name) {
      if (!lacks(load(), name)) return undefined;
      if (isStrict) throw missError(key, load(), name);
      return describeMiss(key, load(), name);
    },
  };
}

/**
 * `exports` may be guarded by permissions and hide members, so the names come from `unguarded`.
 * As in Node, a named export keeps its value through a later patch, until `sync`. Getters are left
 * until they are read: some load a module, or open standard input.
 */
export function builtinModule(exports: Bag, unguarded: unknown, isLive: boolean): ValueModule {
  const values = new Map<string, unknown>([['default', exports]]);
  const read = (name: string): unknown => (values.has(name) ? values.get(name) : exports[name]);
  const known = new Set<string>();
  const take = (readsGetters: boolean): void => {
    // A guard takes a listing for a copy, and would no longer refuse the import of a denied name.
    if (isLive || exports !== unguarded) return;
    for (const name of keysOf(exports)) known.add(name);
    for (const name of known) {
      const own = Object.getOwnPropertyDescriptor(exports, name);
      if (readsGetters || !own?.get) values.set(name, own && exports[name]);
    }
  };
  take(false);
  return {
    names: () => ['default', ...keysOf(unguarded)],
    whole: () => exports,
    read,
    sync: () => take(true),
    checkImport: exports === unguarded || defersDenials(exports) ? undefined : read,
  };
}

export function jsonModule(load: () => unknown): ValueModule {
  const value = once(load);
  return { run: value, names: () => ['default'], read: value };
}

/** As in Node: the names are those found in the text, and the values are taken once, after it ran. */
export function commonJsModule(
  load: () => unknown,
  namesInText: () => Iterable<string>,
): ValueModule {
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
