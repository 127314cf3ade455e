import type { Containment } from '../containment/containment.js';
import type { Policy } from '../decide/permissions/policy.js';
import { deny } from '../guards/denial.js';
import { hostBuiltin, hostProcess, isBuiltin, type NodeModule } from '../host/node-internals.js';
import { setGlobal, type Realm } from '../realm/realm.js';
import { createView } from '../realm/view.js';
import { checkString, codeOf } from '../support/errors.js';
import { defineLazy, type Bag } from '../support/values.js';

interface Parts {
  realm: Realm;
  containment: Containment | undefined;
  policy: Policy | undefined;
}

/** What leads from a builtin back to the sandbox's modules. */
export interface Routes {
  /** The sandbox's own `node:module`. */
  moduleBuiltin: () => object;
  /** Makes a request in the name of whichever file is calling. */
  requireFromCaller: (specifier: string) => unknown;
}

const ABSENT: unknown[] = ['MODULE_NOT_FOUND', 'ERR_UNKNOWN_BUILTIN_MODULE'];

/** Node's builtin modules as one sandbox sees them. */
export class Builtins {
  /**
   * Unset until code can have a use for them. The global `process` leads here, and a context
   * outlives its modules by many garbage collections, each of which would copy them all.
   */
  routes: Routes | undefined;
  readonly #parts: Parts;
  #routedProcess: Bag | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    if (parts.containment) this.#route(parts.containment.builtin('process'));
    if (parts.policy)
      defineLazy(parts.realm.global, 'process', () => this.get('node:process', false));
  }

  /** `id` starts with `node:`. */
  get(id: string, isUnrestricted: boolean): unknown {
    const { containment, policy } = this.#parts;
    const name = id.slice('node:'.length);
    let exports: object;
    if (name === 'module') exports = this.routes!.moduleBuiltin();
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
    const builtin = this.routes?.moduleBuiltin() as typeof NodeModule | undefined;
    return builtin?.createRequire(__filename).main;
  }

  #route(view: Bag): Bag {
    const getBuiltinModule = (id: unknown): unknown => {
      checkString('id', id);
      const { routes } = this;
      if (!routes)
        throw deny('process.getBuiltinModule by a computed name', 'spell it out').error();
      try {
        return isBuiltin(id) ? routes.requireFromCaller(id) : undefined;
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
