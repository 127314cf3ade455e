/** A sandbox's own `process.env`, and the parts of Node that have to use it. */
import { fs, withCleanup } from '../host/captured.js';
import { getBuiltin, nodeProcess } from '../host/node-internals.js';
import { defineValue, isObject, type AnyFunction, type Bag } from '../values.js';
import { createView, wrapCalls } from './view.js';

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

/** Node reads `process.env` during the call, and runs none of the caller's code meanwhile. */
export const spawningWith = (process: Bag, spawn: AnyFunction): AnyFunction =>
  wrapCalls(spawn, (fn, self, args) => {
    const { env } = nodeProcess;
    nodeProcess.env = { ...(process.env as NodeJS.ProcessEnv) };
    return withCleanup(
      () => fn.apply(self, args),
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
