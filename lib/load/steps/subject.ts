import type { Exposed } from '../../../transformers/internals.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import { defineLazy, defineValue, type Bag } from '../../support/values.js';

/** The one module under test of a `SandboxedModule`, with what it shows of itself as it runs. */
export class Subject {
  /** What it required or imported, by the id that it used. */
  readonly required: Bag = {};
  /** With `internals`, a scope around its code: globals that are replaced for it alone. */
  readonly overrides = Object.create(null) as Bag;
  #exposed: Exposed | undefined;

  constructor(readonly target: Target) {}

  /** Its variables, once it has started with `internals`. */
  get exposed(): Exposed {
    return this.#exposed ?? { declared: [], given: [], free: [], saysUseStrict: false };
  }

  /** Only its first instance counts. */
  expose(exposed: Exposed): void {
    this.#exposed ??= exposed;
  }

  noteRequire({ importer, specifier }: Request, exports: unknown): void {
    if (importer === this.target.id) defineValue(this.required, specifier, exports);
  }

  noteImport({ importer, specifier }: Request, read: () => unknown): void {
    if (importer === this.target.id) defineLazy(this.required, specifier, read);
  }
}
