import type { ExposedBinding } from '../../../transformers/internals.js';
import type { Target } from '../../resolve/resolver.js';
import type { Request } from '../../resolve/specifiers.js';
import { defineLazy, defineValue, type Bag } from '../../support/values.js';

/** The one module under test of a `SandboxedModule`, with what it shows of itself as it runs. */
export class Subject {
  /** What it required or imported, by the id that it used. */
  readonly required: Bag = {};
  #bindings: ExposedBinding[] | undefined;

  constructor(readonly target: Target) {}

  /** Its top-level bindings, once it has started with `internals`. */
  get bindings(): ExposedBinding[] {
    return this.#bindings ?? [];
  }

  /** Only its first instance counts. */
  expose(bindings: ExposedBinding[]): void {
    this.#bindings ??= bindings;
  }

  noteRequire({ importer, specifier }: Request, exports: unknown): void {
    if (importer === this.target.id) defineValue(this.required, specifier, exports);
  }

  noteImport({ importer, specifier }: Request, read: () => unknown): void {
    if (importer === this.target.id) defineLazy(this.required, specifier, read);
  }
}
