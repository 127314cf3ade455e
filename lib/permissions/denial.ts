import { gloveboxError } from '../errors.js';
import { callingFile } from '../host/caller.js';
import { inspect } from '../host/captured.js';
import { bareFunction, createView } from '../realm/view.js';

/** Something that is not allowed. The error is made where it is thrown, for its stack. */
export interface Denial {
  error(): Error;
}

/** Without `importer`, the file that is running when the error is made takes the blame. */
export function deny(what: string, remedy: string, importer?: string): Denial {
  return {
    error: () =>
      gloveboxError(
        'ERR_GLOVEBOX_DENIED',
        `Permission denied: ${importer ?? callingFile(undefined)} asked for ${what}. To allow it, ${remedy}.`,
      ),
  };
}

export const addEntry = (key: string, entry: string): string =>
  `add '${entry}' to permissions.${key}, and see that no '!' entry excludes it`;

export const setFlag = (key: string): string => `set permissions.${key} to true`;

/** What loaders, `await` and `console.log` look up on any value, without using it. */
const PROBES = new Set<unknown>([
  '__esModule',
  'default',
  'then',
  Symbol.toStringTag,
  inspect.custom,
]);

/**
 * What `onDenied: 'defer'` hands out. For a function it is a look-alike that can be extended and
 * wrapped, but not called. Anything else throws when it is touched.
 */
export function standInFor(real: unknown, denial: Denial): object {
  const refuse = (): never => {
    throw denial.error();
  };
  if (typeof real === 'function') {
    const read = (key: string | symbol): unknown => {
      const value: unknown = Reflect.get(real, key);
      const isOwnFunction = typeof value === 'function' && !(key in Function.prototype);
      return isOwnFunction ? standInFor(value, denial) : value;
    };
    return createView(real, { read, beforeCall: refuse });
  }
  return new Proxy(bareFunction(), {
    get: (_target, key) => (PROBES.has(key) ? undefined : refuse()),
    set: refuse,
    apply: refuse,
    construct: refuse,
  });
}
