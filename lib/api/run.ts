/** `inject.run`: a command-line program under `main` and `contain`, with standard streams of its own. */
import { createEngine } from '../engine.js';
import { Program } from '../environment/program.js';
import { ownGlobals, setGlobal } from '../environment/realm/realm.js';
import { TIMEOUT_CODE } from '../host/helper-context.js';
import { getBuiltin, hostProcess } from '../host/node-internals.js';
import * as is from '../options/check.js';
import { isTextOrBytes, SANDBOX_CHECKS, variables } from '../options/option-checks.js';
import { settle, withVariables } from '../options/settings.js';
import type { RunOptions, RunResult, SandboxOptions } from '../options/types.js';
import { isHostImporting } from '../plan/host-copies.js';
import { checkFunction, codeOf, gloveboxError, optionError } from '../support/errors.js';
import type { AnyFunction } from '../support/values.js';
import { moduleOf } from './load.js';
import { Stdio } from './stdio.js';

const fixed =
  (reason: string): is.Check =>
  (_value, name) => {
    throw optionError(`inject.run does not take the option "${name}": ${reason}. Remove it.`);
  };

/** @internal */
export const RUN_CHECKS: Record<keyof (RunOptions & SandboxOptions), is.Check> = {
  ...SANDBOX_CHECKS,
  main: fixed('the program is always the entry point'),
  contain: fixed('the program is always contained'),
  share: fixed('the whole graph is fresh, but for what "external" names'),
  args: is.expecting(
    'an array of strings',
    (value) => Array.isArray(value) && value.every((arg) => typeof arg === 'string'),
  ),
  stdin: is.expecting('a string or bytes', isTextOrBytes),
  env: variables,
};

/** Node's code for a program whose top-level await never settles. */
const UNSETTLED = 13;

/** @internal `options` have passed `RUN_CHECKS`. */
export async function runProgram(
  id: string,
  options: RunOptions,
  caller: string,
): Promise<RunResult> {
  const { args = [], stdin = '', env, ...own } = options;
  const stdio = new Stdio(stdin);
  const members = {
    ...stdio.streams,
    argv: [hostProcess.execPath, id, ...args],
    execArgv: [],
    send: undefined,
    ...own.process,
    exit: (code?: unknown) => exit(code),
  };
  const given = withVariables(
    { ...own, process: members, main: true, contain: true, share: false },
    env,
  );
  const engine = createEngine(
    { ...settle(given, caller, { isInjecting: true }), internals: false },
    { id, mode: 'import' },
  );
  const process = engine.process.object;
  stdio.install(engine);

  let exitCode: number | undefined;
  let timeout: unknown;
  const emit = (...event: unknown[]): boolean =>
    (getBuiltin('events').prototype as { emit: AnyFunction }).emit.apply(process, event) as boolean;

  function finish(code: unknown): void {
    if (exitCode !== undefined) return;
    process.exitCode = exitCode = toExitCode(code);
    try {
      emit('exit', exitCode);
      exitCode = toExitCode(process.exitCode);
    } catch (error) {
      if (codeOf(error) !== 'ERR_GLOVEBOX_EXIT') stdio.printError(error);
    }
    stdio.close();
    engine.activity.close();
  }

  /** A real `process.exit` does not return, so this throws. Nothing that the program does later counts. */
  function exit(code: unknown): never {
    if (!stdio.isClosed && exitCode !== undefined && code !== undefined)
      exitCode = toExitCode(code);
    finish(code ?? process.exitCode);
    throw gloveboxError('ERR_GLOVEBOX_EXIT', `The program called process.exit(${exitCode}).`);
  }

  function fail(error: unknown, origin: string, promise?: unknown): void {
    if (exitCode !== undefined) return;
    if (codeOf(error) === TIMEOUT_CODE) timeout = error;
    try {
      const isHandled =
        !timeout &&
        ((origin === 'unhandledRejection' && emit(origin, error, promise)) ||
          emit('uncaughtException', error, origin));
      if (isHandled) return;
      stdio.printError(error);
      finish(1);
    } catch (thrown) {
      if (exitCode === undefined) stdio.printError(thrown);
      finish(7);
    }
  }

  const program = new Program(fail);
  // Node leaves the microtask's context before it reports an error from one.
  const queueMicrotask = (task: () => void): void => {
    checkFunction('callback', task);
    Promise.resolve()
      .then(task)
      .catch((error: unknown) => fail(error, 'uncaughtException'));
  };
  if (!engine.settings.globals.has('queueMicrotask') && !engine.policy)
    setGlobal(ownGlobals(engine.realm), 'queueMicrotask', queueMicrotask);

  let isLoaded = false;
  const { from } = engine.settings;
  void program
    .enter(() => engine.loader.importSubject(engine.subject!.target, from, moduleOf(from)))
    .catch((error: unknown) => program.enter(() => fail(error, 'uncaughtException')))
    .finally(() => (isLoaded = true));

  const isOver = (): boolean => exitCode !== undefined;
  const listens = (): boolean =>
    (process.listenerCount as AnyFunction).call(process, 'beforeExit') !== 0;
  for (let hasMore = true; hasMore && !isOver();) {
    await program.whenIdle(isOver);
    hasMore = !isLoaded && isHostImporting();
    if (hasMore || isOver() || !listens()) continue;
    program.enter(() => {
      try {
        emit('beforeExit', toExitCode(process.exitCode));
      } catch (error) {
        fail(error, 'uncaughtException');
      }
    });
    hasMore = program.isBusy;
  }
  program.enter(() => finish(process.exitCode ?? (isLoaded ? 0 : UNSETTLED)));
  await program.end();
  if (timeout) throw timeout;
  return { exitCode: exitCode!, ...stdio.output };
}

/** Only Windows passes on more than a byte. */
const toExitCode = (code: unknown): number =>
  hostProcess.platform === 'win32' ? Number(code ?? 0) >>> 0 : Number(code ?? 0) & 0xff;
