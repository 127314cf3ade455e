import { isPath } from '../host/paths.js';
import { matches } from '../options/check.js';
import type { ModuleEntries } from '../options/settings.js';
import { isWithinReachOfPackages } from '../resolve/packages.js';
import type { Resolver } from '../resolve/resolver.js';
import type { Request, Target } from '../resolve/specifiers.js';

/** The modules that `external` or `fresh` names. `base` is the file that its ids resolve from. */
export class ModuleList {
  readonly #entries: readonly (string | RegExp)[];
  #files: Set<string> | undefined;

  constructor(
    { configured, perCall }: ModuleEntries,
    readonly resolver: Resolver,
    readonly base: string,
  ) {
    this.#entries = [...configured, ...perCall];
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  /** Whether an entry may name a file of a package, or a builtin that a package requests. */
  get reachesPackages(): boolean {
    const isInReach = (id: string): boolean => isWithinReachOfPackages(id, this.base);
    const isProjectFile = (entry: string | RegExp): boolean =>
      typeof entry === 'string' && isPath(entry) && !this.filesOf(entry).some(isInReach);
    return !this.#entries.every(isProjectFile);
  }

  has({ id }: Target, specifier: string): boolean {
    if (this.isEmpty) return false;
    this.#files ??= new Set(this.#entries.flatMap((entry) => this.filesOf(entry)));
    return this.#files.has(id) || this.#entries.some((entry) => namesByText(entry, id, specifier));
  }

  /** The ids that an entry resolves to, for `require` and for `import`. */
  filesOf(entry: string | RegExp): string[] {
    if (typeof entry !== 'string') return [];
    return (['require', 'import'] as const).flatMap(
      (mode) => this.resolver.tryResolve(entry, this.base, mode)?.id ?? [],
    );
  }

  /** Resolves a request for a listed module, which the sandbox's `fileSystem` may lack. */
  find({ specifier, importer, mode }: Request): Target | undefined {
    if (this.isEmpty) return undefined;
    const target =
      this.resolver.tryResolve(specifier, importer, mode) ??
      (isPath(specifier) ? undefined : this.resolver.tryResolve(specifier, this.base, mode));
    return target && this.has(target, specifier) ? target : undefined;
  }
}

/** A package name covers its subpaths. A RegExp is tested on the specifier and on the path. */
export const namesByText = (entry: string | RegExp, id: string, specifier: string): boolean =>
  typeof entry === 'string'
    ? !isPath(entry) && `${specifier}/`.startsWith(`${entry}/`)
    : matches(entry, specifier) || matches(entry, id);
