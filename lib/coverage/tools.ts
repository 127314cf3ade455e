/** Finds the coverage tools of this process, and tells them of each sandboxed script. */
import { OWN_COUNTS } from '../../transformers/istanbul.js';
import { hostGlobal, pathToFileURL } from '../host/captured.js';
import { hostName } from '../host/hosts.js';
import { nodeProcess } from '../host/node-internals.js';
import { registerBuiltIn } from '../options/configured.js';
import type { ScriptMap } from '../source/script-map.js';
import { once } from '../support/values.js';
import { jestProvider } from './jest.js';
import { editTakenCounts, warnAtExit, type ScriptMaps } from './provider.js';
import { translate } from './report.js';
import * as files from './v8.js';
import { vitestProvider } from './vitest.js';

/**
 * tap takes V8's counts through its own inspector session, filters them, and writes them for c8.
 */
const isTapCounting = nodeProcess.env._TAPJS_PROCESSINFO_COVERAGE_ === '1';

let isTapOwed = false;

// tap takes its counts after the exit listeners, and so before this microtask.
if (isTapCounting)
  nodeProcess.on('exit', () => void Promise.resolve().then(() => isTapOwed && warnAtExit('tap')));

function reportToTap(scriptMaps: ScriptMaps): void {
  isTapOwed = true;
  editTakenCounts((report) => {
    isTapOwed = false;
    // Another copy of this package may have come first.
    const { toJSON } = report as { toJSON?: () => unknown };
    const own = report.result.flatMap((script) => {
      const scriptMap = scriptMaps.get(script.url);
      return scriptMap ? [{ script, scriptMap }] : [];
    });
    // tap's filter needs the file's name. The rest waits until tap has added the host's maps.
    for (const { script, scriptMap } of own) {
      script.url = pathToFileURL(scriptMap.source.filename).href;
    }
    const finish = (): unknown => {
      for (const { script, scriptMap } of own.splice(0)) {
        if (report.result.includes(script)) translate(script, report, scriptMap);
      }
      return toJSON?.() ?? report;
    };
    Object.defineProperty(report, 'toJSON', { value: finish, configurable: true });
  });
}

const PROVIDERS = { node: () => undefined, jest: jestProvider, vitest: vitestProvider };

const provider = once(() => PROVIDERS[hostName()]());

/** With coverage on, scripts run under an alias, which keeps untranslated counts out of reports. */
export const isCoverageOn =
  files.isCoverageOn ||
  isTapCounting ||
  Boolean(nodeProcess.env.VITEST ?? nodeProcess.env.JEST_WORKER_ID);

/** Undefined unless a tool takes the counts in this process. */
const scriptMaps = once((): Map<string, ScriptMap> | undefined => {
  if (!isTapCounting && !provider()) return undefined;
  const known = new Map<string, ScriptMap>();
  if (isTapCounting) reportToTap(known);
  provider()?.report(known);
  return known;
});

export function countCoverage(scriptMap: ScriptMap): void {
  files.countCoverage(scriptMap);
  if (isCoverageOn) scriptMaps()?.set(scriptMap.alias, scriptMap);
}

/** What `glovebox/coverage` does. */
export function instrumentForRunner(): void {
  if (!provider()?.instruments) return;
  // Not enumerable, so that no check for leaked globals finds it.
  if (!hostGlobal[OWN_COUNTS])
    Object.defineProperty(hostGlobal, OWN_COUNTS, { value: {}, configurable: true });
  registerBuiltIn('istanbul');
}

// After `jest.resetModules()` the test gets a new copy of this package, but no new set-up.
if (hostGlobal[OWN_COUNTS]) registerBuiltIn('istanbul');
