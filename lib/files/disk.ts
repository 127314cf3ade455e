import { Cache } from '../host/caches.js';
import { fs, path, realpath } from '../host/captured.js';
import { readBytes, statOf } from '../host/file-reads.js';
import { reportToWatchMode } from '../host/node-internals.js';
import { isInNodeModules } from '../host/paths.js';
import { currentEpoch, Dependencies, FileVersion } from './dependencies.js';
import { checkSourceSize, decode, type Files } from './files.js';

interface Text {
  text: string;
  /** Absent inside `node_modules`, which is taken not to change while the process runs. */
  file: FileVersion | undefined;
  version: number;
}

const versions = new Cache<FileVersion>('versions of files');
const texts = new Cache<Text>('texts of files');
const results = new Cache<{ value: unknown; dependencies: Dependencies }>(
  'results that depend on files',
);

/**
 * Cached for one epoch: the real paths of folders, which cost a system call for each ancestor, and
 * which paths in packages are folders.
 */
let folders = { epoch: -1, real: new Map<string, string>(), inPackages: new Set<string>() };

function knownFolders(): typeof folders {
  const epoch = currentEpoch();
  return folders.epoch === epoch
    ? folders
    : (folders = { epoch, real: new Map(), inPackages: new Set() });
}

const versionOf = (filename: string): FileVersion =>
  versions.get(filename) ?? versions.set(filename, new FileVersion(filename), 150);

/** Adding or removing an entry changes its folder, so the folder's version covers all entries. */
function dependOnEntry(filename: string): void {
  const { versions: tracked } = Dependencies.current ?? {};
  const folder = tracked && versionOf(path.dirname(filename));
  if (folder && !isInNodeModules(folder.path) && !tracked.has(folder))
    tracked.set(folder, folder.current());
}

function realFolder(folder: string): string {
  const { real } = knownFolders();
  if (!real.has(folder)) real.set(folder, realpath(folder));
  return real.get(folder)!;
}

function realPathOf(filename: string): string {
  if (knownFolders().inPackages.has(filename)) return realFolder(filename);
  if (fs.lstatSync(filename).isSymbolicLink()) return realpath(filename);
  const folder = path.dirname(filename);
  const real = realFolder(folder);
  // `import` keeps a doubled separator in what it resolves.
  const isPlain = real === folder && filename.lastIndexOf(path.sep) === folder.length;
  return isPlain ? filename : path.join(real, path.basename(filename));
}

export const disk: Files = {
  kind(filename) {
    Dependencies.note('kind', filename);
    dependOnEntry(filename);
    if (knownFolders().inPackages.has(filename)) return 'directory';
    const stats = statOf(filename);
    if (!stats?.isDirectory()) return stats && 'file';
    if (isInNodeModules(filename + path.sep)) knownFolders().inPackages.add(filename);
    return 'directory';
  },

  realPath(filename) {
    Dependencies.note('realPath', filename);
    const real = realPathOf(filename);
    dependOnEntry(real);
    return real;
  },

  read(filename, mayBeOfThisEpoch) {
    Dependencies.note('read', filename);
    const known = texts.get(filename);
    if (known && !known.file) return known.text;
    const file = known?.file ?? (isInNodeModules(filename) ? undefined : versionOf(filename));
    const version = (mayBeOfThisEpoch ? file?.current() : file?.look()) ?? 0;
    if (file?.exists) Dependencies.current?.versions.set(file, version);
    else dependOnEntry(filename);
    if (known?.version === version) return known.text;

    const bytes = file?.exists === false ? undefined : readBytes(filename, checkSourceSize);
    if (!bytes) return undefined;
    reportToWatchMode?.(filename);
    const fresh = decode(bytes, filename);
    // Later steps compare texts, which is free if they are the same string in memory.
    const text = fresh === known?.text ? known.text : fresh;
    return texts.set(filename, { text, file, version }, 2 * text.length).text;
  },

  list(directory) {
    Dependencies.note('list', directory);
    dependOnEntry(path.join(directory, 'entry'));
    return fs.readdirSync(directory);
  },

  isOnDisk: () => true,

  remember<T>(key: string, compute: () => T): T {
    const known = results.get(key);
    if (known?.dependencies.isCurrent()) {
      known.dependencies.passOn();
      return known.value as T;
    }
    const dependencies = new Dependencies();
    const value = dependencies.track(compute);
    return results.set(key, { value, dependencies }, dependencies.bytes).value as T;
  },
};
