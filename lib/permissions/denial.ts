import { bareFunction } from '../environment/realm/view.js';
import { inspect } from '../host/captured.js';
import { callingFile } from '../host/helper-context.js';
import { gloveboxError } from '../support/errors.js';

/** Something that is not allowed. The error is made where it is thrown, for its stack. */
export interface Denial {
  error(): Error;
}

/** For each denial error, a function that makes the same error with another importer. */
const reissuers = new WeakMap<object, (importer: string) => Error>();

/** Without `importer`, the error names the file that is running when the error is made. */
export function deny(what: string, fix: string, importer?: string): Denial {
  return {
    error() {
      const file = importer ?? callingFile(undefined);
      const message = `Permission denied: ${file} asked for ${what}. To allow it, ${fix}.`;
      const error = gloveboxError('ERR_GLOVEBOX_DENIED', message);
      if (!importer) reissuers.set(error, (other) => deny(what, fix, other).error());
      return error;
    },
  };
}

/** Names `importer` in the denials of `task`, as a module that is being linked is on no stack. */
export function onBehalfOf<T>(importer: string, task: () => T): T {
  try {
    return task();
  } catch (error) {
    throw reissuers.get(error as object)?.(importer) ?? error;
  }
}

export const addEntry = (key: string, entry: string): string =>
  `add '${entry}' to permissions.${key}`;

export const setFlag = (key: string): string => `set permissions.${key} to true`;

export const evalDenial = (route: string): Denial =>
  deny(`code from a string, through ${route}`, setFlag('eval'));

/** What `await` and `console.log` look up on any value, without using it. */
const PROBES = new Set<unknown>(['then', Symbol.toStringTag, inspect.custom]);

/** Replaces a denied value of unknown shape. It can be held and compared; any use throws. */
export function standIn(denial: Denial, target: object = bareFunction()): object {
  const refuse = (): never => {
    throw denial.error();
  };
  const read = (_target: object, key: string | symbol): unknown => {
    // With this flag, a compiler's interop helpers pass the stand-in on unchanged.
    if (key === '__esModule') return true;
    if (key === 'default') return proxy;
    return PROBES.has(key) ? undefined : refuse();
  };
  // esbuild's helper makes a copy with the same prototype.
  const prototype = new Proxy({}, { get: read });
  const proxy: object = new Proxy(target, {
    get: read,
    getPrototypeOf: () => prototype,
    has: refuse,
    set: refuse,
    apply: refuse,
    construct: refuse,
  });
  return proxy;
}
