/** Builds the request for a `require`, honouring `module.paths` and patches to `node:module`. */
import { Cache } from '../../host/caches.js';
import { path } from '../../host/captured.js';
import { hostProcess, isBuiltin } from '../../host/node-internals.js';
import { isPath, nodeModulesFolders } from '../../host/paths.js';
import { hostPaths, hostState } from '../../resolve/host-state.js';
import {
  ResolutionCache,
  siblingsKey,
  type Request,
  type CachedResolution,
} from '../../resolve/specifiers.js';
import type { Bag } from '../../support/values.js';
import type { ModuleBuiltin } from './module-builtin.js';
import type { Module } from './module.js';

type Step = '_resolveFilename' | '_nodeModulePaths' | '_resolveLookupPaths' | '_findPath';

export class RequestBuilder {
  readonly #resolutions = new ResolutionCache();
  #builtin: { current: ModuleBuiltin; first: Pick<ModuleBuiltin, Step> } | undefined;
  #globalFolders: readonly string[] | undefined;

  /** `base` is the file to resolve from where a module has none. */
  constructor(readonly base: string) {}

  /** From now on, patches to the resolution functions of `builtin` take effect. */
  follow(builtin: ModuleBuiltin): void {
    this.#builtin = { current: builtin, first: { ...builtin } };
  }

  /** Replaces the host's global folders, such as those of `NODE_PATH`, for this sandbox. */
  setGlobalFolders(folders: readonly string[]): void {
    this.#globalFolders = folders;
  }

  pathsFor(filename: string): string[] {
    const patched = this.#patched('_nodeModulePaths');
    return patched
      ? patched._nodeModulePaths(locationOf(filename).directory)
      : usualPaths(filename);
  }

  lookUpPaths(id: string, parent: Module): string[] | null {
    const patched = this.#patched('_resolveLookupPaths');
    return patched ? patched._resolveLookupPaths(id, parent) : this.usualLookUpPaths(id, parent);
  }

  usualLookUpPaths(id: string, parent: Partial<Module>): string[] | null {
    if (isBuiltin(id)) return null;
    if (isPath(id) && !path.isAbsolute(id))
      return [parent.filename ? path.dirname(parent.filename) : '.'];
    return [...(parent.paths ?? []), ...(this.#globalFolders ?? hostState().globalFolders)];
  }

  /** The folders to search for one entry of the `paths` option of `require.resolve`. */
  foldersFrom(directory: string, specifier: string): string[] | undefined {
    const filename = path.join(directory, 'noop.js');
    const parent = { id: filename, filename, path: directory, paths: this.pathsFor(filename) };
    return isPath(specifier) ? undefined : this.#foldersOf(specifier, parent as Module);
  }

  /** The id after any patch to `_resolveFilename`. */
  redirect(id: string, parent: Module): string {
    return this.#patched('_resolveFilename')?._resolveFilename(id, parent, false) ?? id;
  }

  create(id: string, parent: Module): Request {
    const importer = parent.filename ?? (path.isAbsolute(parent.id) ? parent.id : this.base);
    const finder = this.#builtin && !isBuiltin(id) ? this.#patched('_findPath') : undefined;
    const specifier = finder?._findPath(id, this.lookUpPaths(id, parent), false) || id;
    const folders =
      specifier[0] === '.' || isBuiltin(specifier) ? undefined : this.#foldersOf(specifier, parent);
    return { specifier, importer, mode: 'require', folders, resolution: undefined };
  }

  resolutionOf({ specifier, importer, folders }: Request): CachedResolution {
    const key = folders ? [specifier, ...folders].join('\0') : specifier;
    return this.#resolutions.get(locationOf(importer).siblings, key);
  }

  #foldersOf(specifier: string, parent: Module): string[] | undefined {
    if (this.#patched('_resolveLookupPaths')) return this.lookUpPaths(specifier, parent) ?? [];
    const { id, filename, paths } = parent;
    return paths && changedFolders(filename ?? id, paths, this.#globalFolders);
  }

  #patched(step: Step): ModuleBuiltin | undefined {
    const builtin = this.#builtin;
    return builtin && builtin.current[step] !== builtin.first[step] ? builtin.current : undefined;
  }
}

interface Location {
  directory: string;
  paths: readonly string[];
  siblings: string;
}

const locations = new Cache<Location>('module.paths of files');

/** A file's folder, and its `module.paths` unless a tool has patched `_nodeModulePaths`. */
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

function usualPaths(filename: string): string[] {
  const { directory, paths } = locationOf(filename);
  return hostState().hasOtherPaths ? hostPaths(directory) : [...paths];
}

/** The folders to search, if they are not the usual ones. `own` replaces the global folders. */
function changedFolders(
  filename: string,
  paths: readonly string[],
  own: readonly string[] | undefined,
): string[] | undefined {
  const usual = locationOf(filename).paths;
  const isUsual = paths.length === usual.length && paths.every((folder, i) => folder === usual[i]);
  return isUsual && !own ? undefined : [...paths, ...(own ?? hostState().globalFolders)];
}

/** The global folders that `Module._initPaths` derives from an environment. */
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
