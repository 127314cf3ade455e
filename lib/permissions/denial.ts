import { callingFile } from '../host/caller.js';
import { gloveboxError } from '../support/errors.js';

/** Something that is not allowed. The error is made where it is thrown, for its stack. */
export interface Denial {
  error(): Error;
}

/** For each error of a denial, the same error with another file to blame. */
const reissuers = new WeakMap<object, (importer: string) => Error>();

/** Without `importer`, the file that is running when the error is made takes the blame. */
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

/** Blames `importer` for what `task` is denied. A module that is being linked is on no stack. */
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
