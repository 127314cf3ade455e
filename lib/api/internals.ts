import type { Activity } from '../environment/activity.js';
import { refuseMock } from '../options/check.js';
import type { Untyped } from '../options/types.js';
import { checkString, gloveboxError, messageOf } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';
import { once } from '../support/values.js';
import type { Bindings, Path } from './bindings.js';

/**
 * The variables of the module under test: its top-level bindings, `require` and `__dirname`, and the
 * globals that it uses. A name may go on to a member, as in `'config.db.host'`.
 */
export interface Internals {
  get<T = Untyped>(name: string): T;
  /** Replaces a variable for the module's own code too. Returns the function that puts it back. */
  set(name: string, value: unknown): () => void;
}

/** @internal `bindings` is `undefined` where the option is off. */
export function createInternals(
  filename: string,
  bindings: Bindings | undefined,
  activity: Activity,
): Internals {
  function find(text: string): Path {
    activity.checkOpen();
    checkString('name', text);
    if (!bindings) {
      const message = `The internals of ${filename} are not exposed. Load it with { internals: true }.`;
      throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message);
    }
    const path = bindings.parse(text);
    const name = path?.[0] ?? text;
    if (path && bindings.isUsed(name)) return path;
    const names = bindings.declared;
    const hint = didYouMean(name, names) || ` It has: ${names.slice(0, 20).join(', ') || 'none'}.`;
    const message = `${filename} has no top-level binding '${name}'.${hint}`;
    throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message);
  }

  /** A `using` cannot be written to, nor anything declared after a top-level `return`. */
  function attempt<T>(verb: string, name: string, access: () => T): T {
    try {
      return access();
    } catch (error) {
      const message = `Cannot ${verb} '${name}' in ${filename}: ${messageOf(error)}`;
      throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message, error);
    }
  }

  return {
    get<T>(name: string): T {
      const path = find(name);
      return attempt('read', name, () => bindings!.get(path) as T);
    },

    set(name, value) {
      refuseMock(value, `The replacement for '${name}'`);
      const path = find(name);
      return once(attempt('replace', name, () => bindings!.set(path, value)));
    },
  };
}
