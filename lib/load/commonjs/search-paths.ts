/** The folders in which one sandbox's `require` looks for a package. */
import { Cache } from '../../host/caches.js';
import { path } from '../../host/captured.js';
import { hostProcess } from '../../host/node-internals.js';
import { nodeModulesFolders } from '../../host/paths.js';
import { hostPaths, hostState } from '../../resolve/host-state.js';
import { siblingsKey } from '../../resolve/resolutions.js';
import type { Bag } from '../../support/values.js';

interface Location {
  directory: string;
  paths: readonly string[];
  siblings: string;
}

const locations = new Cache<Location>('module.paths of files');

/** A file's folder, and the `module.paths` that it has where no tool has a say. */
export function locationOf(filename: string): Location {
  const known = locations.get(filename);
  if (known) return known;
  const directory = path.dirname(filename);
  return locations.set(
    filename,
    { directory, paths: nodeModulesFolders(directory), siblings: siblingsKey(filename) },
    800,
  );
}

export function usualPaths(filename: string): string[] {
  const { directory, paths } = locationOf(filename);
  return hostState().hasOtherPaths ? hostPaths(directory) : [...paths];
}

/** Where to search, if that is not where the resolver would. `own` replaces the global folders. */
export function changedFolders(
  filename: string,
  paths: readonly string[],
  own: readonly string[] | undefined,
): string[] | undefined {
  const usual = locationOf(filename).paths;
  const isUsual = paths.length === usual.length && paths.every((folder, i) => folder === usual[i]);
  return isUsual && !own ? undefined : [...paths, ...(own ?? hostState().globalFolders)];
}

/** What `Module._initPaths` makes of an environment. */
export function globalFoldersIn(env: Bag): string[] {
  const isWindows = path.sep === '\\';
  const home = env[isWindows ? 'USERPROFILE' : 'HOME'] as string | undefined;
  return [
    ...String(env.NODE_PATH ?? '')
      .split(path.delimiter)
      .filter(Boolean),
    ...(home ? ['.node_modules', '.node_libraries'].map((name) => path.resolve(home, name)) : []),
    path.resolve(hostProcess.execPath, isWindows ? '..' : '../..', 'lib/node'),
  ];
}
