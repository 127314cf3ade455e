/** `inject.run`: a command-line program under `main` and `contain`, which ends as a process does. */
import type { EventEmitter } from 'node:events';
import { createEngine, type Engine } from '../engine.js';
import { Program, type Supervisor } from '../environment/program.js';
import { cwd, inspect, sleep } from '../host/captured.js';
import { TIMEOUT_CODE } from '../host/helper-context.js';
import { getBuiltin, hostProcess, nodeProcess } from '../host/node-internals.js';
import { SourceRecord } from '../load/esm/source-record.js';
import { FactoryMock } from '../mocks/kinds.js';
import * as is from '../options/check.js';
import { isTextOrBytes, SANDBOX_CHECKS, variables } from '../options/option-checks.js';
import { settle, withVariables } from '../options/settings.js';
import type { RunOptions, RunResult, SandboxOptions } from '../options/types.js';
import { isHostImporting } from '../plan/host-copies.js';
import {
  codeOf,
  gloveboxError,
  nodeError,
  optionError,
  orNothing,
  warnOnce,
} from '../support/errors.js';
import { isObject, once, type AnyFunction, type Bag } from '../support/values.js';
import { moduleOf } from './load.js';
import { adaptBuiltins, type RunState } from './run-builtins.js';
import { nextTick, Stdio } from './stdio.js';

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

/** Node's exit codes. A shell reports a signal as `signal` plus its number. */
const CODES = { uncaught: 1, handlerFailed: 7, unsettled: 13, signal: 128 };

/** These errors are the test's mistakes. As exit code 1, they could pass for the program's failure. */
const SET_UP_ERRORS: unknown[] = [
  TIMEOUT_CODE,
  'ERR_GLOVEBOX_MISSING_PEER',
  'ERR_GLOVEBOX_MOCK',
  'ERR_GLOVEBOX_OPTION',
  'ERR_GLOVEBOX_UNUSED_MOCKS',
];

/** The signals that do not end a process which has no listener for them. */
const HARMLESS_SIGNALS = ['SIGCHLD', 'SIGCONT', 'SIGPIPE', 'SIGURG', 'SIGWINCH'];

/** By setter of `process`, the host's value and the number of runs that have changed it. */
const changes = new Map<string, { before: unknown; runs: number }>();

/** @internal `options` have passed `RUN_CHECKS`. */
export function runProgram(id: string, options: RunOptions, caller: string): Promise<RunResult> {
  for (const [name, cure] of [
    ['argv', 'Use the option "args"'],
    ['exit', 'Read "exitCode" in the result'],
  ] as const) {
    if (options.process && name in options.process)
      throw optionError(`inject.run does not take "${name}" in the option "process". ${cure}.`);
  }
  const zone = options.env?.TZ;
  if (zone !== undefined && zone !== hostProcess.env.TZ) {
    warnOnce(
      'ERR_GLOVEBOX_OPTION',
      'The "env" of inject.run stays inside, so its TZ does not set the time zone. Run the program while an inject.scope({ env: { TZ } }) is open.',
    );
  }
  return new Run(id, options, caller).toEnd();
}

/** One program from its load to its exit. The order of events follows Node's own. */
class Run implements RunState, Supervisor {
  readonly stdio: Stdio;
  readonly engine: Engine;
  readonly #process: NodeJS.Process & EventEmitter;
  readonly #program: Program;
  /** `process.exitCode`. */
  #code: number | undefined;
  #outcome: { exitCode: number } | { error: unknown } | undefined;
  #isLoaded = false;
  #isExiting = false;
  #hasWarned = false;
  /** The argument of `process.setUncaughtExceptionCaptureCallback`. */
  #capture: ((error: unknown) => void) | null = null;

  constructor(id: string, { args = [], stdin = '', env, ...own }: RunOptions, caller: string) {
    this.stdio = new Stdio(stdin);
    const process = {
      ...this.#members(),
      argv: [hostProcess.execPath, id, ...args],
      ...own.process,
    };
    const given = withVariables({ ...own, process, main: true, contain: true, share: false }, env);
    const settings = { ...settle(given, caller, { isInjecting: true }), internals: false };
    this.engine = createEngine(settings, { id, mode: 'import' });
    this.#process = this.engine.process.object as unknown as NodeJS.Process;
    this.#code = toCode(own.process?.exitCode);
    Object.defineProperty(this.#process, 'exitCode', {
      get: () => this.#code,
      set: (code) => (this.#code = toCode(code)),
    });
    adaptBuiltins(this);
    this.#program = new Program(this);
  }

  get isOver(): boolean {
    return this.#outcome !== undefined;
  }

  async toEnd(): Promise<RunResult> {
    // Outside a microtask, so that ticks and promises of the top level come in Node's order.
    await sleep(0);
    this.#schedule(() => this.#load());
    do {
      await this.#whenIdle();
      this.#program.hasWorked = false;
      this.#schedule(() => this.#process.emit('beforeExit', this.#code ?? 0));
      await this.#whenIdle();
    } while (this.#program.hasWorked && !this.isOver);
    void this.#program.enter(() => this.#exitByItself());
    await sleep(0);
    await this.#program.end();
    const outcome = this.#outcome!;
    if ('error' in outcome) throw outcome.error;
    // Only Windows passes on more than a byte.
    const exitCode =
      hostProcess.platform === 'win32' ? outcome.exitCode >>> 0 : outcome.exitCode & 0xff;
    return { exitCode, ...this.stdio.output };
  }

  exit(...given: [code?: unknown]): never {
    if (this.isOver) this.unwind();
    if (given.length > 0) this.#code = toCode(given[0]);
    this.#emitExit();
    return this.#halt(this.#code ?? 0);
  }

  /** A real `process.exit` does not return, so this throws. Nothing that the program does later counts. */
  unwind(): never {
    throw Object.assign(
      gloveboxError('ERR_GLOVEBOX_EXIT', 'The program has exited.'),
      this.#outcome,
    );
  }

  refuse(error: unknown): never {
    this.#end({ error });
    this.unwind();
  }

  waitFor<T>(promise: Promise<T>): Promise<T> {
    return this.#program.waitFor(promise);
  }

  /** The timers of a fake clock count. An `import()` does not, as it may never settle. */
  hasOtherWork(): boolean {
    return (
      isHostImporting() ||
      this.engine.activity.pending.some(({ what }) => !what.startsWith('import('))
    );
  }

  onEvent(event: string, args: unknown[]): void {
    if (this.isOver) return;
    const [error, origin] = args;
    if (event === 'uncaughtException') return this.#fail(error, origin);
    if (event === 'warning') this.#printWarning(error as Bag);
    this.#attempt(() => {
      const isHeard = !isSetUpError(error) && this.#process.emit(event, ...args);
      if (!isHeard && event === 'unhandledRejection') this.#fail(asError(error), event);
    });
  }

  /** The members of `process` whose real forms would act on the test's process. */
  #members(): Bag {
    // `contain` would pass events between the two, and a program would catch the test's errors.
    const { on, addListener, prependListener, off, removeListener, removeAllListeners, emit } =
      getBuiltin('events').prototype as Bag;
    return {
      ...{ on, addListener, prependListener, off, removeListener, removeAllListeners, emit },
      ...this.stdio.streams,
      ...{
        execArgv: [],
        send: undefined,
        disconnect: undefined,
        connected: undefined,
        channel: undefined,
      },
      exit: (...given: [code?: unknown]) => this.exit(...given),
      reallyExit: (code?: number) => this.#halt(code ?? 0),
      abort: () => this.#halt(CODES.signal + 6),
      kill: (pid: number, signal?: string | number) => this.#kill(pid, signal),
      setUncaughtExceptionCaptureCallback: (capture: () => void) => void (this.#capture = capture),
      hasUncaughtExceptionCaptureCallback: () => this.#capture !== null,
      chdir: this.#undoneAtEnd('chdir', cwd),
      umask: this.#undoneAtEnd('umask', () => nodeProcess.umask()),
    };
  }

  /** A setter for state that the whole process shares. `read` gives the value to go back to. */
  #undoneAtEnd(name: 'chdir' | 'umask', read: () => unknown): AnyFunction {
    const set = (value: unknown): unknown => (hostProcess[name] as AnyFunction)(value);
    const remember = once(() => {
      const change = changes.get(name) ?? { before: read(), runs: 0 };
      changes.set(name, change);
      change.runs++;
      this.engine.activity.onClose(() => {
        if (--change.runs > 0) return;
        changes.delete(name);
        orNothing(() => set(change.before));
      });
    });
    return (value) => {
      if (this.isOver) this.unwind();
      if (value !== undefined) remember();
      return set(value);
    };
  }

  #whenIdle(): Promise<void> {
    return this.#program.whenIdle(() => this.isOver);
  }

  /** Runs `task` as a tick of the program. */
  #schedule(task: () => void): void {
    this.#program.enter(() => nextTick(() => this.#attempt(task)));
  }

  #attempt(task: () => void): void {
    try {
      if (!this.isOver) task();
    } catch (error) {
      this.#fail(error);
    }
  }

  #load(): void {
    const { loader, mocks, settings, subject } = this.engine;
    const { target } = subject!;
    const { from } = settings;
    const request = { specifier: target.id, importer: from, mode: 'import' } as const;
    const isEsModule =
      loader.es.modules.forAnswer({ kind: 'file', target }, request) instanceof SourceRecord;
    // Only an import can wait for a factory.
    if (!isEsModule && !mocks.entries.some((mock) => mock instanceof FactoryMock)) {
      this.#isLoaded = true;
      return void loader.loadSubject(target, from, moduleOf(from));
    }
    void loader
      .importSubject(target, from, moduleOf(from))
      .catch((error: unknown) => this.#fail(error, isEsModule ? 'unhandledRejection' : undefined))
      .finally(() => (this.#isLoaded = true));
  }

  /** The promises of an 'exit' listener still settle, and its ticks do not run. */
  async #exitByItself(): Promise<void> {
    await undefined;
    if (this.isOver) return;
    if (!this.#isLoaded && !this.#code) {
      this.#code = CODES.unsettled;
      this.stdio.write(2, 'Warning: Detected unsettled top-level await\n');
    }
    nextTick(() => this.#end({ exitCode: this.#code ?? 0 }));
    this.#attempt(() => this.#emitExit());
  }

  #emitExit(): void {
    if (this.#isExiting) return;
    this.#isExiting = true;
    this.#process.emit('exit', this.#code ?? 0);
  }

  /** An error that nothing has caught. */
  #fail(error: unknown, origin: unknown = 'uncaughtException'): void {
    if (this.isOver) return;
    if (isSetUpError(error)) return this.#end({ error });
    const process: EventEmitter = this.#process;
    try {
      process.emit('uncaughtExceptionMonitor', error, origin);
      if (this.#capture) return this.#capture(error);
      if (process.emit('uncaughtException', error, origin)) return;
    } catch (thrown) {
      this.stdio.write(2, report(thrown));
      return this.#end({ exitCode: CODES.handlerFailed });
    }
    if (!this.#isExiting) this.#code = CODES.uncaught;
    orNothing(() => this.#emitExit());
    this.stdio.write(2, report(error));
    this.#end({ exitCode: this.#code ?? CODES.uncaught });
  }

  #kill(pid: number, signal: string | number = 'SIGTERM'): boolean {
    if (this.isOver) this.unwind();
    const { signals } = getBuiltin('os').constants as { signals: Record<string, number> };
    const [name, number] = Object.entries(signals).find((entry) => entry.includes(signal)) ?? [];
    if (Number(pid) !== hostProcess.pid || !name) return hostProcess.kill(pid, signal);
    if (name !== 'SIGKILL' && this.#process.listenerCount(name) > 0)
      void sleep(0).then(() => this.#schedule(() => this.#process.emit(name, name, number)));
    else if (!HARMLESS_SIGNALS.includes(name)) this.#halt(CODES.signal + number!);
    return true;
  }

  #printWarning({ name, code, message, detail }: Bag): void {
    if (this.#process.env.NODE_NO_WARNINGS === '1') return;
    const isDeprecation = name === 'DeprecationWarning';
    if (isDeprecation && this.#process.noDeprecation) return;
    const flag = isDeprecation ? '--trace-deprecation' : '--trace-warnings';
    const lines = [
      `(node:${hostProcess.pid}) ${code ? `[${String(code)}] ` : ''}${String(name)}: ${String(message)}`,
      detail,
      this.#hasWarned || `(Use \`node ${flag} ...\` to show where the warning was created)`,
    ];
    this.#hasWarned = true;
    for (const line of lines) if (typeof line === 'string') this.stdio.write(2, `${line}\n`);
  }

  #halt(exitCode: number): never {
    this.#end({ exitCode });
    this.unwind();
  }

  /** The first outcome stands. */
  #end(outcome: { exitCode: number } | { error: unknown }): void {
    if (this.isOver) return;
    this.#outcome = outcome;
    this.stdio.close();
    this.#program.enter(() => {
      this.engine.activity.close();
      this.#program.stop();
    });
  }
}

/** Node's own setter checks the value and converts it. */
function toCode(value: unknown): number | undefined {
  const before = nodeProcess.exitCode;
  nodeProcess.exitCode = value as number;
  const code = nodeProcess.exitCode as number | undefined;
  nodeProcess.exitCode = before;
  return code;
}

const isSetUpError = (error: unknown): boolean => SET_UP_ERRORS.includes(codeOf(error));

const report = (error: unknown): string =>
  `${typeof error === 'string' ? error : inspect(error)}\n`;

/** Node makes an error of a rejection's reason that has no stack. */
function asError(reason: unknown): unknown {
  if (isObject(reason) && Object.hasOwn(reason, 'stack')) return reason;
  const message = `The promise rejected with the reason "${report(reason).trimEnd()}".`;
  const error = nodeError(Error, 'ERR_UNHANDLED_REJECTION', message);
  return Object.assign(error, { name: 'UnhandledPromiseRejection' });
}
