/** Questions about a path that its text answers, with no look at the disk. */
import { Cache } from './caches.js';
import { path, pathToFileURL } from './captured.js';
import { nodeProcess } from './node-internals.js';

const RELATIVE = path.sep === '\\' ? /^\.\.?(?:[/\\]|$)/ : /^\.\.?(?:\/|$)/;

export const isPath = (specifier: string): boolean =>
  RELATIVE.test(specifier) || path.isAbsolute(specifier);

export const isInside = (filename: string, folder: string): boolean =>
  filename.startsWith(folder + path.sep);

const NODE_MODULES = `${path.sep}node_modules${path.sep}`;

export const isInNodeModules = (filename: string): boolean => filename.includes(NODE_MODULES);

/** A folder and each folder above it. */
export function* ancestors(directory: string): Generator<string> {
  for (let current = directory, last; current !== last; current = path.dirname(current)) {
    yield (last = current);
  }
}

const knownFolders = new Cache<readonly string[]>('node_modules folders of a folder');

/** The `node_modules` folders that a file in `directory` can see: its `module.paths`. */
export function nodeModulesFolders(directory: string): readonly string[] {
  const known = knownFolders.get(directory);
  if (known) return known;
  const parent = path.dirname(directory);
  const above = parent === directory ? [] : nodeModulesFolders(parent);
  const isOne = path.basename(directory) === 'node_modules';
  const folders = isOne ? above : [path.join(directory, 'node_modules'), ...above];
  return knownFolders.set(directory, folders, 400);
}

/** A cache key for a file's folder, which is several times quicker to make than `dirname`. */
export const folderKey = (filename: string): string =>
  filename.slice(0, filename.lastIndexOf(path.sep) + 1);

/** A module that only a hook knows has its URL for a file name, as in Node. */
export const urlOfFile = (filename: string): string =>
  path.isAbsolute(filename) ? pathToFileURL(filename).href : filename;

export const isPlugAndPlay = (): boolean => nodeProcess.versions.pnp !== undefined;

/** Whether only the patched `fs` can open a file: it is in a zip file, or on a virtual path. */
export const isInArchive = (filename: string): boolean =>
  isPlugAndPlay() && /\.zip[/\\]|[/\\]__virtual__[/\\]/.test(filename);
