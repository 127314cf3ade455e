/**
 * Serves the tools that read V8's counts from files: c8 and Node's test runner. The counts of
 * sandboxed scripts are translated in those files first, so that the tools' include lists apply and
 * the counts add up with those of a plain load.
 */
import type { Dir } from 'node:fs';
import type * as V8 from 'node:v8';
import { fs, path, withoutStubs } from '../host/captured.js';
import { coverageFileName, getBuiltin, nodeProcess } from '../host/node-internals.js';
import type { ScriptMap } from '../source/script-map.js';
import { messageOf } from '../support/errors.js';
import { warnAtExit } from './provider.js';
import type { ScriptCoverage } from './ranges.js';
import { translate, type Report } from './report.js';

/** The translator for each alias. None is removed, as V8 keeps every counted script too. */
type Translators = Map<string, (script: ScriptCoverage, report: Report) => void>;

/** Node makes this absolute at start-up. */
const directory = nodeProcess.env.NODE_V8_COVERAGE;

/** Node's runner may be in this process. It makes a folder of its own when its first test starts. */
const mayReportHere =
  nodeProcess.execArgv.includes('--experimental-test-coverage') ||
  path.basename(directory ?? '').startsWith('node-coverage-');

export const isCoverageOn = Boolean(directory) || mayReportHere;

/** Jest loads a copy of this package for each test file. They all share one exit listener. */
const SHARED = Symbol.for('glovebox.coverage');

/** Shifts our report's thread id, or Node's report of the same millisecond would overwrite it. */
const THREAD_SHIFT = 1e6;

/** Both the name of V8's report and the way that Node's runner reads it are private, and may change. */
let hasFoundReport = false;

/** Finds or adds the exit listener. `previous` restores it after a test has removed it. */
function listen(previous?: Translators): Translators {
  const listeners = nodeProcess.listeners('exit') as { [SHARED]?: Translators }[];
  const found = listeners.find((listener) => listener[SHARED])?.[SHARED];
  if (found) return found;
  const translators: Translators = previous ?? new Map<string, never>();
  if (mayReportHere && !previous) beforeRunnerReads(translators);
  nodeProcess.on(
    'exit',
    Object.assign(() => atExit(translators), { [SHARED]: translators }),
  );
  return translators;
}

// Listens from the start, so that no test sees the number of listeners change during a load.
let counted = isCoverageOn ? listen() : undefined;

export function countCoverage(scriptMap: ScriptMap): void {
  counted &&= listen(counted);
  counted?.set(scriptMap.alias, (script, report) => translate(script, report, scriptMap));
}

/**
 * Later exit listeners may still run sandboxed code, so the work is done again after them: in a
 * microtask if the process ends by itself, and else in `reallyExit`. That function is private,
 * but `process.exit()` ends in it, and Node has no event after `exit`.
 */
function atExit(translators: Translators): void {
  // A test runner in this process has made its report by now, and removed the folder.
  const isOpen = directory !== undefined && fs.existsSync(directory);
  if (translators.size === 0) return;
  if (isOpen) takeAndTranslate(translators);
  if (!hasFoundReport && (isOpen || mayReportHere)) warnAtExit("Node's report");
  if (!isOpen) return;
  void Promise.resolve().then(() => takeAndTranslate(translators));
  const exiting = nodeProcess as unknown as { reallyExit: (code: number) => never };
  const { reallyExit } = exiting;
  exiting.reallyExit = (code) => {
    takeAndTranslate(translators);
    return reallyExit.call(nodeProcess, code);
  };
}

/** Wraps `Dir#readSync`, as Node's runner has no event between V8's writing and its own reading. */
function beforeRunnerReads(translators: Translators): void {
  const { prototype } = getBuiltin('fs').Dir as typeof Dir;
  const { readSync } = prototype;
  const seen = new WeakSet<Dir>();
  prototype.readSync = function (this: Dir) {
    if (this.path === nodeProcess.env.NODE_V8_COVERAGE && !seen.has(this)) {
      seen.add(this);
      orPrintError(() => translateFiles(this.path, translators));
    }
    return readSync.call(this);
  };
}

/** Has V8 write its counts so far, and translates them. */
function takeAndTranslate(translators: Translators): void {
  orPrintError(() => {
    (getBuiltin('v8') as unknown as typeof V8).takeCoverage();
    translateFiles(directory!, translators, THREAD_SHIFT);
  });
}

/** Rewrites this thread's reports. With `shift`, each is renamed to an unused thread id. */
function translateFiles(folder: string, translators: Translators, shift = 0): void {
  const thread = getBuiltin('worker_threads').threadId as number;
  const fileOf = (time: string, number: number): string =>
    path.join(folder, coverageFileName(time, number));
  for (const name of fs.readdirSync(folder)) {
    const time = name.split('-')[2] ?? '';
    if (name !== coverageFileName(time, thread)) continue;
    hasFoundReport = true;
    const text = withoutStubs(() => fs.readFileSync(fileOf(time, thread), 'utf8'));
    const report = JSON.parse(text) as Report;
    for (const script of report.result) translators.get(script.url)?.(script, report);
    let number = thread + shift;
    while (shift > 0 && fs.existsSync(fileOf(time, number))) number += shift;
    withoutStubs(() => fs.writeFileSync(fileOf(time, number), JSON.stringify(report)));
    if (shift > 0) fs.unlinkSync(fileOf(time, thread));
  }
}

/** Like Node when it cannot write coverage, this prints the error and keeps the exit code. */
function orPrintError(task: () => void): void {
  try {
    task();
  } catch (error) {
    nodeProcess.stderr.write(`glovebox could not write its coverage: ${messageOf(error)}\n`);
  }
}
