/** tap takes V8's counts through a session of its own, filters them, and writes them for c8. */
import { pathToFileURL } from '../host/captured.js';
import { nodeProcess } from '../host/node-internals.js';
import { editTakenCounts } from './inspector.js';
import type { Placements } from './provider.js';
import { translate } from './report.js';

export const isTapCounting = nodeProcess.env._TAPJS_PROCESSINFO_COVERAGE_ === '1';

export function reportToTap(placements: Placements): void {
  editTakenCounts((report) => {
    // Another copy of this package may have come first.
    const { toJSON } = report as { toJSON?: () => unknown };
    const own = report.result.flatMap((script) => {
      const placement = placements.get(script.url);
      return placement ? [{ script, placement }] : [];
    });
    // tap's filter needs the file's name. The rest waits until tap has added the host's maps.
    for (const { script, placement } of own) {
      script.url = pathToFileURL(placement.source.filename).href;
    }
    const finish = (): unknown => {
      for (const { script, placement } of own.splice(0)) {
        if (report.result.includes(script)) translate(script, report, placement);
      }
      return toJSON?.() ?? report;
    };
    Object.defineProperty(report, 'toJSON', { value: finish, configurable: true });
  });
}
