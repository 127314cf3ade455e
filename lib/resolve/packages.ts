/** Where packages are installed. */
import type { Files } from '../files/files.js';
import { Cache } from '../host/caches.js';
import { path } from '../host/captured.js';
import { isInNodeModules, nodeModulesFolders } from '../host/paths.js';
import { pnpNames, pnpRoot } from './plug-n-play.js';

export interface Package {
  readonly name: string;
  /** Its real folder. */
  readonly root: string;
}

const INSTALLED = /^(.*[/\\]node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+))/;

/** Sharing asks for each request of a graph, at each load. */
const known = new Cache<Package>('packages of files');

/** The package that a real path lies in. */
export function installedAt(filename: string): Package | undefined {
  const found = known.get(filename);
  if (found || !isInNodeModules(filename)) return found;
  const [, root, name] = INSTALLED.exec(filename) ?? [];
  if (root === undefined) return undefined;
  return known.set(filename, { root, name: name!.replace('\\', '/') }, 100);
}

/** Where the package is that a file would get by this name. */
export const findPackage = (files: Files, name: string, importer: string): string | undefined =>
  files.remember(`package\0${importer}\0${name}`, () => {
    const directory = path.dirname(importer);
    const folder =
      pnpRoot(files, name, directory) ??
      nodeModulesFolders(directory)
        .map((nodeModules) => path.join(nodeModules, name))
        .find((candidate) => files.kind(candidate) === 'directory');
    return { root: folder && files.realPath(folder) };
  }).root;

export const listOf = (files: Files, folder: string): string[] =>
  files.kind(folder) === 'directory' ? files.list(folder) : [];

/** The packages that `base` can load, and those that they can in turn. */
export function installedNames(files: Files, base: string): Set<string> {
  const names = new Set(pnpNames(path.dirname(base)));
  const folders = new Set(nodeModulesFolders(path.dirname(base)));
  for (const folder of folders) {
    const found = listOf(files, folder)
      .filter((name) => !name.startsWith('.'))
      .flatMap((name) =>
        name.startsWith('@')
          ? listOf(files, path.join(folder, name)).map((inner) => `${name}/${inner}`)
          : [name],
      );
    for (const name of found) {
      if (files.kind(path.join(folder, name)) !== 'directory') continue;
      names.add(name);
      // A linked package, as each is under pnpm, looks for others from its real path.
      const root = files.realPath(path.join(folder, name));
      for (const next of nodeModulesFolders(root)) folders.add(next);
    }
  }
  return names;
}

export const isInstalledAtAnyDepth = (files: Files, name: string, base: string): boolean =>
  files.remember(`installed\0${path.dirname(base)}`, () => installedNames(files, base)).has(name);
