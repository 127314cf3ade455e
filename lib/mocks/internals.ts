import type { ExposedBinding } from '../../transformers/internals.js';
import { checkString, gloveboxError } from '../errors.js';
import { didYouMean } from '../near-misses.js';
import type { Untyped } from '../options/types.js';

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
  checkOpen: () => void,
): Internals {
  function find(name: string): ExposedBinding {
    checkOpen();
    checkString('name', name);
    if (!bindings) {
      const message = `The internals of ${filename} are not exposed. Load it with { internals: true }.`;
      throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message);
    }
    const binding = bindings.find(([own]) => own === name);
    if (binding) return binding;
    const names = bindings.map(([own]) => own);
    const hint = didYouMean(name, names) || ` It has: ${names.slice(0, 20).join(', ') || 'none'}.`;
    const message = `${filename} has no top-level binding '${name}'.${hint}`;
    throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message);
  }

  return {
    get<T>(name: string): T {
      const [, read, , isImport] = find(name);
      return (isImport ? (read() as () => unknown)() : read()) as T;
    },

    set(name, value) {
      const [, read, write, isImport] = find(name);
      const previous = read();
      let isUndone = false;
      write(isImport ? () => value : value);
      return () => {
        if (!isUndone) write(previous);
        isUndone = true;
      };
    },
  };
}
