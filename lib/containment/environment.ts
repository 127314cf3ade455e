/** A sandbox's own `process.env`, and the parts of Node that have to use it. */
import { fs, withCleanup } from '../host/captured.js';
import { getBuiltin, nodeProcess } from '../host/node-internals.js';
import { createView, wrapCalls } from '../realm/view.js';
import { defineValue, memoize, type AnyFunction, type Bag } from '../support/values.js';

export function containEnvironment(real: Bag): Bag {
  const view: Bag = createView(real, {
    write: (key, value) => defineValue(view, key, `${value as string}`),
  });
  return view;
}

/**
 * Lays the sandbox's variables over the host's while `task` runs. Node reads them natively, and to
 * pass them as the option `env` would show a stub other arguments than the code gave.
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

const spawningWith = (process: Bag, spawn: AnyFunction): AnyFunction =>
  wrapCalls(spawn, (fn, self, args) => inEnvironmentOf(process, () => fn.apply(self, args)));

const workerWith = (process: Bag, Worker: AnyFunction): AnyFunction =>
  new Proxy(Worker, {
    construct: (_, args, newTarget) =>
      inEnvironmentOf(process, () => Reflect.construct(Worker, args, newTarget) as object),
  });

export type Launching = typeof spawningWith;

/** By builtin, the members that start a process or thread, which inherits `process.env`. */
export const LAUNCHERS: Partial<Record<string, [members: string[], Launching]>> = {
  child_process: [
    'exec execSync execFile execFileSync fork spawn spawnSync'.split(' '),
    spawningWith,
  ],
  cluster: [['fork'], spawningWith],
  worker_threads: [['Worker'], workerWith],
};

/** A view of one of those builtins that differs in nothing else. */
export function launchingWith(process: Bag, name: string, real: Bag): Bag {
  const [members, wrap] = LAUNCHERS[name]!;
  const launcherOf = memoize((fn: AnyFunction) => wrap(process, fn));
  return createView(real, {
    read: (key) =>
      members.includes(key as string) && typeof real[key] === 'function'
        ? launcherOf(real[key] as AnyFunction)
        : real[key],
    write: (key, value) => Reflect.set(real, key, value),
  });
}

/** `process.loadEnvFile`, whose real form writes to the host's environment natively. */
export const envFileLoader = (process: Bag) =>
  function loadEnvFile(filename: unknown = '.env'): void {
    const parseEnv = getBuiltin('util').parseEnv as (text: string) => Bag;
    const variables = parseEnv(fs.readFileSync(filename as string, 'utf8'));
    for (const name in variables) (process.env as Bag)[name] ??= variables[name];
  };
