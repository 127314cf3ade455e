/** Files that belong to one sandbox. Nothing computed from them is remembered for the process. */
import { path } from '../host/captured.js';
import { ancestors } from '../host/paths.js';
import type { FileSystem } from '../options/types.js';
import { codeOf, optionError } from '../support/errors.js';
import { Dependencies } from './dependencies.js';
import { decode, type EntryKind, type Files } from './files.js';

/** The `files` option: sources by absolute path, laid over `base`. */
export function overlayFiles(base: Files, sources: Map<string, string | Uint8Array>): Files {
  const folders = new Map<string, Set<string>>();
  const texts = new Map<string, string>();
  for (const [given, source] of sources) {
    const filename = throughLinks(base, given);
    texts.set(filename, decode(source, filename));
    for (const entry of ancestors(filename)) {
      const folder = path.dirname(entry);
      if (!folders.has(folder)) folders.set(folder, new Set());
      if (folder !== entry) folders.get(folder)!.add(path.basename(entry));
    }
  }
  for (const filename of texts.keys()) {
    if (!folders.has(filename)) continue;
    throw optionError(`The option "files" has ${filename} both as a file and as a folder.`);
  }

  const ownKind = (filename: string): EntryKind =>
    texts.has(filename) ? 'file' : folders.has(filename) ? 'directory' : undefined;
  return tracked({
    kind: (filename) =>
      ownKind(filename) ?? base.kind(filename) ?? ownKind(throughLinks(base, filename)),
    realPath: (filename) => (ownKind(filename) ? filename : throughLinks(base, filename)),
    read: (filename) => texts.get(filename) ?? base.read(filename),
    list: (directory) => [
      ...new Set([
        ...(folders.get(throughLinks(base, directory)) ?? []),
        ...(base.kind(directory) === 'directory' ? base.list(directory) : []),
      ]),
    ],
    isOnDisk: (filename) => !texts.has(filename) && base.isOnDisk(filename),
  });
}

/** The real path of something that need not exist: that of its nearest ancestor which does. */
export function throughLinks(files: Files, filename: string): string {
  for (const entry of ancestors(filename)) {
    if (files.kind(entry)) return path.join(files.realPath(entry), path.relative(entry, filename));
  }
  return filename;
}

/** The `fileSystem` option. */
export function filesOf(fileSystem: FileSystem): Files {
  const kind = (filename: string): EntryKind => {
    try {
      return fileSystem.statSync(filename).isDirectory() ? 'directory' : 'file';
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      return undefined;
    }
  };
  return tracked({
    kind,
    realPath: (filename) => path.resolve(String(fileSystem.realpathSync?.(filename) ?? filename)),
    read: (filename) =>
      kind(filename) === 'file' ? decode(fileSystem.readFileSync(filename), filename) : undefined,
    list(directory) {
      if (fileSystem.readdirSync) return fileSystem.readdirSync(directory).map(String);
      throw optionError(`The option "fileSystem" needs a readdirSync to list ${directory}.`);
    },
    isOnDisk: () => false,
  });
}

/** Records each look at these files as a dependency of the running computation. */
const tracked = (files: Omit<Files, 'remember'>): Files => ({
  ...files,
  kind: (name) => (Dependencies.note('kind', name), files.kind(name)),
  realPath: (name) => (Dependencies.note('realPath', name), files.realPath(name)),
  read: (name) => (Dependencies.note('read', name), files.read(name)),
  list: (name) => (Dependencies.note('list', name), files.list(name)),
  remember: (_key, compute) => compute(),
});
