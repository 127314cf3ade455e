import { path } from '../host/captured.js';
import type { Files } from '../modules/files/files.js';
import { isPath, nodeModulesFolders, splitPackage } from '../modules/resolve/specifiers.js';

/** Tells which package a file belongs to, however it was asked for. */
export class Packages {
  readonly #files: Files;
  readonly #base: string;
  /** The real folders of packages that are linked into `node_modules`, such as workspaces. */
  readonly #linked = new Map<string, string>();

  constructor(files: Files, base: string) {
    this.#files = files;
    this.#base = base;
  }

  /** `undefined` for the files of the project under test, even where that is an installed package. */
  nameOf(filename: string, specifier: string, importer: string): string | undefined {
    const [, root, name] =
      /^(.*[/\\]node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+))/.exec(filename) ?? [];
    if (root !== undefined)
      return isInside(this.#base, root) ? undefined : name!.replace('\\', '/');
    if (!isPath(specifier)) this.#noteLink(splitPackage(specifier).name, importer);
    for (const [folder, linked] of this.#linked) if (isInside(filename, folder)) return linked;
    return undefined;
  }

  #noteLink(name: string, importer: string): void {
    const link = nodeModulesFolders(path.dirname(importer))
      .map((folder) => path.join(folder, name))
      .find((folder) => this.#files.kind(folder) === 'directory');
    const folder = link === undefined ? undefined : this.#files.realPath(link);
    if (folder !== undefined && !isInside(this.#base, folder)) this.#linked.set(folder, name);
  }
}

const isInside = (filename: string, folder: string): boolean =>
  filename.startsWith(folder + path.sep);
