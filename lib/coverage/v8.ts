/**
 * V8's coverage counts offsets in the script that ran, wrapper and rewriting included. At exit
 * the counts of sandboxed scripts are translated into those that a plain load would have left,
 * so c8 and `node --test` see the real file: their include lists hold, and counts add up.
 */
import type * as V8 from 'node:v8';
import { isTypeScript } from '../../transformers/typescript.js';
import { fs, path, pathToFileURL, withoutStubs } from '../host/captured.js';
import { coverageFileName, getBuiltin, nodeProcess, nodeTraits } from '../host/node-internals.js';
import { messageOf } from '../support/errors.js';
import type { Placement } from '../transform/placement.js';
import { hooksAmong, ownHooks } from '../transform/require-hooks.js';
import { translateFunctions, type FunctionCoverage } from './ranges.js';

interface Report {
  result: { url: string; functions: FunctionCoverage[] }[];
  'source-map-cache'?: Record<string, { lineLengths: number[]; data: unknown; url: null }>;
}

type ScriptCoverage = Report['result'][number];

/** For each alias, what translates its counts. V8 keeps every counted script to the end too. */
type Translators = Map<string, (script: ScriptCoverage, report: Report) => void>;

/** Node makes this absolute at start-up. */
const directory = nodeProcess.env.NODE_V8_COVERAGE;

/**
 * With only the flag, the test runner is in this process and reports before it exits. Nothing can
 * be translated in time, but an alias keeps the counts from being shown on the wrong lines.
 */
export const isCoverageOn =
  Boolean(directory) ||
  nodeProcess.execArgv.includes('--experimental-test-coverage') ||
  // So may these two runners, which do not say whether they are counting.
  Boolean(nodeProcess.env.VITEST ?? nodeProcess.env.JEST_WORKER_ID);

/** Jest loads a copy of this package for each test file. They all share one exit listener. */
const SHARED = Symbol.for('glovebox.coverage');

/** Node's own last report may get the same millisecond as ours, and would overwrite it. */
const THREAD_SHIFT = 1e6;

/** Listens again where a test has removed every listener. */
function listen(previous?: Translators): Translators {
  const listeners = nodeProcess.listeners('exit') as { [SHARED]?: Translators }[];
  const found = listeners.find((listener) => listener[SHARED])?.[SHARED];
  if (found) return found;
  const translators: Translators = previous ?? new Map<string, never>();
  nodeProcess.on(
    'exit',
    Object.assign(() => atExit(translators), { [SHARED]: translators }),
  );
  return translators;
}

// From the start, so that no test sees the number of listeners change during a load.
let counted = directory ? listen() : undefined;

export function countCoverage(placement: Placement): void {
  counted &&= listen(counted);
  counted?.set(placement.alias, (script, report) => translate(script, report, placement));
}

/**
 * Later exit listeners may still run sandboxed code, so the work is done again after them: in a
 * microtask if the process ends by itself, and else in `reallyExit`. That function is private,
 * but `process.exit()` ends in it, and Node has no event after `exit`.
 */
function atExit(translators: Translators): void {
  // A test runner in this process has made its report by now, and removed the folder.
  if (translators.size === 0 || !fs.existsSync(directory!)) return;
  translateReports(translators);
  void Promise.resolve().then(() => translateReports(translators));
  const exiting = nodeProcess as unknown as { reallyExit: (code: number) => never };
  const { reallyExit } = exiting;
  exiting.reallyExit = (code) => {
    translateReports(translators);
    return reallyExit.call(nodeProcess, code);
  };
}

/** Has V8 write its counts so far, and rewrites each report of this thread that has an alias. */
function translateReports(translators: Translators): void {
  const thread = getBuiltin('worker_threads').threadId as number;
  const fileOf = (time: string, number: number): string =>
    path.join(directory!, coverageFileName(time, number));
  try {
    takeCoverage();
    for (const name of fs.readdirSync(directory!)) {
      const time = name.split('-')[2] ?? '';
      if (name !== coverageFileName(time, thread)) continue;
      const text = withoutStubs(() => fs.readFileSync(fileOf(time, thread), 'utf8'));
      const report = JSON.parse(text) as Report;
      for (const script of report.result) translators.get(script.url)?.(script, report);
      let number = thread + THREAD_SHIFT;
      while (fs.existsSync(fileOf(time, number))) number += THREAD_SHIFT;
      withoutStubs(() => fs.writeFileSync(fileOf(time, number), JSON.stringify(report)));
      fs.unlinkSync(fileOf(time, thread));
    }
  } catch (error) {
    // Node does the same when it cannot write coverage: it says so, and leaves the exit code.
    nodeProcess.stderr.write(`glovebox could not write its coverage: ${messageOf(error)}\n`);
  }
}

const takeCoverage = (): void => (getBuiltin('v8') as unknown as typeof V8).takeCoverage();

function translate(script: ScriptCoverage, report: Report, placement: Placement): void {
  const { source } = placement;
  script.url = pathToFileURL(source.filename).href;

  // A reporter has one source map per URL. Where the host compiles this file too, its map will be
  // applied to whatever has that URL: such counts must fit that map, or go under a name beside it.
  const hostHasMap = report['source-map-cache']?.[script.url] || isCompiledInHost(source.filename);
  const needsMap = source.map !== undefined && (source.isAsInHost || Boolean(hostHasMap));
  if (needsMap && !source.isAsInHost) script.url = script.url.replace(/(\.\w+)?$/, '.glovebox$1');
  const length = needsMap ? undefined : strippedLength(placement, script, report);
  script.functions = translateFunctions(script.functions, placement, !needsMap, length);

  const mapped = needsMap ? source : source.upstream;
  if (!mapped?.map) return;
  const sources = mapped.map.sources?.map((name) => pathToFileURL(name!).href);
  (report['source-map-cache'] ??= {})[script.url] ??= {
    lineLengths: mapped.code.split(/[\n\u2028\u2029]/).map((line) => line.length),
    data: { ...mapped.map, sources },
    url: null,
  };
}

/**
 * Node ends a file whose types it strips with a comment that names it: by URL, unless Node 22
 * required it. The counts of two top levels add up only if they have the same length.
 */
function strippedLength(
  { source, name }: Placement,
  script: ScriptCoverage,
  report: Report,
): number | undefined {
  if (!nodeTraits.stripsTypes || !/\.[cm]?ts$/.test(source.filename)) return undefined;
  const names = [script.url, source.filename];
  const inHost = report.result.find((other) => other !== script && names.includes(other.url));
  const topLevel = inHost?.functions[0]?.ranges[0];
  const isWhole = topLevel?.startOffset === 0 && topLevel.endOffset > source.original.length;
  const comment = `\n\n//# sourceURL=${nodeTraits.namesStrippedFilesByUrl ? script.url : name}`;
  return isWhole ? topLevel.endOffset : source.original.length + comment.length;
}

/** Perhaps in another process. A tool that hooks `.ts` takes `.mts` and `.cts` by other ways. */
const isCompiledInHost = (filename: string): boolean =>
  Boolean(ownHooks(filename)?.compile ?? (isTypeScript(filename) && hooksAmong(['.ts'])?.compile));
