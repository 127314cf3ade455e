import { callingFile } from '../host/caller.js';
import { withCleanup } from '../host/captured.js';
import { gloveboxError } from '../support/errors.js';

/** Something that is not allowed. The error is made where it is thrown, for its stack. */
export interface Denial {
  error(): Error;
}

let linking: string | undefined;

/** Without `importer`, the file that is running when the error is made takes the blame. */
export function deny(what: string, fix: string, importer?: string): Denial {
  return {
    error() {
      const file = importer ?? linking ?? callingFile(undefined);
      const message = `Permission denied: ${file} asked for ${what}. To allow it, ${fix}.`;
      return gloveboxError('ERR_GLOVEBOX_DENIED', message);
    },
  };
}

/** Blames `importer` for what `task` is denied. A module that is being linked is on no stack. */
export function onBehalfOf<T>(importer: string, task: () => T): T {
  const outer = linking;
  linking = importer;
  return withCleanup(task, () => (linking = outer));
}

export const addEntry = (key: string, entry: string): string =>
  `add '${entry}' to permissions.${key}`;

export const setFlag = (key: string): string => `set permissions.${key} to true`;

export const evalDenial = (route: string): Denial =>
  deny(`code from a string, through ${route}`, setFlag('eval'));
