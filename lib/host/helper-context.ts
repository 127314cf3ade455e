/** A context that no test touches: its `Error`, `Date` and scripts serve the loader. */
import { codeOf, nodeError } from '../support/errors.js';
import { once, type Bag } from '../support/values.js';
import { pendingCleanups, Script } from './captured.js';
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
