/** A sandbox's own `process.env`, and the parts of Node that have to use it. */
import { fs, withCleanup } from '../host/captured.js';
import { getBuiltin, nodeProcess } from '../host/node-internals.js';
import { createView, wrapCalls } from '../realm/view.js';
import { defineValue, isObject, type AnyFunction, type Bag } from '../support/values.js';

/** The members of builtin modules that start a process, which inherits `process.env`. */
export const SPAWNERS: Partial<Record<string, string[]>> = {
  child_process: 'exec execSync execFile execFileSync fork spawn spawnSync'.split(' '),
  cluster: ['fork'],
};

export function containEnvironment(real: Bag): Bag {
  const view: Bag = createView(real, {
    write: (key, value) => defineValue(view, key, `${value as string}`),
  });
  return view;
}

/** Puts `env` in the options of `(command, args?, options?, callback?)`, unless they have one. */
function withEnv([command, ...rest]: unknown[], env: unknown): unknown[] {
  const at = rest.findIndex((value) => typeof value === 'object' && value && !Array.isArray(value));
  if (at >= 0) {
    const options = rest[at] as Bag;
    return [command, ...rest.with(at, { ...options, env: options.env || env })];
  }
  const given = rest.filter((value) => value !== undefined && value !== null);
  const callback = typeof given.at(-1) === 'function' ? [given.pop()] : [];
  return [command, ...given, { env }, ...callback];
}

/**
 * Without the option `env`, Node 24.24 takes the real environment natively. `cluster.fork` has no
 * such option, but reads `process.env` during the call, and runs none of the caller's code meanwhile.
 */
export const spawningWith = (process: Bag, spawn: AnyFunction): AnyFunction =>
  wrapCalls(spawn, (fn, self, args) => {
    const { env } = nodeProcess;
    nodeProcess.env = { ...(process.env as NodeJS.ProcessEnv) };
    return withCleanup(
      () => fn.apply(self, withEnv(args, nodeProcess.env)),
      () => (nodeProcess.env = env),
    );
  });

/** A thread copies the environment natively, unless it is given one. */
export const workerWith = (process: Bag, Worker: AnyFunction): AnyFunction =>
  new Proxy(Worker, {
    construct(_, [filename, options = {}]: unknown[], newTarget) {
      const inherits = isObject(options) && (options.env ?? undefined) === undefined;
      const own = inherits ? { ...options, env: { ...(process.env as Bag) } } : options;
      return Reflect.construct(Worker, [filename, own], newTarget) as object;
    },
  });

/** `process.loadEnvFile`, whose real form writes to the host's environment natively. */
export const envFileLoader = (process: Bag) =>
  function loadEnvFile(filename: string | URL = '.env'): void {
    const parseEnv = getBuiltin('util').parseEnv as (text: string) => Bag;
    const variables = parseEnv(fs.readFileSync(filename, 'utf8'));
    for (const name in variables) (process.env as Bag)[name] ??= variables[name];
  };
