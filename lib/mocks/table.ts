import { path } from '../host/captured.js';
import { isInNodeModules, isPath } from '../host/paths.js';
import type { Settings } from '../options/settings.js';
import {
  findPackage,
  isInstalledAtAnyDepth,
  isWithinReachOfPackages,
  similarIds,
} from '../resolve/packages.js';
import { isNotFound, type Resolver } from '../resolve/resolver.js';
import { twinOf } from '../resolve/source-lookup.js';
import { splitPackage, type Mode, type Request, type Target } from '../resolve/specifiers.js';
import { codeOf, nodeError } from '../support/errors.js';
import type { Bag } from '../support/values.js';
import type { MockEntry } from './entry.js';
import { createEntry } from './kinds.js';
import { absentId, couldMean, differInLanguage } from './lookup.js';
import { optionHint } from './misses.js';

/** A sandbox's `requires`, indexed by the module that each key resolves to. */
export class MockTable {
  readonly #resolver: Resolver;
  readonly #perCall: Bag | undefined;
  readonly #mustResolve: boolean;
  readonly #entries: MockEntry[] = [];
  readonly #byModule = new Map<string, MockEntry[]>();
  /** The keys that do not resolve, by their text. Most tables have none. */
  #unresolved: Map<string, MockEntry[]> | undefined;
  /** The unresolved keys that are virtual, each with its `absentId`. */
  #virtual: { entry: MockEntry; id: string }[] | undefined;
  /** Bare keys, which `import` may resolve to another file. The first import resolves them. */
  #notYetImported: MockEntry[] | undefined;

  #patterns: MockEntry[] | undefined;
  /** Under `strict`: the keys that name a package, and so mock every installed copy of it. */
  readonly #packages: MockEntry[] | undefined;

  /** `base` is the file that the keys resolve from. */
  constructor(
    settings: Settings,
    resolver: Resolver,
    readonly base: string,
  ) {
    const { configured, perCall } = settings.requires;
    this.#resolver = resolver;
    this.#perCall = perCall;
    this.#packages = settings.widensMocks ? [] : undefined;
    const mustResolve = (this.#mustResolve = !settings.ignoreMissing && !settings.singleOnly);
    for (const key in configured)
      this.#add(createEntry(key, configured, { isPerCall: false, base, isOfScope: false }), false);
    for (const key in perCall)
      this.#add(
        createEntry(key, perCall, { isPerCall: true, base, isOfScope: false }),
        mustResolve,
      );
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0 && !this.#perCall;
  }

  get hasBuiltins(): boolean {
    return (
      Boolean(this.#patterns) || [...this.#byModule.keys()].some((id) => id.startsWith('node:'))
    );
  }

  get entries(): readonly MockEntry[] {
    return this.#entries;
  }

  /** Whether a package could request a mocked module. Only a link leads it to a project file. */
  get reachesPackages(): boolean {
    const isOutside = (id: string): boolean =>
      !path.isAbsolute(id) || isWithinReachOfPackages(id, this.base);
    return this.#entries.some((entry) => {
      const id = this.modulesOf(entry)[0] ?? absentId(entry.key, entry.base);
      return !entry.isDirect && (entry.isPattern || isOutside(id) || this.#namesPackage(entry.key));
    });
  }

  get unusedEntries(): MockEntry[] {
    return this.#entries.filter((entry) => entry.isPerCall && !entry.isUsed);
  }

  get unused(): string[] {
    return this.unusedEntries.map(({ key }) => key);
  }

  /**
   * The mock for a module that need not exist. It is looked up before the request is resolved.
   * `isLiteral`: the key must have the same ending as the specifier.
   */
  forAbsent(
    specifier: string,
    importer: string,
    isSubject: boolean,
    isLiteral = false,
  ): MockEntry | undefined {
    if (isSubject && this.#perCall && specifier in this.#perCall) this.#addIfLate(specifier);
    if (!this.#unresolved) return undefined;
    // In the module under test, an unresolved key matches by its text even if it is not virtual.
    const written = (isSubject && this.#unresolved.get(specifier)) || [];
    const virtual = this.#virtualFor(specifier, importer, isLiteral);
    return choose([...virtual, ...written], specifier, isSubject);
  }

  /** The mock for a request that has resolved to `target`. `isLiteral`: `a.js` is not `a.ts`. */
  forTarget(
    target: Target,
    specifier: string,
    mode: Mode,
    isSubject: boolean,
    isLiteral = false,
  ): MockEntry | undefined {
    if (mode === 'import' && this.#notYetImported) this.#addImportTargets(this.#notYetImported);
    const entries = this.#byModule.get(target.id);
    const fitting = isLiteral
      ? entries?.filter(({ key }) => !differInLanguage(key, specifier))
      : entries;
    return choose(fitting, specifier, isSubject);
  }

  /** Under `strict`: the mock for the same module of another installed copy of a package. */
  forCopy(
    { specifier, importer, mode }: Request,
    target: Target,
    isSubject: boolean,
  ): MockEntry | undefined {
    if (!this.#packages?.length || target.kind !== 'file' || isPath(specifier)) return undefined;
    const { name } = splitPackage(specifier);
    const isSame = ({ key }: MockEntry): boolean =>
      key === specifier ||
      (splitPackage(key).name === name &&
        this.#resolver.tryResolve(key, importer, mode)?.id === target.id);
    return choose(this.#packages.filter(isSame), specifier, isSubject);
  }

  forPattern(specifier: string, isSubject: boolean): MockEntry | undefined {
    return choose(this.#patterns && matchingPatterns(this.#patterns, specifier), '', isSubject);
  }

  /** The mock whose key does not resolve and equals `specifier`. */
  byText(specifier: string, isSubject: boolean): MockEntry | undefined {
    return choose(this.#unresolved?.get(specifier), specifier, isSubject);
  }

  /** The ids of the real modules that an entry stands for. */
  modulesOf(entry: MockEntry): string[] {
    return [...this.#byModule].filter(([, entries]) => entries.includes(entry)).map(([id]) => id);
  }

  /** Adds a mock of a scope, which takes the place of the `replaced` ones. */
  addToScope(entry: MockEntry, replaced: readonly MockEntry[] = []): void {
    const lists = [this.#entries, this.#patterns, this.#packages, this.#notYetImported];
    for (const list of [
      ...lists,
      ...this.#byModule.values(),
      ...(this.#unresolved?.values() ?? []),
    ]) {
      list?.splice(0, list.length, ...list.filter((other) => !replaced.includes(other)));
    }
    this.#virtual &&= this.#virtual.filter((virtual) => !replaced.includes(virtual.entry));
    this.#add(entry, this.#mustResolve);
  }

  #add(entry: MockEntry, mustResolve: boolean): void {
    const { key } = entry;
    this.#entries.push(entry);
    if (entry.isPattern) return void (this.#patterns ??= []).push(entry);
    try {
      const target = this.#resolver.resolveEitherWay(key, entry.base, 'require');
      append(this.#byModule, target.id, entry);
      const twin = target.kind === 'file' && twinOf(this.#resolver.files, key, target.id);
      if (twin) append(this.#byModule, twin, entry);
      if (target.kind === 'file' && !isPath(key)) (this.#notYetImported ??= []).push(entry);
      if (this.#packages && target.kind === 'file' && !isPath(key)) {
        if (isInNodeModules(target.id) || this.#namesPackage(key)) this.#packages.push(entry);
      }
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      // Under pnpm, a transitive dependency resolves only from the package that depends on it.
      const isNested =
        !isPath(key) && !entry.isVirtual && this.#packages && this.#isInstalled(key, mustResolve);
      if (isNested) this.#packages.push(entry);
      if (mustResolve && !entry.isVirtual && !isNested) throw this.#badKey(entry, error as Error);
      append((this.#unresolved ??= new Map()), key, entry);
      if (entry.isVirtual) (this.#virtual ??= []).push({ entry, id: absentId(key, entry.base) });
    }
  }

  /** Tells a package from an alias of a project file. A linked one is outside `node_modules`. */
  #namesPackage(key: string): boolean {
    if (isPath(key)) return false;
    return findPackage(this.#resolver.files, splitPackage(key).name, this.base) !== undefined;
  }

  /** Whether the key's package is installed only where the module under test cannot see it. */
  #isInstalled(key: string, mustResolve: boolean): boolean {
    const { files } = this.#resolver;
    const { name } = splitPackage(key);
    return (
      !mustResolve ||
      (!findPackage(files, name, this.base) && isInstalledAtAnyDepth(files, name, this.base))
    );
  }

  /** sandboxed-module looks in the caller's object at each request, so a test can add to it. */
  #addIfLate(key: string): void {
    for (const entry of this.#entries) if (entry.isPerCall && entry.key === key) return;
    // A member of `Object.prototype`, such as `constructor`, is no mock.
    if (
      Object.prototype.propertyIsEnumerable.call(this.#perCall, key) ||
      !(key in Object.prototype)
    ) {
      this.#add(
        createEntry(key, this.#perCall!, { isPerCall: true, base: this.base, isOfScope: false }),
        false,
      );
    }
  }

  #addImportTargets(entries: MockEntry[]): void {
    this.#notYetImported = undefined;
    for (const entry of entries) {
      const target = this.#resolver.tryResolve(entry.key, entry.base, 'import');
      if (target && !this.#byModule.get(target.id)?.includes(entry)) {
        append(this.#byModule, target.id, entry);
      }
    }
  }

  /** A virtual `./db.json` answers `./db` too, unless that is a real `./db.js`. */
  #virtualFor(specifier: string, importer: string, isLiteral: boolean): MockEntry[] {
    if (!this.#virtual) return [];
    const asked = absentId(specifier, importer);
    const isAbsent = (): boolean => !this.#resolver.tryResolve(asked, importer, 'require');
    return this.#virtual
      .filter(
        ({ id }) => id === asked || (!isLiteral && couldMean(asked, id, importer) && isAbsent()),
      )
      .map(({ entry }) => entry);
  }

  #badKey({ key, base, isOfScope }: MockEntry, error: Error): Error {
    const fix =
      ' If the module is not meant to exist, wrap its mock in mock.virtual(), or set "ignoreMissing".';
    const role = isOfScope ? 'was given to a scope to mock. Ids' : 'is a key of "requires". Keys';
    const isAbsent = isNotFound(error) || codeOf(error) === 'ERR_UNKNOWN_BUILTIN_MODULE';
    const message =
      `Cannot find module '${key}', which ${role} resolve from ${base}.` +
      (isAbsent ? similarIds(this.#resolver.files, key, base) : ` ${error.message}.`) +
      ((!isOfScope && optionHint(key)) || fix);
    return Object.assign(nodeError(Error, 'MODULE_NOT_FOUND', message), {
      requireStack: [base],
    });
  }
}

function append(table: Map<string, MockEntry[]>, id: string, entry: MockEntry): void {
  const entries = table.get(id);
  if (entries) entries.push(entry);
  else table.set(id, [entry]);
}

/**
 * Of several keys for one module, a per-call key wins, then a direct one, then the one that equals
 * the specifier, then the later one.
 */
function choose(
  entries: MockEntry[] | undefined,
  specifier: string,
  isSubject: boolean,
): MockEntry | undefined {
  if (!entries) return undefined;
  let chosen: MockEntry | undefined;
  let best = 0;
  for (const entry of entries) {
    if (entry.isDirect && !isSubject) continue;
    const rank = 4 * +entry.isPerCall + 2 * +entry.isDirect + +(entry.key === specifier);
    if (rank < best) continue;
    chosen = entry;
    best = rank;
  }
  return chosen;
}

/** Whether a key in which each `*` stands for any text matches the whole specifier. */
function matchesPattern(key: string, specifier: string): boolean {
  const [first, ...rest] = key.split('*') as [string, ...string[]];
  const last = rest.pop()!;
  if (!specifier.startsWith(first)) return false;
  let done = first.length;
  for (const part of rest) {
    done = specifier.indexOf(part, done);
    if (done < 0) return false;
    done += part.length;
  }
  return specifier.endsWith(last) && specifier.length - last.length >= done;
}

const precision = ({ key }: MockEntry): number => key.replaceAll('*', '').length;

/** The entries whose key matches, the most precise last. */
const matchingPatterns = (entries: MockEntry[], specifier: string): MockEntry[] =>
  entries
    .filter(({ key }) => matchesPattern(key, specifier))
    .sort((a, b) => precision(a) - precision(b));
