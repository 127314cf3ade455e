import { callingFile } from '../host/caller.js';
import { isBuiltin, type NodeModule } from '../host/node-internals.js';
import { confineVm } from '../permissions/vm.js';
import { checkString, codeOf } from '../support/errors.js';
import type { Bag } from '../support/values.js';
import type { ModuleLoader, Parts } from './steps/parts.js';

/** Node's builtin modules as one sandbox sees them. */
export class Builtins {
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;
  #vm: Bag | undefined;

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#parts = parts;
    this.#loader = loader;
  }

  /** `id` starts with `node:`. */
  get(id: string, isUnrestricted: boolean): unknown {
    const { realm, containment, policy, process } = this.#parts;
    const name = id.slice('node:'.length);
    const isGuarded = policy !== undefined && !isUnrestricted;
    // The code that `vm` runs can name `process.getBuiltinModule`, where no file does.
    if (name === 'process' || name === 'module' || (name === 'vm' && isGuarded))
      this.routeProcess();
    if (name === 'process') return isGuarded ? policy.guardProcess(process.object) : process.object;
    const exports =
      name === 'module' ? this.#loader.moduleBuiltin : (containment ?? process).builtin(name);
    if (!isGuarded) return exports;
    return policy.guardBuiltin(
      name,
      name === 'vm' ? (this.#vm ??= confineVm(exports as Bag, realm.global)) : exports,
    );
  }

  /** Has `process.getBuiltinModule` and `process.mainModule` answer from this sandbox. */
  routeProcess(): void {
    const { process, policy, settings } = this.#parts;
    const loader = this.#loader;
    // The main module, as any `require` of this sandbox shows it.
    const mainModule = (): unknown =>
      (loader.moduleBuiltin as typeof NodeModule).createRequire(__filename).main;
    process.route(() => ({
      getBuiltinModule: builtinGetter(loader),
      mainModule: policy || settings.main ? mainModule : undefined,
    }));
  }
}

const ABSENT: unknown[] = ['MODULE_NOT_FOUND', 'ERR_UNKNOWN_BUILTIN_MODULE'];

const builtinGetter = (loader: ModuleLoader) =>
  function getBuiltinModule(specifier: unknown): unknown {
    checkString('id', specifier);
    if (!isBuiltin(specifier)) return undefined;
    try {
      const importer = callingFile(undefined);
      return loader.require({ specifier, importer, mode: 'require' }, undefined);
    } catch (error) {
      // `mock.missing()` answers as a Node without that builtin would.
      if (ABSENT.includes(codeOf(error))) return undefined;
      throw error;
    }
  };
