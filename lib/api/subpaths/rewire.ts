import type { Untyped } from '../../options/types.js';
import type { Bag } from '../../support/values.js';
import {
  bindingsOf,
  callingFile,
  createView,
  dropInSettings,
  isNamespace,
  isObject,
  requireSubject,
  takeRequirer,
} from '../internal.js';
import type { Bindings, Path, Undo } from '../internals.js';

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export beside `export =`
declare namespace rewire {
  interface RewiredModule {
    /** The value of a variable, or of a path such as `'config.port'`. */
    __get__<T = Untyped>(name: string): T;
    /** Replaces variables for this module alone, and returns the function that puts them back. */
    __set__(name: string, value: unknown): () => void;
    __set__(values: object): () => void;
    /** Replaces variables while a callback runs, or until its promise has settled. */
    __with__(name: string, value: unknown): (callback: () => unknown) => Untyped;
    __with__(values: object): (callback: () => unknown) => Untyped;
  }
}

const requirer = takeRequirer(module);

/** Loads a module afresh, and gives its exports with ways to reach its variables. */
function rewire<T = Record<string, Untyped>>(filename: string): rewire.RewiredModule & T {
  if (typeof filename !== 'string') throw new TypeError('Filename must be a string');
  const settings = dropInSettings(requirer ?? callingFile(rewire), {
    internals: true,
    policies: { copiesGlobals: true, skipsRunnerMocks: true },
  });
  const { engine, module } = requireSubject(filename, settings);
  const bindings = bindingsOf(engine);
  // A namespace is not extensible, so the accessors go on a view of it.
  const exports = isNamespace(module.exports) ? createView(module.exports as Bag) : module.exports;
  if (isObject(exports) && Object.isExtensible(exports)) {
    for (const [name, value] of Object.entries(accessorsOf(bindings, exports))) {
      Object.defineProperty(exports, name, { value, writable: true });
    }
  }
  return exports as rewire.RewiredModule & T;
}

/** rewire evaluates a name as a statement, in which the `node:` of `node:fs` is a label. */
const LABELS = /^(?:\s*[\w$]+\s*:)+/;

/** rewire evaluates a name inside a method of `exports`, so that is what `this` means. */
function accessorsOf(bindings: Bindings, exports: Bag): Bag {
  function pathOf(text: string): Path {
    const path = bindings.parse(text.replace(LABELS, ''));
    if (path) return path;
    throw new SyntaxError(`'${text}' is no name of a variable, nor a path such as 'a.b'`);
  }

  function read([name, ...members]: Path): unknown {
    if (name !== 'this' && !bindings.has(name)) throw notDefined(name);
    const root = name === 'this' ? exports : bindings.get([name]);
    return members.reduce((owner, member) => (owner as Bag)[member], root);
  }

  function __get__(name: unknown): unknown {
    if (!name || typeof name !== 'string')
      throw new TypeError('__get__ expects a non-empty string');
    return read(pathOf(name));
  }

  function replace(text: string, value: unknown): Undo {
    const [name, ...members] = pathOf(text);
    const last = members.pop();
    if (last === undefined) return replaceVariable(name, value);
    const owner = (): Bag => read([name, ...members]) as Bag;
    // rewire undoes by assigning the old value, so an absent member ends up as `undefined`.
    const previous = owner()[last];
    owner()[last] = value;
    return () => void (owner()[last] = previous);
  }

  function replaceVariable(name: string, value: unknown): Undo {
    if (name === 'this') throw new SyntaxError("'this' cannot be replaced, only its members");
    // Only an explicit "use strict" rejects an unknown name, so a move to ESM breaks no test.
    if (bindings.saysUseStrict && !bindings.isUsed(name) && !bindings.has(name))
      throw notDefined(name);
    return bindings.set([name], value);
  }

  function __set__(given: unknown, value?: unknown): Undo {
    const undos = entriesOf(given, value).map(([name, each]) => replace(name, each));
    return () => undos.toReversed().forEach((undo) => undo());
  }

  const __with__ =
    (given: unknown, value?: unknown) =>
    (callback: unknown): unknown => {
      if (typeof callback !== 'function')
        throw new TypeError('__with__ expects a callback function');
      const undo = __set__(given, value);
      let isWaiting = false;
      try {
        const result: unknown = callback();
        isWaiting = isObject(result) && typeof result.then === 'function';
        if (!isWaiting) return undefined;
        void (result as PromiseLike<unknown>).then(undo, undo);
        return result;
      } finally {
        if (!isWaiting) undo();
      }
    };

  return { __get__, __set__, __with__ };
}

const notDefined = (name: string): Error => new ReferenceError(`${name} is not defined`);

function entriesOf(given: unknown, value: unknown): [string, unknown][] {
  if (typeof given === 'object') {
    if (given && !Array.isArray(given)) return Object.entries(given);
    throw new TypeError('__set__ expects an object as env');
  }
  if (typeof given === 'string' && given) return [[given, value]];
  const object = given === '' ? '' : 'an environment object or ';
  throw new TypeError(`__set__ expects ${object}a non-empty string as a variable name`);
}

export = rewire;
