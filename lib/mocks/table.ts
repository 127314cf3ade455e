import { codeOf, gloveboxError, nodeError } from '../errors.js';
import { path } from '../host/captured.js';
import { similarIds } from '../modules/resolve/similar.js';
import { isNotFound, type Resolver, type Target } from '../modules/resolve/resolver.js';
import { isPath, type Mode } from '../modules/resolve/specifiers.js';
import { nearest } from '../near-misses.js';
import type { Settings } from '../options/settings.js';
import { MockEntry } from './entry.js';

/** A sandbox's `requires`, by the module that each key leads to. */
export class MockTable {
  readonly #resolver: Resolver;
  readonly #base: string;
  readonly #entries: MockEntry[] = [];
  /** Later entries win, and per-call ones are added last. */
  readonly #byModule = new Map<string, MockEntry[]>();
  readonly #virtual = new Map<string, MockEntry[]>();
  readonly #unresolved = new Map<string, MockEntry[]>();
  /** Entries that `import` may resolve to another file. They are looked up when one is first made. */
  readonly #notYetImported: MockEntry[] = [];

  /** `base` is the file that the keys resolve from. */
  constructor(settings: Settings, resolver: Resolver, base: string) {
    [this.#resolver, this.#base] = [resolver, base];
    const { configured, perCall } = settings.requires;
    const mustResolve = !settings.ignoreMissing && !settings.singleOnly;
    for (const key in configured) this.#add(new MockEntry(key, configured, false), false);
    for (const key in perCall) this.#add(new MockEntry(key, perCall, true), mustResolve);
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  get hasBuiltins(): boolean {
    return [...this.#byModule.keys()].some((id) => id.startsWith('node:'));
  }

  /** The mock for a module that exists. */
  forTarget(
    target: Target,
    specifier: string,
    mode: Mode,
    isSubject: boolean,
  ): MockEntry | undefined {
    if (mode === 'import' && this.#notYetImported.length > 0) this.#addImportTargets();
    return choose(this.#byModule.get(target.id), specifier, isSubject);
  }

  /** The mock for an id that need not exist. To the module under test, a key answers by its text. */
  forAbsent(specifier: string, importer: string, isSubject: boolean): MockEntry | undefined {
    if (this.#unresolved.size === 0) return undefined;
    const virtual = choose(this.#virtual.get(absentId(specifier, importer)), specifier, isSubject);
    return virtual ?? (isSubject ? this.byText(specifier, true) : undefined);
  }

  /** The mock whose key does not resolve and is spelt as `specifier` is. */
  byText(specifier: string, isSubject: boolean): MockEntry | undefined {
    return choose(this.#unresolved.get(specifier), specifier, isSubject);
  }

  get unused(): string[] {
    return this.#entries.filter((entry) => entry.isPerCall && !entry.isUsed).map(({ key }) => key);
  }

  /** `requests` are the specifiers that were asked for and that no mock answered. */
  verify(requests: string[]): void {
    const lines = this.unused.map((key) => {
      const [near] = nearest(key, requests);
      const hint =
        near === undefined ? 'nothing else was asked for' : `the nearest request was '${near}'`;
      return `\n  '${key}': ${hint}`;
    });
    if (lines.length === 0) return;
    throw gloveboxError(
      'ERR_GLOVEBOX_UNUSED_MOCKS',
      `These mocks in "requires" were never asked for. Correct or remove them:${lines.join('')}`,
    );
  }

  #add(entry: MockEntry, mustResolve: boolean): void {
    const { key } = entry;
    this.#entries.push(entry);
    try {
      const target = this.#resolver.resolveEitherWay(key, this.#base, 'require');
      append(this.#byModule, target.id, entry);
      if (target.kind === 'file' && !isPath(key)) this.#notYetImported.push(entry);
    } catch (error) {
      const isAbsent = isNotFound(error) || codeOf(error) === 'ERR_UNKNOWN_BUILTIN_MODULE';
      if (codeOf(error) === undefined) throw error;
      if (mustResolve && !entry.isVirtual) throw isAbsent ? this.#badKey(key) : error;
      append(this.#unresolved, key, entry);
      if (entry.isVirtual) append(this.#virtual, absentId(key, this.#base), entry);
    }
  }

  #addImportTargets(): void {
    for (const entry of this.#notYetImported.splice(0)) {
      const target = this.#resolver.tryResolve(entry.key, this.#base, 'import');
      if (target && !this.#byModule.get(target.id)?.includes(entry)) {
        append(this.#byModule, target.id, entry);
      }
    }
  }

  #badKey(key: string): Error {
    const message =
      `Cannot find module '${key}', which is a key of "requires". Keys resolve from ${this.#base}.` +
      similarIds(this.#resolver.files, key, this.#base) +
      ' If the module is not meant to exist, wrap its mock in mock.virtual(), or set "ignoreMissing".';
    return Object.assign(nodeError(Error, 'MODULE_NOT_FOUND', message), {
      requireStack: [this.#base],
    });
  }
}

function append(table: Map<string, MockEntry[]>, id: string, entry: MockEntry): void {
  table.set(id, [...(table.get(id) ?? []), entry]);
}

/** Among several spellings of one module, the one that the request uses wins. */
function choose(
  entries: MockEntry[] | undefined,
  specifier: string,
  isSubject: boolean,
): MockEntry | undefined {
  let chosen: MockEntry | undefined;
  for (const entry of entries ?? []) {
    if (entry.isDirect && !isSubject) continue;
    if (chosen?.key !== specifier || entry.isPerCall !== chosen.isPerCall) chosen = entry;
  }
  return chosen;
}

/** One name for every spelling of a module that does not exist. */
export function absentId(specifier: string, importer: string): string {
  if (!isPath(specifier)) return specifier;
  return path.resolve(path.dirname(importer), specifier).replace(/\.[cm]?[jt]sx?$/, '');
}
