/** What the loader needs from the host, taken at start-up because tests stub all of it. */
/* eslint-disable @typescript-eslint/no-require-imports -- the specs answer these two with their forms for Windows */
import pathModule = require('node:path');
import urlModule = require('node:url');

/** Not `require`, which mockery may be answering. An old Bun needs it to get as far as its refusal. */
const builtin = (process.getBuiltinModule ?? require) as typeof process.getBuiltinModule;

const fsModule = builtin('node:fs');
const utilModule = builtin('node:util');
const vmModule = builtin('node:vm');

const realFs = {
  closeSync: fsModule.closeSync,
  existsSync: fsModule.existsSync,
  fstatSync: fsModule.fstatSync,
  lstatSync: fsModule.lstatSync,
  mkdirSync: fsModule.mkdirSync,
  openSync: fsModule.openSync,
  readdirSync: fsModule.readdirSync,
  readFileSync: fsModule.readFileSync,
  readSync: fsModule.readSync,
  realpathSync: fsModule.realpathSync,
  renameSync: fsModule.renameSync,
  statSync: fsModule.statSync,
  unlinkSync: fsModule.unlinkSync,
  writeFileSync: fsModule.writeFileSync,
  writeSync: fsModule.writeSync,
};
const realPath = { ...pathModule };

/** Node's own functions call these three through the `path` module, and so would call a stub. */
const isPathStubbed = (): boolean =>
  pathModule.normalize !== realPath.normalize ||
  pathModule.resolve !== realPath.resolve ||
  pathModule.toNamespacedPath !== realPath.toNamespacedPath;

function shielded<F extends (...args: never[]) => unknown>(fn: F): F {
  return ((...args) => (isPathStubbed() ? withoutStubs(() => fn(...args)) : fn(...args))) as F;
}

export const fs = {
  ...realFs,
  existsSync: shielded(realFs.existsSync),
  lstatSync: shielded(realFs.lstatSync),
  openSync: shielded(realFs.openSync),
  readdirSync: shielded(realFs.readdirSync),
  renameSync: shielded(realFs.renameSync),
  statSync: shielded(realFs.statSync),
};

/** Outside Linux, the native `realpath` changes letter case and drives. Node's own does not. */
export const realpath =
  process.platform === 'linux'
    ? shielded(realFs.realpathSync.native)
    : (filename: string): string => withoutStubs(() => realFs.realpathSync(filename));

export const path = {
  ...realPath,
  join: shielded(realPath.join),
  relative: shielded(realPath.relative),
};
export const { fileURLToPath } = urlModule;
export const { debuglog, inspect, promisify } = utilModule;
export const { isModuleNamespaceObject, isPromise, isProxy } = utilModule.types;
export const { compileFunction, constants: vmConstants, createContext, isContext } = vmModule;
export const { Script } = vmModule;
export const { parse: fromJson, stringify: toJson } = JSON;
export const buffers = {
  from: Buffer.from.bind(Buffer),
  allocUnsafe: Buffer.allocUnsafe.bind(Buffer),
};
export const cwd = process.cwd.bind(process);

/** Seconds on a clock that only goes forward and that fake clocks leave alone. */
export const uptime = process.uptime.bind(process);

/** Node's version reads `path` and `process.cwd` at each call. */
export const pathToFileURL = (filename: string): URL =>
  withoutStubs(() => urlModule.pathToFileURL(filename));

/** The global object of the code that loaded this package: the test's, under any runner. */
export const hostGlobal = globalThis as unknown as Record<string | symbol, unknown>;

export const TIMER_GLOBALS = ['Timeout', 'Interval', 'Immediate'].flatMap((kind) => [
  `set${kind}`,
  `clear${kind}`,
]);

/** A fake clock that was installed first remembers the function that it replaced. */
const timer = setTimeout as typeof setTimeout & { clock?: { _setTimeout?: typeof setTimeout } };
const realSetTimeout = timer.clock?._setTimeout ?? timer;

export const sleep = (ms: number): Promise<void> =>
  new Promise((resolve) => realSetTimeout(resolve, ms));

const slotsOf = (target: object, originals: object): Slot[] =>
  Object.entries(originals).map(([key, value]) => ({
    target: target as Slot['target'],
    key,
    value,
  }));

interface Slot {
  target: Record<string, unknown>;
  key: string;
  value: unknown;
}

const unstubbed = [
  ...slotsOf(fsModule, realFs),
  ...slotsOf(pathModule, realPath),
  ...slotsOf(process, { cwd: process.cwd }),
];

/** The clean-ups of running code, innermost last. A timeout skips `finally`, and runs these. */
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
  const stubs: Slot[] = [];
  unstubbed.forEach(({ target, key, value: original }) => {
    const wanted = original === fs.readFileSync ? readFileSync : original;
    const value = target[key];
    if (value !== wanted && Reflect.set(target, key, wanted)) stubs.push({ target, key, value });
  });
  return withCleanup(task, () =>
    stubs.forEach(({ target, key, value }) => Reflect.set(target, key, value)),
  );
}
