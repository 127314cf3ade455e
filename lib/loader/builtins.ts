import type { Containment } from '../containment/containment.js';
import { LAUNCHERS, launchingWith } from '../containment/environment.js';
import type { Policy } from '../decide/permissions/policy.js';
import { confineVm } from '../guards/vm.js';
import { hostBuiltin } from '../host/node-internals.js';
import type { Settings } from '../options/settings.js';
import type { Realm } from '../realm/realm.js';
import type { Bag } from '../support/values.js';
import type { SandboxProcess } from './process.js';
import type { ModuleLoader } from './run/module-loader.js';

interface Parts {
  settings: Settings;
  realm: Realm;
  containment: Containment | undefined;
  policy: Policy | undefined;
  process: SandboxProcess;
}

/** Node's builtin modules as one sandbox sees them. */
export class Builtins {
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;
  #vm: Bag | undefined;
  #launching: Map<string, Bag> | undefined;

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#parts = parts;
    this.#loader = loader;
  }

  /** `id` starts with `node:`. */
  get(id: string, isUnrestricted: boolean): unknown {
    const { realm, containment, policy, process } = this.#parts;
    const name = id.slice('node:'.length);
    if (name === 'process' || name === 'module') process.routeThrough(this.#loader);
    if (name === 'process') return isUnrestricted ? process.unguarded : process.guarded;
    const exports =
      name === 'module'
        ? this.#loader.moduleBuiltin
        : (containment?.builtin(name) ?? this.#uncontained(name));
    if (!policy || isUnrestricted) return exports;
    if (name !== 'vm') return policy.guardBuiltin(name, exports);
    // The code that it runs can name `process.getBuiltinModule`, where no file does.
    process.routeThrough(this.#loader);
    return policy.guardBuiltin(name, (this.#vm ??= confineVm(exports as Bag, realm.global)));
  }

  /** A child process or thread inherits the variables of the option `process`. */
  #uncontained(name: string): Bag {
    const { settings, process } = this.#parts;
    const real = hostBuiltin(name);
    if (!settings.process || !(name in LAUNCHERS)) return real;
    const views = (this.#launching ??= new Map<string, Bag>());
    if (!views.has(name)) views.set(name, launchingWith(process.unguarded, name, real));
    return views.get(name)!;
  }
}
