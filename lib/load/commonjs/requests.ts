/** Makes a request of what a module asks for, as Node would with this sandbox's `node:module`. */
import { path } from '../../host/captured.js';
import { isBuiltin } from '../../host/node-internals.js';
import { isPath } from '../../host/paths.js';
import { hostState } from '../../resolve/host-state.js';
import { Resolutions } from '../../resolve/resolutions.js';
import type { Request, Resolution } from '../../resolve/specifiers.js';
import type { ModuleBuiltin } from './module-builtin.js';
import type { Module } from './module.js';
import { changedFolders, locationOf, usualPaths } from './search-paths.js';

type Step = '_resolveFilename' | '_nodeModulePaths' | '_resolveLookupPaths' | '_findPath';

export class Requests {
  readonly #resolutions = new Resolutions();
  #builtin: { current: ModuleBuiltin; first: Pick<ModuleBuiltin, Step> } | undefined;
  #globalFolders: readonly string[] | undefined;

  /** `base` is the file to resolve from where a module has none. */
  constructor(readonly base: string) {}

  /** From now on, patches to the steps of `builtin` count. */
  follow(builtin: ModuleBuiltin): void {
    this.#builtin = { current: builtin, first: { ...builtin } };
  }

  /** Replaces the host's, for this sandbox. */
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

  /** For an entry of the `paths` that are given to `require.resolve`. */
  foldersFrom(directory: string, specifier: string): string[] | undefined {
    const filename = path.join(directory, 'noop.js');
    const parent = { id: filename, filename, path: directory, paths: this.pathsFor(filename) };
    return isPath(specifier) ? undefined : this.#foldersOf(specifier, parent as Module);
  }

  /** What a patch to `_resolveFilename` makes of an id. */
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

  resolutionOf({ specifier, importer, folders }: Request): Resolution {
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
