/**
 * V8's coverage counts offsets in the script that ran, wrapper and rewriting included. At exit
 * the counts of sandboxed scripts are translated into those that a plain load would have left,
 * so c8 and `node --test` see the real file: their include lists hold, and counts add up.
 */
import type * as V8 from 'node:v8';
import { fs, path, pathToFileURL } from '../host/captured.js';
import { coverageFileName, getBuiltin, nodeProcess } from '../host/node-internals.js';
import { translateFunctions, type FunctionCoverage } from './coverage-ranges.js';
import type { Placement } from './placement.js';
import { ownHooks } from './require-hooks.js';

interface Report {
  result: { url: string; functions: FunctionCoverage[] }[];
  'source-map-cache'?: Record<string, { lineLengths: number[]; data: unknown; url: null }>;
}

/** Node makes this absolute at start-up. */
const directory = nodeProcess.env.NODE_V8_COVERAGE;

export const isCoverageOn = Boolean(directory);

/** Node's own last report may get the same millisecond, and would overwrite ours. */
const THREAD_SHIFT = 1e6;

const counted = new Map<string, Placement>();

export function countCoverage(placement: Placement): void {
  if (counted.size === 0) {
    // Exit listeners may still run sandboxed code, so this must come after them all.
    const emit = nodeProcess.emit as (...args: unknown[]) => boolean;
    nodeProcess.emit = function (this: unknown, ...args: unknown[]): boolean {
      try {
        return emit.apply(this, args);
      } finally {
        if (args[0] === 'exit') translateReports();
      }
    } as typeof nodeProcess.emit;
  }
  counted.set(placement.alias, placement);
}

function translateReports(): void {
  (getBuiltin('v8') as unknown as typeof V8).takeCoverage();
  const thread = getBuiltin('worker_threads').threadId as number;
  for (const name of fs.existsSync(directory!) ? fs.readdirSync(directory!) : []) {
    const [, , time = '', number] = name.split(/[-.]/);
    const isOurs = Number(number) % THREAD_SHIFT === thread;
    if (!isOurs || name !== coverageFileName(time, Number(number))) continue;
    const file = path.join(directory!, name);
    const report = JSON.parse(fs.readFileSync(file, 'utf8')) as Report;
    for (const script of report.result) translate(script, report);
    fs.unlinkSync(file);
    const renamed = coverageFileName(time, Number(number) + THREAD_SHIFT);
    fs.writeFileSync(path.join(directory!, renamed), JSON.stringify(report));
  }
}

function translate(script: Report['result'][number], report: Report): void {
  const placement = counted.get(script.url);
  if (!placement) return;
  const { source } = placement;
  const { filename } = source;
  script.url = pathToFileURL(filename).href;

  // A reporter has one source map per URL. Where the host compiles this file too, its map will be
  // applied to whatever has that URL: such counts must fit that map, or go under a name beside it.
  const hostHasMap = report['source-map-cache']?.[script.url] || ownHooks(filename)?.compile;
  const needsMap = source.map !== undefined && (source.isAsInHost || Boolean(hostHasMap));
  if (needsMap) {
    if (!source.isAsInHost) script.url = script.url.replace(/(\.\w+)?$/, '.glovebox$1');
    const sources = source.map.sources?.map((name) => pathToFileURL(name!).href);
    (report['source-map-cache'] ??= {})[script.url] ??= {
      lineLengths: source.code.split('\n').map((line) => line.length),
      data: { ...source.map, sources },
      url: null,
    };
  }
  script.functions = translateFunctions(script.functions, placement, !needsMap);
}
