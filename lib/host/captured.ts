/** What the loader needs from the host, taken at start-up because tests stub all of it. */
import fsModule from 'node:fs';
import pathModule from 'node:path';
import urlModule from 'node:url';
import utilModule from 'node:util';
import vmModule from 'node:vm';

export const fs = {
  closeSync: fsModule.closeSync,
  existsSync: fsModule.existsSync,
  fstatSync: fsModule.fstatSync,
  lstatSync: fsModule.lstatSync,
  openSync: fsModule.openSync,
  readdirSync: fsModule.readdirSync,
  readFileSync: fsModule.readFileSync,
  readSync: fsModule.readSync,
  realpathSync: fsModule.realpathSync,
  statSync: fsModule.statSync,
  unlinkSync: fsModule.unlinkSync,
  writeFileSync: fsModule.writeFileSync,
};
export const path = { ...pathModule };
export const { fileURLToPath } = urlModule;
export const { debuglog, inspect, promisify } = utilModule;
export const { compileFunction, constants: vmConstants, createContext, isContext } = vmModule;
export const { Script } = vmModule;
export const cwd = process.cwd.bind(process);

/** Seconds on a clock that only goes forward and that fake clocks leave alone. */
export const uptime = process.uptime.bind(process);

/** Node's version reads `path` and `process.cwd` at each call. */
export const pathToFileURL = (filename: string): URL =>
  withoutStubs(() => urlModule.pathToFileURL(filename));

/** The global object of the code that loaded this package: the test's, under any runner. */
export const hostGlobal = globalThis as unknown as Record<string | symbol, unknown>;

/** A fake clock that was installed first remembers the function that it replaced. */
const timer = setTimeout as typeof setTimeout & { clock?: { _setTimeout?: typeof setTimeout } };
const realSetTimeout = timer.clock?._setTimeout ?? timer;

export const sleep = (ms: number): Promise<void> =>
  new Promise((resolve) => realSetTimeout(resolve, ms));

const unstubbed: [target: object, originals: object][] = [
  [fsModule, fs],
  [pathModule, path],
  [process, { cwd: process.cwd }],
];

/** What is still to be undone by running code, innermost last. A timeout skips `finally`. */
export const pendingCleanups: (() => void)[] = [];

/** `try { task() } finally { cleanup() }`, where `cleanup` also runs after a timeout. */
export function withCleanup<T>(task: () => T, cleanup: () => void): T {
  pendingCleanups.push(cleanup);
  try {
    return task();
  } finally {
    pendingCleanups.pop();
    cleanup();
  }
}

/**
 * Runs foreign code that uses `fs` and `path` on the loader's behalf, with the test's stubs
 * taken off. `readFileSync` stands in for that function meanwhile.
 */
export function withoutStubs<T>(task: () => T, readFileSync = fs.readFileSync): T {
  const stubs: [object, string, unknown][] = [];
  for (const [target, originals] of unstubbed) {
    for (const [key, original] of Object.entries(originals)) {
      const wanted: unknown = original === fs.readFileSync ? readFileSync : original;
      const current: unknown = Reflect.get(target, key);
      if (current !== wanted && Reflect.set(target, key, wanted))
        stubs.push([target, key, current]);
    }
  }
  return withCleanup(task, () => stubs.forEach((stub) => Reflect.set(...stub)));
}
