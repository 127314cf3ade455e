import { disk } from '../../files/disk.js';
import { matches } from '../../options/check.js';
import { Resolver, type Target } from '../../resolve/resolver.js';
import { isPath, type Mode } from '../../resolve/specifiers.js';
import { once } from '../../support/values.js';

/** The host loads from the disk, whatever files the sandbox has. */
const resolver = new Resolver(disk);

/** The `external` option. `base` is the file that its ids resolve from. */
export class Externals {
  readonly #files = once(() => {
    const ids = this.entries.filter((entry) => typeof entry === 'string');
    const resolve = (mode: Mode): unknown[] =>
      ids.map((id) => resolver.tryResolve(id, this.base, mode)?.id);
    return new Set([...resolve('require'), ...resolve('import')]);
  });

  constructor(
    readonly entries: readonly (string | RegExp)[],
    readonly base: string,
  ) {}

  has({ id }: Target, specifier: string): boolean {
    const isNamed = (entry: string | RegExp): boolean =>
      typeof entry === 'string'
        ? !isPath(entry) && `${specifier}/`.startsWith(`${entry}/`)
        : matches(entry, specifier) || matches(entry, id);
    return this.#files().has(id) || this.entries.some(isNamed);
  }

  /** An external module that a `fileSystem` does not have. */
  findOnDisk(specifier: string, importer: string, mode: Mode): Target | undefined {
    const target =
      resolver.tryResolve(specifier, importer, mode) ??
      (isPath(specifier) ? undefined : resolver.tryResolve(specifier, this.base, mode));
    return target && this.has(target, specifier) ? target : undefined;
  }
}
