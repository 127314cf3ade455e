import type { ImportGetter } from '../../../transformers/esm.js';
import type { Exposed } from '../../../transformers/internals.js';
import type { Intrinsics } from '../../environment/realm/realm.js';
import type { Subject } from './subject.js';

/** What rewritten code of any format calls. Each format adds members of its own. */
export class Runtime {
  constructor(
    readonly intrinsics: Intrinsics,
    readonly subject: Subject | undefined,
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

  /** An import that is about to be called. As in Node, the arguments are evaluated before it fails. */
  callee(value: unknown, getter: ImportGetter, name: string): unknown {
    return typeof value === 'function' ? value : this.#uncallable(getter, name);
  }

  #uncallable(getter: ImportGetter, name: string): unknown {
    const { TypeError } = this.intrinsics;
    return function refuse(): never {
      const problem = `${name} is not a ${new.target ? 'constructor' : 'function'}`;
      const cause = getter.explainCall?.();
      const error = new TypeError(cause ? `${problem}. ${cause}` : problem);
      Error.captureStackTrace(error, refuse);
      throw error;
    };
  }

  rename(fn: object, name: string): void {
    Object.defineProperty(fn, 'name', { value: name });
  }

  expose(exposed: Exposed): void {
    this.subject?.expose(exposed);
  }
}
