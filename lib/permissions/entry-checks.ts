/** Checks the entries of `files` and `packages`, which name what is in one sandbox's files. */
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { Cache } from '../host/caches.js';
import { path } from '../host/captured.js';
import { isBuiltin } from '../host/node-internals.js';
import { nameOf } from '../options/permission-lists.js';
import { badEntry } from '../options/permissions.js';
import { findPackage, installedNames, listOf } from '../resolve/packages.js';
import { didYouMean, nearest } from '../support/near-misses.js';

export function checkFiles(entries: readonly string[], files: Files): void {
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

/** The search is too long to repeat at each load. */
const accepted = new Cache<true>('package names that a permission may list');

/**
 * A list may name a package that is not installed, as when one list serves several projects. So
 * an entry is a mistake only if it is installed at no depth, and is a builtin or all but the name
 * of a package that is.
 */
export function checkPackages(entries: readonly string[], files: Files, base: string): void {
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
