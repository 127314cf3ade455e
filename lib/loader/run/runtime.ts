import type { ExposedBinding } from '../../../transformers/internals.js';
import type { Intrinsics } from '../../realm/realm.js';

/** What rewritten code of any format calls. Each format adds members of its own. */
export class Runtime {
  constructor(
    readonly intrinsics: Intrinsics,
    readonly owner: { exposed: ExposedBinding[] | undefined },
  ) {}

  /** Stands in for a constant or an import where the code assigns to one. */
  constant(read: () => unknown): object {
    const refuse = (): never => {
      const error = new this.intrinsics.TypeError('Assignment to constant variable.');
      Error.captureStackTrace(error, refuse);
      throw error;
    };
    return Object.defineProperty({}, 'value', { get: read, set: refuse });
  }

  rename(fn: object, name: string): void {
    Object.defineProperty(fn, 'name', { value: name });
  }

  /** Only the first instance of the module under test counts. */
  expose(bindings: ExposedBinding[]): void {
    this.owner.exposed ??= bindings;
  }
}
