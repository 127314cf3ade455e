import { checkString, codeOf } from '../errors.js';
import { hostProcess, isBuiltin, type NodeModule } from '../host/node-internals.js';
import { hostBuiltin, type Containment } from '../realm/containment.js';
import { setGlobal, type Realm } from '../realm/realm.js';
import { createView } from '../realm/view.js';
import type { Policy } from '../permissions/policy.js';
import type { Bag } from '../values.js';

interface Parts {
  realm: Realm;
  containment: Containment | undefined;
  policy: Policy | undefined;
  /** The sandbox's own `node:module`. */
  moduleBuiltin: () => object;
  /** Makes a request in the name of whichever file is calling. */
  requireFromCaller: (specifier: string) => unknown;
}

const ABSENT: unknown[] = ['MODULE_NOT_FOUND', 'ERR_UNKNOWN_BUILTIN_MODULE'];

/** Node's builtin modules as one sandbox sees them. */
export class Builtins {
  readonly #parts: Parts;
  #routedProcess: Bag | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    if (parts.containment) this.#route(parts.containment.builtin('process'));
  }

  /** `id` starts with `node:`. */
  get(id: string, isUnrestricted: boolean): unknown {
    const { containment, policy, moduleBuiltin } = this.#parts;
    const name = id.slice('node:'.length);
    let exports: object;
    if (name === 'module') exports = moduleBuiltin();
    else if (name === 'process' && (policy ?? this.#routedProcess)) exports = this.#process();
    else exports = containment?.builtin(name) ?? hostBuiltin(name);
    if (!policy || isUnrestricted) return exports;
    if (name !== 'process') return policy.guardBuiltin(name, exports);
    return policy.guardProcess(exports as Bag, () => this.#mainModule());
  }

  /**
   * Sends `process.getBuiltinModule` through the loader. Without `contain`, code expects the
   * host's very `process`, so it gets a stand-in only once there is a reason for one.
   */
  routeProcess(): void {
    const { policy, realm } = this.#parts;
    // Under permissions, `get` gives no other.
    if (policy ?? this.#routedProcess) return;
    const view = this.#process();
    if (realm.global.process === hostProcess) setGlobal(realm.global, 'process', view);
  }

  #process(): Bag {
    const real = hostProcess as unknown as Bag;
    return (
      this.#routedProcess ??
      this.#route(createView(real, { write: (key, value) => Reflect.set(real, key, value) }))
    );
  }

  /** The host's main module, as any `require` of this sandbox shows it. */
  #mainModule(): unknown {
    const { createRequire } = this.#parts.moduleBuiltin() as typeof NodeModule;
    return createRequire(__filename).main;
  }

  #route(view: Bag): Bag {
    const getBuiltinModule = (id: unknown): unknown => {
      checkString('id', id);
      try {
        return isBuiltin(id) ? this.#parts.requireFromCaller(id) : undefined;
      } catch (error) {
        // `mock.missing()` answers as a Node without that builtin would.
        if (ABSENT.includes(codeOf(error))) return undefined;
        throw error;
      }
    };
    Object.defineProperty(view, 'getBuiltinModule', { value: getBuiltinModule });
    return (this.#routedProcess = view);
  }
}
