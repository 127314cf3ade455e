import type { Files } from '../files/files.js';
import { path } from '../host/captured.js';
import { isInside, isPath } from '../host/paths.js';
import { findPackage, installedAt, type Package } from '../resolve/packages.js';
import { splitPackage } from '../resolve/specifiers.js';

/** Tells which package a file belongs to, however it was asked for. */
export class Packages {
  readonly #files: Files;
  readonly #base: string;
  /** The packages whose real path does not tell their name, such as workspaces. */
  readonly #linked = new Map<string, Package>();

  /** The packages in `names` are known from the start, by whatever path they are reached. */
  constructor(files: Files, base: string, names: readonly string[]) {
    this.#files = files;
    this.#base = base;
    for (const name of names) this.#noteLink(name, findPackage(files, name, base));
  }

  /** `undefined` for the files of the project under test, even where that is an installed package. */
  of(filename: string, specifier: string, importer: string): Package | undefined {
    const installed = installedAt(filename);
    if (installed) {
      if (isInside(this.#base, installed.root)) return undefined;
      return this.#linked.get(installed.root) ?? installed;
    }
    if (!isPath(specifier)) {
      const { name } = splitPackage(specifier);
      this.#noteLink(name, findPackage(this.#files, name, importer));
    } else if (specifier.includes('node_modules')) {
      const written = installedAt(path.resolve(path.dirname(importer), specifier));
      if (written && this.#files.kind(written.root) === 'directory')
        this.#noteLink(written.name, this.#files.realPath(written.root));
    }
    for (const linked of this.#linked.values()) if (isInside(filename, linked.root)) return linked;
    return undefined;
  }

  #noteLink(name: string, root: string | undefined): void {
    if (root === undefined || isInside(this.#base, root) || installedAt(root)?.name === name)
      return;
    this.#linked.set(root, { name, root });
  }
}
