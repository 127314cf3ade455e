/** Packages that are linked among the installed ones, as workspaces are. */
import { disk } from '../../files/disk.js';
import { ancestors, isInNodeModules } from '../../files/files.js';
import { nearestManifest, type Manifest } from '../../files/manifest.js';
import { path } from '../../host/captured.js';
import { BoundedCache, MIB } from '../../support/bounded-cache.js';
import { findPackage } from './packages.js';

/** Kept for the process, as Node keeps manifests and links. To look again would slow each load by half. */
const answers = new BoundedCache<boolean>(MIB);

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
  return owner !== undefined && findPackage(disk, owner.name!, base) === owner.directory;
}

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
