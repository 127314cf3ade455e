/** Packages that are linked among the installed ones, as workspaces are. */
import type { Dirent } from 'node:fs';
import { disk } from '../files/disk.js';
import { nearestManifest, type Manifest } from '../files/manifest.js';
import { Cache } from '../host/caches.js';
import { fs, path, realpath } from '../host/captured.js';
import { ancestors, isInNodeModules, nodeModulesFolders } from '../host/paths.js';
import { statOf } from '../host/stat.js';
import { findPackage } from './packages.js';

/** Kept for the process, as Node keeps manifests and links. To look again would slow each load by half. */
const answers = new Cache<boolean>('files that packages can reach');

/**
 * Whether an installed package could ask for a file: it is in one, or in a package that may be
 * linked. The package of `base` counts only where `base` sees a link to it.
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

/** Where the links in a `node_modules` folder or a scope lead, if that is out of it. */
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

function entriesOf(folder: string): Dirent[] {
  try {
    return statOf(folder) ? fs.readdirSync(folder, { withFileTypes: true }) : [];
  } catch {
    // What cannot be listed has no link that a package could be known to follow.
    return [];
  }
}

/** pnpm links a workspace only beside the packages that depend on it, deep in its store. */
const isInPnpmWorkspace = ({ directory }: Manifest): boolean =>
  nodeModulesFolders(path.dirname(directory)).some((folder) =>
    disk.kind(path.join(folder, '.pnpm')),
  );

/** One without a name only gives the type of a folder. */
function namedManifest(filename: string): Manifest | undefined {
  try {
    for (const folder of ancestors(path.dirname(filename))) {
      const manifest = nearestManifest(disk, folder);
      if (!manifest || manifest.name !== undefined) return manifest;
    }
  } catch {
    // A broken one is for the load to report, if Node would read it.
  }
  return undefined;
}
