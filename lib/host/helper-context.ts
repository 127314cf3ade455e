/** A context that no test touches: its `Error`, `Date` and scripts serve the loader. */
import { codeOf, nodeError } from '../support/errors.js';
import { once, type Bag } from '../support/values.js';
import { cwd, fileURLToPath, path, pendingCleanups, Script } from './captured.js';
import { createRealContext } from './node-internals.js';

export const TIMEOUT_CODE = 'ERR_SCRIPT_EXECUTION_TIMEOUT';

type Capture = (limit: number, above: unknown) => NodeJS.CallSite[];

const context = once<Bag>(() => createRealContext());

const capture = once(
  () =>
    new Script(`
      Error.prepareStackTrace = (_, sites) => sites;
      (limit, above) => {
        const holder = {};
        Error.stackTraceLimit = limit;
        Error.captureStackTrace(holder, above);
        return holder.stack;
      }`).runInContext(context()) as Capture,
);

/** Up to `limit` frames of the current stack, from the caller of the function `above`. */
export const callSites: Capture = (limit, above) => capture()(limit, above);

const clock = once(() => (context().Date as DateConstructor).now);

/** The time of day, whatever the test has done to its own `Date`. */
export const realNow = (): number => clock()();

const runTask = once(() => new Script('task()', { filename: __filename }));

/** Stops `task` after `timeout` ms. `what` names it in the error. */
export function runWithTimeout<T>(task: () => T, timeout: number, what: string): T {
  const depth = pendingCleanups.length;
  // Only a script can be stopped, and a script takes no arguments.
  context().task = () => {
    context().task = undefined;
    try {
      return { value: task() };
    } catch (error) {
      return { error };
    }
  };
  let outcome: { value: T } | { error: unknown };
  try {
    outcome = runTask().runInContext(context(), { timeout }) as typeof outcome;
  } catch (error) {
    if (codeOf(error) !== TIMEOUT_CODE) throw error;
    context().task = undefined;
    while (pendingCleanups.length > depth) pendingCleanups.pop()!();
    throw nodeError(Error, TIMEOUT_CODE, `Script execution timed out after ${timeout}ms: ${what}`);
  }
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}

/** The file of a frame, if it is one on disk and not this package's own. */
function fileOf(site: NodeJS.CallSite): string | undefined {
  const name = site.getFileName();
  if (!name || name === __filename) return undefined;
  if (name.startsWith('file:')) return fileURLToPath(name);
  // Loaders such as tsx and vitest put a query on a path to tell its instances apart.
  const filename = name.includes('?') ? name.replace(/(\.\w+)\?[^/\\]*$/, '$1') : name;
  if (!path.isAbsolute(filename)) return undefined;
  // On Windows, vitest writes paths with forward slashes.
  return path.sep === '/' ? filename : path.resolve(filename);
}

/** sandboxed-module's `load` takes call sites to resolve from. Any other value counts as none. */
export function fileOfTrace(trace: unknown): string | undefined {
  const site = (trace as NodeJS.CallSite[] | null | undefined)?.[0];
  return typeof site?.getFileName === 'function' ? fileOf(site) : undefined;
}

/** The file that called the function `callee`. Code without a file counts as in the working folder. */
export function callingFile(callee: unknown): string {
  // A frame costs time, and the first one nearly always answers.
  for (const limit of [1, 32]) {
    for (const site of callSites(limit, callee)) {
      const filename = fileOf(site);
      if (filename !== undefined) return filename;
      // The frames below `node -e` and the REPL are Node's own, or a preloaded file's.
      if (/^(?:\[(?:eval|stdin)\]|REPL\d+)$/.test(site.getFileName() ?? '')) break;
    }
  }
  return path.join(cwd(), '[eval]');
}
