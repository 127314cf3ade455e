import type { Containment } from '../containment/containment.js';
import type { Policy } from '../decide/permissions/policy.js';
import { hostBuiltin } from '../host/node-internals.js';
import type { SandboxProcess } from './process.js';
import type { ModuleLoader } from './run/module-loader.js';

interface Parts {
  containment: Containment | undefined;
  policy: Policy | undefined;
  process: SandboxProcess;
}

/** Node's builtin modules as one sandbox sees them. */
export class Builtins {
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#parts = parts;
    this.#loader = loader;
  }

  /** `id` starts with `node:`. */
  get(id: string, isUnrestricted: boolean): unknown {
    const { containment, policy, process } = this.#parts;
    const name = id.slice('node:'.length);
    if (name === 'process' || name === 'module') process.routeThrough(this.#loader);
    if (name === 'process') return isUnrestricted ? process.unguarded : process.guarded;
    const exports =
      name === 'module'
        ? this.#loader.moduleBuiltin
        : (containment?.builtin(name) ?? hostBuiltin(name));
    return !policy || isUnrestricted ? exports : policy.guardBuiltin(name, exports);
  }
}
