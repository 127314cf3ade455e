import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { throughLinks } from '../files/virtual.js';
import { Cache } from '../host/caches.js';
import { path } from '../host/captured.js';
import { isBuiltin } from '../host/node-internals.js';
import { isInside, isPath } from '../host/paths.js';
import { badEntry, entriesOf, namedIn, nameOf, type Names } from '../options/permissions.js';
import type { Permissions } from '../options/types.js';
import {
  findPackage,
  installedAt,
  installedNames,
  listOf,
  type Package,
} from '../resolve/packages.js';
import { splitPackage, type Request } from '../resolve/specifiers.js';
import { didYouMean, nearest } from '../support/near-misses.js';
import { addEntry } from './denial.js';
import { perList, rulesOverAll, rulingsOf, wholeName, type Rules } from './rules.js';

const segments = (filename: string): Names => filename.split(path.sep).filter(Boolean);

const packageRules = perList((entries) => rulesOverAll(rulingsOf(entries, wholeName)));

/** `permissions.packages`, for installed files, and `permissions.files`, for all other files. */
export class FileRules {
  readonly #packageRules: Rules;
  readonly #pathRules: Rules | undefined;
  readonly #packages: Packages;

  constructor({ packages = '*', files: paths }: Permissions, files: Files, base: string) {
    const named = namedIn(packages);
    checkPackages(named, files, base);
    checkFiles(namedIn(paths), files);
    this.#packageRules = packageRules(packages);
    // Not shared between sandboxes, as a link may lead elsewhere by the next load.
    this.#pathRules =
      paths &&
      rulesOverAll(rulingsOf(entriesOf(paths), (name) => segments(throughLinks(files, name))));
    this.#packages = new Packages(files, base, named.map(nameOf));
  }

  /** What would have to change for the request to be allowed. */
  obstacles({ specifier, importer, isEntry }: Request, filename: string): string[] {
    const owner = this.#packages.of(filename, specifier, importer);
    const obstacles = [];
    if (owner && !this.#packageRules.allows([owner.name]))
      obstacles.push(addEntry('packages', owner.name));
    if (!isEntry && !this.#allowsPath(filename, owner)) obstacles.push(addEntry('files', filename));
    return obstacles;
  }

  #allowsPath(filename: string, owner: Package | undefined): boolean {
    if (!this.#pathRules) return true;
    const ruling = this.#pathRules.rulingOn(segments(filename));
    if (!owner || ruling?.allows) return ruling?.allows ?? false;
    // An exception covers a package's files only if it points into the package or `node_modules`.
    const names = ruling?.names ?? [];
    return !names.includes('node_modules') && names.length < segments(owner.root).length;
  }
}

/** Throws for an entry of `permissions.files` that names no file or folder in this sandbox. */
function checkFiles(entries: readonly string[], files: Files): void {
  for (const entry of entries) {
    const filename = path.resolve(nameOf(entry));
    if (files.kind(filename)) continue;
    const { dir, base } = path.parse(filename);
    const siblings = listOf(files, dir);
    const withExtension = siblings.find((name) => path.parse(name).name === base);
    const hint = didYouMean(withExtension ?? base, siblings);
    throw badEntry('files', entry, `names no file or folder.${hint}`);
  }
}

/** Searching all installed packages is too slow to repeat at each load. */
const accepted = new Cache<true>('package names that a permission may list');

/**
 * A list may name a package that is not installed, as when one list serves several projects. So an
 * entry is a mistake only if it is installed at no depth, and is a builtin or one edit away from
 * the name of an installed package.
 */
function checkPackages(entries: readonly string[], files: Files, base: string): void {
  const names = entries.map(nameOf);
  for (const entry of entries) {
    const name = nameOf(entry);
    const key = `${path.dirname(base)}\0${name}`;
    if (findPackage(files, name, base) || (files === disk && accepted.get(key))) continue;
    const installed = installedNames(files, base);
    if (!installed.has(name)) {
      if (isBuiltin(name))
        throw badEntry('packages', entry, 'names a builtin. Put it in "permissions.builtins".');
      const others = [...installed].filter((other) => !names.includes(other));
      const misses = name.length < 4 ? [] : nearest(name, others, 1);
      if (misses.length > 0)
        throw badEntry('packages', entry, `names no installed package.${didYouMean(name, misses)}`);
    }
    if (files === disk) accepted.set(key, true, 0);
  }
}

/** Tells which package a file belongs to, however it was asked for. */
class Packages {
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
