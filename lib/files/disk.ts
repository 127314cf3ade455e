import { fs, path, realpath, withCleanup } from '../host/captured.js';
import { reportToWatchMode } from '../host/node-internals.js';
import { isInNodeModules } from '../host/paths.js';
import { readBytes } from '../host/read-bytes.js';
import { statOf } from '../host/stat.js';
import { BoundedCache, MIB } from '../support/bounded-cache.js';
import { checkSourceSize, decode } from './decode.js';
import { FileVersion } from './file-version.js';
import type { Files } from './files.js';

/** The versions of the files and folders that a result was computed from. */
type Evidence = Map<FileVersion, number>;

interface Text {
  text: string;
  /** Absent inside `node_modules`, which is taken not to change while the process runs. */
  file: FileVersion | undefined;
  version: number;
}

const versions = new BoundedCache<FileVersion>(8 * MIB);
const texts = new BoundedCache<Text>(192 * MIB);
const results = new BoundedCache<{ value: unknown; evidence: [FileVersion, number][] }>(64 * MIB);

/** For this epoch only. The system looks at every folder along a path each time it is asked. */
const realFolders = new Map<string, string>();

/** Of packages, and for this epoch only. */
const folders = new Set<string>();

let epoch = 0;
let gathering: Evidence | undefined;

/** Makes remembered results check their evidence again. Within one epoch, each is checked once. */
export function startEpoch(): void {
  epoch++;
  if (realFolders.size > 0) realFolders.clear();
  if (folders.size > 0) folders.clear();
}

export const currentEpoch = (): number => epoch;

const versionOf = (filename: string): FileVersion =>
  versions.get(filename) ?? versions.set(filename, new FileVersion(filename), 150);

function currentNumber(file: FileVersion): number {
  if (file.epoch === epoch) return file.number;
  file.epoch = epoch;
  return file.look();
}

/** Whether an entry exists is recorded in its folder, so one look there answers for all of them. */
function dependOnEntry(filename: string): void {
  if (!gathering) return;
  const file = versionOf(path.dirname(filename));
  if (isInNodeModules(file.path) || gathering.has(file)) return;
  gathering.set(file, currentNumber(file));
}

function realFolder(folder: string): string {
  if (!realFolders.has(folder)) realFolders.set(folder, realpath(folder));
  return realFolders.get(folder)!;
}

function realPathOf(filename: string): string {
  if (folders.has(filename)) return realFolder(filename);
  if (fs.lstatSync(filename).isSymbolicLink()) return realpath(filename);
  const folder = path.dirname(filename);
  const real = realFolder(folder);
  // `import` keeps a doubled separator in what it resolves.
  const isPlain = real === folder && filename.lastIndexOf(path.sep) === folder.length;
  return isPlain ? filename : path.join(real, path.basename(filename));
}

function isCurrent(evidence: [FileVersion, number][]): boolean {
  for (const [file, version] of evidence) if (currentNumber(file) !== version) return false;
  return true;
}

export const disk: Files = {
  kind(filename) {
    dependOnEntry(filename);
    if (folders.has(filename)) return 'directory';
    const stats = statOf(filename);
    if (!stats?.isDirectory()) return stats && 'file';
    if (isInNodeModules(filename + path.sep)) folders.add(filename);
    return 'directory';
  },

  realPath(filename) {
    const real = realPathOf(filename);
    dependOnEntry(real);
    return real;
  },

  read(filename, mayBeOfThisEpoch) {
    const known = texts.get(filename);
    if (known && !known.file) return known.text;
    const file = known?.file ?? (isInNodeModules(filename) ? undefined : versionOf(filename));
    if (file && !mayBeOfThisEpoch) file.epoch = -1;
    const version = file ? currentNumber(file) : 0;
    if (file?.exists) gathering?.set(file, version);
    else dependOnEntry(filename);
    if (known?.version === version) return known.text;

    const bytes = file?.exists === false ? undefined : readBytes(filename, checkSourceSize);
    if (!bytes) return undefined;
    reportToWatchMode?.(filename);
    const fresh = decode(bytes, filename);
    // Later steps compare texts, which costs nothing where they are the very same string.
    const text = fresh === known?.text ? known.text : fresh;
    return texts.set(filename, { text, file, version }, 2 * text.length).text;
  },

  list: (directory) => fs.readdirSync(directory),

  isOnDisk: () => true,

  remember<T>(key: string, compute: () => T): T {
    let result = results.get(key);
    if (!result || !isCurrent(result.evidence)) {
      const outer = gathering;
      const evidence: Evidence = (gathering = new Map());
      // A failure rests on evidence too, and the caller may make an answer of it.
      const value = withCleanup(compute, () => {
        gathering = outer;
        if (outer) for (const [file, version] of evidence) outer.set(file, version);
      });
      result = results.set(key, { value, evidence: [...evidence] }, 600 + 80 * evidence.size);
    } else if (gathering) {
      for (const [file, version] of result.evidence) gathering.set(file, version);
    }
    return result.value as T;
  },
};
