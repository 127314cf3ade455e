import type { Containment } from '../containment/containment.js';
import type { Policy } from '../decide/permissions/policy.js';
import { deny } from '../guards/denial.js';
import { callingFile } from '../host/caller.js';
import { hostBuiltin, hostProcess, isBuiltin, type NodeModule } from '../host/node-internals.js';
import type { Settings } from '../options/settings.js';
import { ownGlobals, setGlobal, type Realm } from '../realm/realm.js';
import { createView } from '../realm/view.js';
import { checkString, codeOf } from '../support/errors.js';
import { defineLazy, type Bag } from '../support/values.js';
import { actAsProgram, layOver, viewForOverrides } from './process-overrides.js';
import type { ModuleLoader } from './run/module-loader.js';

interface Parts {
  settings: Settings;
  /** The file that the test loaded first. */
  entryPoint: () => string | undefined;
  realm: Realm;
  containment: Containment | undefined;
  policy: Policy | undefined;
}

const ABSENT: unknown[] = ['MODULE_NOT_FOUND', 'ERR_UNKNOWN_BUILTIN_MODULE'];

/**
 * `process` as one sandbox sees it. Two of its members load modules, and lead to the loader only
 * once code can have a use for them: the global object holds `process`, and a context outlives its
 * modules by many garbage collections, each of which would copy them all.
 */
export class SandboxProcess {
  readonly #parts: Parts;
  /** Without one, code gets the host's very `process`. */
  #view: Bag | undefined;
  #isRouted = false;

  constructor(parts: Parts) {
    const { settings, realm, containment, policy } = (this.#parts = parts);
    const { process: overrides, main } = settings;
    this.#view = containment?.builtin('process');
    if (overrides || main) {
      this.#view ??= viewForOverrides(overrides !== undefined);
      layOver(this.#view, overrides ?? {});
      if (main) actAsProgram(this.#view, overrides ?? {}, parts.entryPoint);
      setGlobal(ownGlobals(realm), 'process', this.#view);
    }
    if (!policy) return;
    this.#view ??= writingThrough(hostProcess);
    Object.defineProperty(this.#view, 'getBuiltinModule', { value: refuseComputedName });
    Object.defineProperty(this.#view, 'mainModule', { get: () => undefined, configurable: true });
    defineLazy(realm.global, 'process', () => this.guarded);
  }

  get unguarded(): Bag {
    return this.#view ?? hostBuiltin('process');
  }

  get guarded(): object {
    return this.#parts.policy?.guardProcess(this.unguarded) ?? this.unguarded;
  }

  /** Gives the sandbox a `process` of its own, so that mocks can answer its requests. */
  separate(): void {
    if (this.#view) return;
    const { realm } = this.#parts;
    this.#view = writingThrough(hostProcess);
    if (realm.global.process === hostProcess) setGlobal(ownGlobals(realm), 'process', this.#view);
  }

  routeThrough(loader: ModuleLoader): void {
    if (this.#isRouted || !this.#view) return;
    this.#isRouted = true;
    const { policy, settings } = this.#parts;
    if (!settings.process?.getBuiltinModule) {
      Object.defineProperty(this.#view, 'getBuiltinModule', { value: builtinGetter(loader) });
    }
    if (!policy && !settings.main) return;
    // The main module, as any `require` of this sandbox shows it.
    const get = (): unknown =>
      (loader.moduleBuiltin as typeof NodeModule).createRequire(__filename).main;
    Object.defineProperty(this.#view, 'mainModule', { get });
  }
}

const writingThrough = (real: object): Bag =>
  createView(real as Bag, { write: (key, value) => Reflect.set(real, key, value) });

function refuseComputedName(id: unknown): never {
  checkString('id', id);
  throw deny('process.getBuiltinModule by a computed name', 'write the name out').error();
}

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
