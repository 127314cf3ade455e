import type { ExposedBinding } from '../../transformers/internals.js';
import type { Activity } from '../containment/activity.js';
import { refuseMock } from '../options/check.js';
import type { Untyped } from '../options/types.js';
import { checkString, gloveboxError, messageOf } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';

/** The top-level bindings of the module under test. */
export interface Internals {
  get<T = Untyped>(name: string): T;
  /** Replaces a binding for the module's own code too. Returns the function that puts it back. */
  set(name: string, value: unknown): () => void;
}

/** @internal `bindings` is `undefined` where the option is off. */
export function createInternals(
  filename: string,
  bindings: ExposedBinding[] | undefined,
  activity: Activity,
): Internals {
  function find(name: string): ExposedBinding[] {
    activity.checkOpen();
    checkString('name', name);
    if (!bindings) {
      const message = `The internals of ${filename} are not exposed. Load it with { internals: true }.`;
      throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message);
    }
    const found = bindings.filter(([own]) => own === name);
    if (found.length > 0) return found;
    const names = [...new Set(bindings.map(([own]) => own))];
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
      const [, read, , holdsGetter] = find(name)[0]!;
      return attempt('read', name, () => (holdsGetter ? (read() as () => T)() : (read() as T)));
    },

    set(name, value) {
      refuseMock(value, `The replacement for '${name}'`);
      const undos = find(name).map(([, read, write, holdsGetter]) =>
        attempt('replace', name, () => {
          const previous = read();
          write(holdsGetter ? () => value : value);
          return () => write(previous);
        }),
      );
      return () => {
        for (const undo of undos.splice(0)) undo();
      };
    },
  };
}
