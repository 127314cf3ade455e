/** A sandbox's stand-in for `process`, its `process.env`, and the builtins that must use them. */
import { fs, withCleanup } from '../host/captured.js';
import {
  emptyListenerFields,
  getBuiltin,
  hostBuiltin,
  hostProcess,
  nodeProcess,
} from '../host/node-internals.js';
import { isStubOf } from '../host/stubs.js';
import { MAIN_MEMBERS, type Settings } from '../options/settings.js';
import type { ProcessOverrides } from '../options/types.js';
import { gloveboxError } from '../support/errors.js';
import { defineLazy, defineValue, type AnyFunction, type Bag } from '../support/values.js';
import type { Activity } from './activity.js';
import { containSourceMapsSwitch } from './host-switches.js';
import { containListeners } from './listeners.js';
import { ownGlobals, setGlobal, type Realm } from './realm/realm.js';
import { createView, wrapCalls, type Lens } from './realm/view.js';

/** The two members of `process` that lead to modules. */
export interface ModuleRoutes {
  getBuiltinModule(id: unknown): unknown;
  mainModule?: () => unknown;
}

/**
 * `process` as one sandbox sees it. Code gets the host's own object, unless an option or a mock of
 * a builtin needs a stand-in. The stand-in refers to no loader until `route` is called: the global
 * object holds `process`, and a context outlives its modules by many garbage collections, each of
 * which would copy all the modules.
 */
export class SandboxProcess {
  readonly #settings: Settings;
  readonly #realm: Realm;
  readonly #activity: Activity;
  /** Keyed by the real function, so that a stub which the test sets on the host later is used. */
  readonly #wrapped = new WeakMap<object, AnyFunction>();
  readonly #launching = new Map<string, Bag>();
  #standIn: Bag | undefined;
  #isRouted = false;

  /** `setVariables` collects the environment variables that code sets to differ from the host's. */
  constructor(settings: Settings, realm: Realm, activity: Activity, setVariables: Set<string>) {
    this.#settings = settings;
    this.#realm = realm;
    this.#activity = activity;
    const { contain, process: overrides, main, permissions } = settings;
    if (!contain && !overrides && !main && !permissions) return;

    const standIn = this.separate();
    if (contain) activity.onClose(containListeners(hostProcess, standIn));
    const { env = {}, ...members } = overrides ?? {};
    if (this.#hasOwnVariables) defineValue(standIn, 'env', createVariables(env, setVariables));
    for (const [name, value] of Object.entries(members)) defineValue(standIn, name, value);
  }

  /** The object that code gets, before permissions are applied. */
  get object(): Bag {
    return this.#standIn ?? hostBuiltin('process');
  }

  /** Gives the sandbox a stand-in, if it has none yet. */
  separate(): Bag {
    if (this.#standIn) return this.#standIn;
    const real = hostBuiltin('process');
    const standIn = (this.#standIn = createView(real, {
      read: (key) => this.member('process', key, real[key]),
      write: (key, value) => !this.#keepsWriteTo(key) && Reflect.set(real, key, value),
    }));
    // A `process` that the test gave in `globals` stays.
    if (this.#realm.global.process === real) setGlobal(ownGlobals(this.#realm), 'process', standIn);
    return standIn;
  }

  /** Points `getBuiltinModule` and `mainModule` at the sandbox, once code may use them. */
  route(findRoutes: () => ModuleRoutes): void {
    if (this.#isRouted || !this.#standIn) return;
    this.#isRouted = true;
    const { getBuiltinModule: value, mainModule: get } = findRoutes();
    if (!this.#settings.process?.getBuiltinModule)
      Object.defineProperty(this.#standIn, 'getBuiltinModule', { value });
    if (get) Object.defineProperty(this.#standIn, 'mainModule', { get });
  }

  /** The option `main`. `graph.entryPoint` is the program's file, once the test has loaded one. */
  actAsProgram(graph: { entryPoint: string | undefined }): void {
    const standIn = this.separate();
    const given = this.#settings.process ?? {};
    const [node = hostProcess.execPath, , ...args] = (given.argv ?? []) as unknown[];
    defineLazy(standIn, 'argv', () => [node, graph.entryPoint, ...args]);
    defineValue(standIn, 'exitCode', given.exitCode);
    if (given.exit) return;
    defineValue(standIn, 'exit', function exit(code: unknown = standIn.exitCode): never {
      const exitCode = (standIn.exitCode = Number(code ?? 0));
      const error = gloveboxError(
        'ERR_GLOVEBOX_EXIT',
        `The program called process.exit(${exitCode}).`,
      );
      throw Object.assign(error, { exitCode });
    });
  }

  /** Wraps a builtin's member that would use the host's `process.env`, to use the sandbox's. */
  member(builtin: string, key: string | symbol, value: unknown): unknown {
    if (typeof value !== 'function' || !this.#hasOwnVariables) return value;
    const known = this.#wrapped.get(value);
    if (known) return known;
    const wrapped = this.#wrap(builtin, String(key), value as AnyFunction);
    if (wrapped) this.#wrapped.set(value, wrapped);
    return wrapped ?? value;
  }

  /** A builtin without `contain`. Child processes and workers inherit the sandbox's variables. */
  builtin(name: string): Bag {
    const real = hostBuiltin(name);
    if (!this.#hasOwnVariables || !Object.hasOwn(LAUNCHERS, name)) return real;
    const lens: Lens = {
      read: (key) => this.member(name, key, real[key]),
      write: (key, value) => Reflect.set(real, key, value),
    };
    if (!this.#launching.has(name)) this.#launching.set(name, createView(real, lens));
    return this.#launching.get(name)!;
  }

  get #hasOwnVariables(): boolean {
    return this.#settings.contain || this.#settings.process !== undefined;
  }

  #keepsWriteTo(key: string | symbol): boolean {
    const { contain, process: overrides, main } = this.#settings;
    // Without `contain`, listeners are the host's, and `on` and `off` count them in fields of `this`.
    if (contain || overrides) return contain || !(key in emptyListenerFields());
    return main && MAIN_MEMBERS.includes(key as string);
  }

  #wrap(builtin: string, name: string, fn: AnyFunction): AnyFunction | undefined {
    const process = this.object;
    if (builtin === 'process') {
      if (name === 'loadEnvFile' && !isStubOf(name, fn)) return envFileLoader(process);
      const isSwitch = name === 'setSourceMapsEnabled' && this.#settings.contain;
      return isSwitch ? containSourceMapsSwitch(fn, this.#activity) : undefined;
    }
    if (!LAUNCHERS[builtin]?.includes(name)) return undefined;
    if (name !== 'Worker')
      return wrapCalls(fn, (real, self, args) =>
        inEnvironmentOf(process, () => real.apply(self, args)),
      );
    return new Proxy(fn, {
      construct: (_, args, newTarget) =>
        inEnvironmentOf(process, () => Reflect.construct(fn, args, newTarget) as object),
    });
  }
}

/** By builtin, the members that start a process or thread, which inherits `process.env`. */
export const LAUNCHERS: Partial<Record<string, string[]>> = {
  child_process: 'exec execSync execFile execFileSync fork spawn spawnSync'.split(' '),
  cluster: ['fork'],
  worker_threads: ['Worker'],
};

/** The host's variables with `given` laid over them. What is written stays in the view. */
function createVariables(
  given: NonNullable<ProcessOverrides['env']>,
  setVariables: Set<string>,
): Bag {
  const real = hostProcess.env as Bag;
  const view: Bag = createView(real, {
    write(key, value) {
      const text = `${value as string}`;
      if (typeof key === 'string' && text !== real[key]) setVariables.add(key);
      return defineValue(view, key, text);
    },
  });
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined) delete view[name];
    else defineValue(view, name, `${value}`);
  }
  return view;
}

/**
 * Lays the sandbox's variables over the host's while `task` runs. Node reads them natively, and
 * passing them as the option `env` would show a stub arguments that the code did not give.
 */
function inEnvironmentOf<T>(process: Bag, task: () => T): T {
  const { env } = nodeProcess;
  const own = { ...(process.env as NodeJS.ProcessEnv) };
  const before = { ...env };
  const changed = Object.keys({ ...before, ...own }).filter((name) => own[name] !== before[name]);
  const take = (values: NodeJS.ProcessEnv): void => {
    for (const name of changed) {
      if (values[name] === undefined) delete env[name];
      else env[name] = values[name];
    }
  };
  return withCleanup(
    () => (take(own), task()),
    () => take(before),
  );
}

/** `process.loadEnvFile`, whose real form writes to the host's environment natively. */
const envFileLoader = (process: Bag) =>
  function loadEnvFile(filename: unknown = '.env'): void {
    const parseEnv = getBuiltin('util').parseEnv as (text: string) => Bag;
    const variables = parseEnv(fs.readFileSync(filename as string, 'utf8'));
    for (const name in variables) (process.env as Bag)[name] ??= variables[name];
  };
