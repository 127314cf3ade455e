/** The ways in which a value's properties become the exports of an ES module. */
import type * as Lexer from 'cjs-module-lexer';
import { libraries } from '../../host/libraries.js';
import { nodeTraits } from '../../host/node-internals.js';
import { isObject, once, type Bag } from '../../values.js';
import type { ValueModule } from './value-record.js';

const keysOf = (value: unknown): string[] =>
  isObject(value) ? Object.keys(value).filter((key) => key !== '__esModule') : [];

const memberOf = (value: unknown, name: string): unknown =>
  (value as Bag | null | undefined)?.[name];

export const isNamespace = (value: unknown): value is Bag =>
  isObject(value) &&
  Object.getPrototypeOf(value) === null &&
  value[Symbol.toStringTag] === 'Module';

/** Every property is an export, read live. `hasDefault` tells whether `default` is one of them. */
export function liveModule(load: () => unknown, hasDefault: (value: Bag) => unknown): ValueModule {
  return {
    isOpen: true,
    run: load,
    names: () => [...new Set(['default', ...keysOf(load())])],
    read(name) {
      const value = load();
      return name === 'default' && !(isObject(value) && hasDefault(value))
        ? value
        : memberOf(value, name);
    },
  };
}

/** `exports` may be guarded by permissions and hide members, so the names come from `whole`. */
export function builtinModule(exports: unknown, whole: unknown): ValueModule {
  const read = (name: string): unknown => (name === 'default' ? exports : memberOf(exports, name));
  return {
    names: () => ['default', ...keysOf(whole)],
    read,
    checkImport: exports === whole ? undefined : read,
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

const lexed = new WeakMap<object, Lexer.Exports>();

/** What Node's own lexer finds in CommonJS: names, and the specifiers of modules passed on whole. */
export function lexExports(source: { code: string }): Lexer.Exports {
  if (!lexed.has(source)) {
    const { parse } = libraries.own('cjs-module-lexer') as typeof Lexer;
    try {
      lexed.set(source, parse(source.code));
    } catch {
      lexed.set(source, { exports: [], reexports: [] });
    }
  }
  return lexed.get(source)!;
}
