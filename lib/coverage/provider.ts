/**
 * Jest and Vitest read a file's counts against their own compilation of the file. So a provider
 * asks the runner for that code, without running it, and maps a sandbox's counts to it by original
 * position.
 */
import type { Session } from 'node:inspector';
import { getBuiltin, nodeProcess } from '../host/node-internals.js';
import { isInNodeModules } from '../host/paths.js';
import type { ScriptMap } from '../source/script-map.js';
import type { Source } from '../source/source.js';
import { warnOnce } from '../support/errors.js';
import type { ScriptCoverage } from './ranges.js';
import type { Report } from './report.js';

/** The sandboxed scripts, by alias. */
export type ScriptMaps = ReadonlyMap<string, ScriptMap>;

/** A runner's coverage provider, in a run with coverage. */
export interface Provider {
  /** The runner takes istanbul's counts rather than V8's. */
  instruments: boolean;
  /** Arranges for the runner to get the counts of these scripts, and of those added later. */
  report(scriptMaps: ScriptMaps): void;
}

/** The entries of V8's report that belong to sandboxed scripts outside packages. */
export function* sandboxedAmong(
  scripts: ScriptCoverage[],
  scriptMaps: ScriptMaps,
): Generator<[ScriptCoverage, ScriptMap]> {
  for (const script of scripts) {
    const scriptMap = scriptMaps.get(script.url);
    if (scriptMap && !isInNodeModules(scriptMap.source.filename)) yield [script, scriptMap];
  }
}

/** One source for each sandboxed file outside packages. */
export function filesAmong(scriptMaps: ScriptMaps): Source[] {
  const sources = [...scriptMaps.values()].map(({ source }) => [source.filename, source] as const);
  return [...new Map(sources).values()].filter(({ filename }) => !isInNodeModules(filename));
}

export const warnOfLowCounts = (what: string, why: string): void =>
  warnOnce('ERR_GLOVEBOX_COVERAGE', `The coverage of ${what} is too low: ${why}`);

export const warnOfVersion = (runner: string): void =>
  warnOfLowCounts('sandboxed files', `glovebox does not know this version of ${runner}.`);

/** While the process exits, `process.emitWarning` would come too late. */
export function warnAtExit(tool: string): void {
  nodeProcess.stderr.write(
    '[ERR_GLOVEBOX_COVERAGE] GloveboxWarning: The coverage of sandboxed files is too low: their ' +
      `counts did not reach ${tool}, of which glovebox may not know this version.\n`,
  );
}

/** `check`, at the runner's end, warns and fails unless the hook on its internals has called `taken`. */
export function warnUnlessTaken(
  runner: string,
  scriptMaps: ScriptMaps,
): { taken: () => void; check: () => boolean } {
  let isTaken = false;
  return {
    taken: () => void (isTaken = true),
    check: () => {
      if (isTaken || filesAmong(scriptMaps).length === 0) return true;
      warnOfLowCounts(
        'sandboxed files',
        `${runner} did not take their counts. If the tests ran to their end, glovebox does not ` +
          `know this version of ${runner}.`,
      );
      return false;
    },
  };
}

/** Warns if a built file maps to other files: the runner follows that map, but counts cannot. */
export function leadsElsewhere({ filename, map }: Source): boolean {
  if (!map?.sources?.some((name) => name !== filename)) return false;
  warnOfLowCounts(filename, 'it has a source map to other files. Load those instead.');
  return true;
}

const TAKE = 'Profiler.takePreciseCoverage';

type Post = (this: Session, method: string, ...rest: unknown[]) => unknown;
type Callback = (error: unknown, report?: Report) => void;

const prototypeOf = (id: string): { post: Post } =>
  (getBuiltin(id).Session as { prototype: { post: Post } }).prototype;

/**
 * Lets `edit` change the counts that a tool takes through an inspector session. Taking counts
 * resets them, so a session of our own would steal them. `edit` must be synchronous for a tool that
 * is exiting.
 */
export function editTakenCounts(edit: (report: Report) => Promise<void> | void): void {
  // `inspector/promises` captures the `post` of `inspector` as it loads, so it loads first.
  const [promises, callbacks] = [prototypeOf('inspector/promises'), prototypeOf('inspector')];
  const [promised, post] = [promises.post, callbacks.post];

  promises.post = function (method, ...rest) {
    const result = promised.call(this, method, ...rest) as Promise<Report>;
    return method === TAKE ? result.then(async (report) => (await edit(report), report)) : result;
  };
  callbacks.post = function (method, ...rest) {
    const callback = rest.at(-1) as Callback;
    if (method !== TAKE || typeof callback !== 'function') return post.call(this, method, ...rest);
    const edited: Callback = (error, report) => {
      const editing = report && edit(report);
      if (editing) editing.then(() => callback(error, report), callback);
      else callback(error, report);
    };
    return post.call(this, method, ...rest.slice(0, -1), edited);
  };
}
