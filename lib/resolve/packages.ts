/** Where packages are installed or linked, and which files they can reach. */
import type { Dirent } from 'node:fs';
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { nearestManifest, type Manifest } from '../files/manifest.js';
import { Cache } from '../host/caches.js';
import { fs, path, realpath } from '../host/captured.js';
import { statOf } from '../host/file-reads.js';
import { NodeModule } from '../host/node-internals.js';
import { ancestors, isInNodeModules, isPath, nodeModulesFolders } from '../host/paths.js';
import { orNothing } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';
import { pnpNames, pnpRoot } from './plug-n-play.js';

export interface Package {
  readonly name: string;
  /** The real path of the package's folder. */
  readonly root: string;
}

const INSTALLED = /^(.*[/\\]node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+))/;

/** Cached because the plan looks up the package of every request, at every load. */
const known = new Cache<Package>('packages of files');

/** The package that a real path lies in. */
export function installedAt(filename: string): Package | undefined {
  const found = known.get(filename);
  if (found || !isInNodeModules(filename)) return found;
  const [, root, name] = INSTALLED.exec(filename) ?? [];
  if (root === undefined) return undefined;
  return known.set(filename, { root, name: name!.replace('\\', '/') }, 100);
}

/** The real folder of the package that `importer` gets by this name. */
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

/** The names of the packages that `base` can load, directly or through other packages. */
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
      // A linked package, as all are under pnpm, resolves its dependencies from its real path.
      const root = files.realPath(path.join(folder, name));
      for (const next of nodeModulesFolders(root)) folders.add(next);
    }
  }
  return names;
}

export const isInstalledAtAnyDepth = (files: Files, name: string, base: string): boolean =>
  files.remember(`installed\0${path.dirname(base)}`, () => installedNames(files, base)).has(name);

/** A "did you mean" for an id that does not resolve: files beside it, or packages and builtins. */
export function similarIds(files: Files, specifier: string, importer: string): string {
  const directory = path.dirname(importer);
  const prefix = specifier.slice(0, specifier.lastIndexOf('/') + 1);
  const list = (folder: string): string[] =>
    listOf(files, folder).filter((name) => name[0] !== '.');
  const asWritten = (name: string): string =>
    path.extname(specifier) ? name : path.parse(name).name;

  if (isPath(specifier)) {
    const siblings = list(path.resolve(directory, prefix)).map((name) => prefix + asWritten(name));
    const neighbours = list(directory).map((name) => `./${asWritten(name)}`);
    const misplaced = neighbours.find((id) => id === `./${specifier.slice(prefix.length)}`);
    return didYouMean(specifier, siblings) || (misplaced ? ` Did you mean '${misplaced}'?` : '');
  }
  const scheme = specifier.startsWith('node:') ? 'node:' : '';
  return didYouMean(specifier, [
    ...NodeModule.builtinModules.map((name) => scheme + name),
    ...pnpNames(directory).filter((name) => name !== specifier),
    ...nodeModulesFolders(directory).flatMap((folder) =>
      list(path.join(folder, prefix)).map((name) => prefix + name),
    ),
    ...list(directory).map((name) => `./${asWritten(name)}`),
  ]);
}

/** Kept for the process, as Node keeps manifests and links. Rechecking slows a load by half. */
const answers = new Cache<boolean>('files that packages can reach');

/**
 * Whether an installed package could request a file: the file is in a package that is installed or
 * may be linked, as a workspace is. The package of `base` counts only if `base` sees a link to it.
 */
export function isWithinReachOfPackages(filename: string, base: string): boolean {
  if (isInNodeModules(filename)) return true;
  const key = `${filename}\0${base}`;
  return answers.get(key) ?? answers.set(key, mayBeLinked(filename, base), 0);
}

function mayBeLinked(filename: string, base: string): boolean {
  const owner = namedManifest(filename);
  if (owner?.directory !== namedManifest(base)?.directory) return true;
  const targets = nodeModulesFolders(path.dirname(base)).flatMap(linkedFolders);
  if (targets.some((target) => filename.startsWith(target + path.sep))) return true;
  if (!owner) return false;
  // Plug'n'Play has no links to find.
  return findPackage(disk, owner.name!, base) === owner.directory || isInPnpmWorkspace(owner);
}

const linksByFolder = new Cache<string[]>('links among packages');

/** The targets outside `node_modules` of the links in a `node_modules` or scope folder. */
function linkedFolders(folder: string): string[] {
  const known = linksByFolder.get(folder);
  if (known) return known;
  const targets: string[] = [];
  entriesOf(folder).forEach((entry) => {
    if (!entry.isSymbolicLink() && !entry.name.startsWith('@')) return;
    const name = path.join(folder, entry.name);
    if (entry.isDirectory()) targets.push(...linkedFolders(name));
    else if (statOf(name) && !isInNodeModules(realpath(name))) targets.push(realpath(name));
  });
  return linksByFolder.set(folder, targets, 200 * targets.length);
}

/** A folder that cannot be listed counts as having no links. */
const entriesOf = (folder: string): Dirent[] =>
  orNothing(() => statOf(folder) && fs.readdirSync(folder, { withFileTypes: true })) ?? [];

/** pnpm links a workspace only beside the packages that depend on it, deep in its store. */
const isInPnpmWorkspace = ({ directory }: Manifest): boolean =>
  nodeModulesFolders(path.dirname(directory)).some((folder) =>
    disk.kind(path.join(folder, '.pnpm')),
  );

/** The nearest `package.json` with a name. One without a name only sets a folder's `type`. */
function namedManifest(filename: string): Manifest | undefined {
  try {
    for (const folder of ancestors(path.dirname(filename))) {
      const manifest = nearestManifest(disk, folder);
      if (!manifest || manifest.name !== undefined) return manifest;
    }
  } catch {
    // The load reports a broken `package.json`, if Node would read it.
  }
  return undefined;
}
