/** Where the cache on disk is, and how it is kept from growing. */
import { cwd, fs, path } from '../host/captured.js';
import { statOf } from '../host/stat.js';
import { MIB } from '../support/bounded-cache.js';

const MAX_BYTES = 256 * MIB;

/** A file takes a whole block of the disk, however short it is. */
const BLOCK = 4096;

/** A look at each entry is too slow for each process. In ms. */
const BETWEEN_PRUNINGS = 60_000;

/** Nothing, if the cache is turned off or the project has no `node_modules`. */
export function findFolder(): string | undefined {
  const setting = process.env.GLOVEBOX_CACHE;
  if (/^(?:0|false|off)$/i.test(setting ?? '')) return undefined;
  try {
    const folder =
      setting && !/^(?:1|true|on)$/i.test(setting) ? path.resolve(setting) : usualFolder();
    // Now, because a test may have faked the file system by the time that there is something to write.
    if (folder && !fs.existsSync(folder)) fs.mkdirSync(folder, { recursive: true });
    return folder;
  } catch {
    return undefined;
  }
}

function usualFolder(): string | undefined {
  for (let folder = cwd(); ; folder = path.dirname(folder)) {
    const modules = path.join(folder, 'node_modules');
    if (fs.existsSync(modules)) return path.join(modules, '.cache', 'glovebox');
    if (folder === path.dirname(folder)) return undefined;
  }
}

let unchecked: number | undefined;

/** To be told of each write. Past the limit, it removes the oldest entries, down to half of it. */
export function noteWrite(folder: string, filename: string, bytes: number): void {
  const isFirst = unchecked === undefined;
  unchecked = (unchecked ?? 0) + Math.max(bytes, BLOCK);
  if (!isFirst && unchecked < MAX_BYTES / 16) return;
  unchecked = 0;
  const stamp = path.join(folder, 'pruned');
  // The new file tells the time, where the test may have faked the clock.
  const age = fs.statSync(filename).mtimeMs - (statOf(stamp)?.mtimeMs ?? 0);
  if (isFirst && Math.abs(age) < BETWEEN_PRUNINGS) return;
  fs.closeSync(fs.openSync(stamp, 'w'));
  prune(folder);
}

function prune(folder: string): void {
  const entries = fs.readdirSync(folder).flatMap((name) => {
    // The folder may be one of the user's, with other files in it.
    const stats = name.includes('.glovebox') ? statOf(path.join(folder, name)) : undefined;
    return stats ? [{ name, time: stats.mtimeMs, bytes: Math.max(stats.size, BLOCK) }] : [];
  });
  let total = entries.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total <= MAX_BYTES) return;
  for (const { name, bytes } of entries.sort((a, b) => a.time - b.time)) {
    if (total <= MAX_BYTES / 2) return;
    fs.unlinkSync(path.join(folder, name));
    total -= bytes;
  }
}
