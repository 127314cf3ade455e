import { isAddon, isTypeScript } from '../../transformers/languages.js';
import { usesParent } from '../../transformers/scan/globals.js';
import type { MockTable } from '../mocks/table.js';
import { hasCustom, type Settings } from '../options/settings.js';
import { hostState } from '../resolve/host-state.js';
import { isWithinReachOfPackages } from '../resolve/packages.js';
import { diskResolver } from '../resolve/resolver.js';
import type { Mode, Request, Target } from '../resolve/specifiers.js';
import { once } from '../support/values.js';
import {
  FileGraph,
  findUnresolved,
  mayInstallAlias,
  type Depth,
  type Edge,
  type GraphParts,
  type Group,
  type PlannedFile,
} from './graph.js';
import { HostCopies, isHostImporting } from './host-copies.js';
import { Injections } from './injections.js';
import { ModuleList } from './module-list.js';
import { kindOfExport, passesOnOnlyTypes } from './type-stripping.js';

/** A module that is taken from the host. */
export interface Shared {
  kind: 'shared';
  target: Target;
  /** Whether the host loads the module with `require` or with `import`. */
  by: Mode;
  /** `external` names the module, so linking accepts any import name from it. */
  isExternal: boolean;
}

/** A file that runs in the sandbox. Under `share`, `reason` says why. */
export interface Fresh {
  kind: 'file';
  target: Target;
  reason?: string;
}

export interface PlanParts extends Omit<GraphParts, 'externals' | 'copies'> {
  settings: Settings;
  mocks: MockTable;
  /** The environment variables that sandboxed code has set so far, which the host does not see. */
  setVariables: ReadonlySet<string>;
}

export const UNDER_TEST = 'it is the module under test';

/**
 * Decides which modules are shared and which are fresh. A file that an injection may reach is
 * fresh, and so is every file that leads to it. Nothing is read before the first request.
 */
export class Plan {
  readonly externals: ModuleList;
  readonly fresh: ModuleList;
  readonly #parts: PlanParts;
  /** The modules under test, each with the mode of the test's request. */
  readonly #subjects: [Target, Mode][] = [];
  /** The ids already answered as shared. They stay shared, so the sandbox sees only one copy. */
  readonly #given = new Set<string>();
  /** The files whose freshness has been worked out. */
  readonly #judged = new Set<PlannedFile>();
  #judgedSubjects = 0;
  #resolverState: unknown;
  #canWait = false;

  readonly copies = once(
    () => new HostCopies(this.#parts.settings, this.#parts.resolver, this.#parts.mocks.base),
  );
  readonly graph = once(
    () => new FileGraph({ ...this.#parts, externals: this.externals, copies: this.copies() }),
  );
  readonly #injections = once(() => new Injections(this.#parts.settings));
  readonly #depth = once(() => this.#findDepth());

  constructor(parts: PlanParts) {
    const { settings, resolver, mocks } = (this.#parts = parts);
    this.externals = new ModuleList(settings.external, diskResolver, mocks.base);
    this.fresh = new ModuleList(settings.fresh, resolver, mocks.base);
  }

  /** Whether a module that the test asks a sandbox for becomes a module under test, and so is fresh. */
  canBeSubject(target: Target, specifier: string): boolean {
    const keepsPackages = this.#parts.settings.injectInto === 'project';
    return (
      !this.externals.has(target, specifier) &&
      !(keepsPackages && this.copies().packageOf(target.id))
    );
  }

  addSubject(target: Target, mode: Mode): void {
    if (this.#parts.settings.share && !this.#given.has(target.id))
      this.#subjects.push([target, mode]);
  }

  answer(request: Request, target: Target): Shared | Fresh {
    const { settings, resolver } = this.#parts;
    // A process can load an addon only once.
    if (isAddon(target.id) || this.externals.has(target, request.specifier)) {
      const by = this.copies().modeFor(target, request.mode, true);
      return { kind: 'shared', target, by, isExternal: true };
    }
    if (!settings.share) return { kind: 'file', target };

    const asTest = request.isEntry ? request : this.copies().asTheTestAsks(request);
    const { specifier, importer, mode } = asTest;
    const copy = asTest === request ? target : resolver.resolve(specifier, importer, mode);
    const reason = this.#given.has(copy.id) ? undefined : this.#reasonFor(asTest, copy);
    if (reason) return { kind: 'file', target, reason };
    const by = this.copies().modeFor(copy, mode, false);
    if (copy.suffix && this.copies().dropsQuery(copy, this.#canWait ? by : 'require'))
      return { kind: 'file', target, reason: 'its query asks for another copy' };
    this.#given.add(copy.id);
    return { kind: 'shared', target: copy, by, isExternal: false };
  }

  /** Whether the file is fresh, judged by the graphs of the modules under test. */
  isFresh(file: PlannedFile): boolean {
    if (!this.#parts.settings.share) return true;
    this.#update();
    return file.group.reason !== undefined;
  }

  /** Whether TypeScript only re-exports types from a module, so the host need not run it. */
  asksOnlyForTypes({ importer, specifier }: Request): boolean {
    const file = this.#judged.size > 0 && isTypeScript(importer) && this.graph().find(importer);
    return file ? passesOnOnlyTypes(file, specifier, this.#parts.resolver) : false;
  }

  /** Whether a shared file exports the name as a type, which its namespace in the host then lacks. */
  exportsType(target: Target, name: string): boolean {
    if (!isTypeScript(target.id)) return false;
    return kindOfExport(this.graph().fileOf(target), name, this.#parts.resolver) === 'type';
  }

  #reasonFor(request: Request, target: Target): string | undefined {
    this.#update();
    const file = this.graph().fileOf(target);
    // No edge leads to the target of a computed request, nor of one from evaluated code.
    const isNew = !this.#judged.has(file);
    if (isNew) this.#explore(file);
    if (isNew || this.fresh.has(target, request.specifier)) this.#judgeRequest(request, file);
    return file.group.reason;
  }

  /** Catches up with the subjects, aliases and environment variables added since the last call. */
  #update(): void {
    if (this.#resolverState !== hostState()) {
      if (this.#resolverState) this.graph().forgetEdges();
      this.#resolverState = hostState();
      this.#judged.clear();
      this.#judgedSubjects = 0;
    }
    if (this.#injections().addVariables(this.#parts.setVariables)) this.#judgeAgain();
    for (let next; (next = this.#subjects[this.#judgedSubjects]); this.#judgedSubjects++) {
      const file = this.graph().fileOf(next[0]);
      this.#canWait = next[1] === 'import';
      markFresh(file.group, UNDER_TEST);
      this.#explore(file);
    }
  }

  #explore(start: PlannedFile): void {
    const found = this.graph().walk(start, this.#depth(), this.#judged);
    const read = found.filter((file) => this.#reads(file));
    const writers = read.filter((file) => this.#injections().addWritesOf(file));
    const expectsAlias = once(() =>
      [...this.#judged].some((file) => this.#reads(file) && mayInstallAlias(file)),
    );
    for (const file of found) {
      if (!file.group.reason) markFresh(file.group, this.#ownReason(file, expectsAlias));
    }
    if (writers.length > 0) this.#judgeAgain();
    for (const { group, edges } of read) for (const edge of edges) this.#follow(group, edge);
  }

  /** Checks the judged files again, after a write to `process` has added an injection. */
  #judgeAgain(): void {
    const given = new Set([...this.#given].map((id) => this.graph().find(id)?.group));
    for (const file of this.#judged) {
      if (file.group.reason || given.has(file.group) || !this.#reads(file)) continue;
      markFresh(file.group, this.#injections().reasonFor(file));
    }
  }

  #reads(file: PlannedFile): boolean {
    return this.graph().reads(file, this.#depth());
  }

  /** Why a file is fresh, whatever its dependencies are. An unclear project file is fresh. */
  #ownReason(file: PlannedFile, expectsAlias: () => boolean): string | undefined {
    const { share, policies } = this.#parts.settings;
    const isRead = this.#reads(file);
    const reason =
      (isRead ? this.#injections().reasonFor(file) : undefined) ??
      this.copies().differenceOf(file.target) ??
      (isRead ? file.difference : undefined);
    if (reason || file.isInPackage) return reason;
    if (share === 'packages') return 'only packages are shared';
    if (!isRead || !file.facts) return undefined;
    // A shared file would keep its fresh `module.parent` alive in the host's cache.
    if (!policies.sharesUsersOfParent && file.facts.ask(usesParent, '.parent'))
      return 'it uses module.parent';
    // At this depth only the module under test has mocks, so no hidden request can lead to one.
    if (this.#depth() === 'unloaded') return undefined;
    if (file.facts.requests.hasComputed) return 'it has a computed request';
    const request = findUnresolved(file, expectsAlias)?.request;
    const isUnclear = request && !this.copies().host.mayResolve(request);
    return isUnclear ? `its request for '${request.specifier}' does not resolve yet` : undefined;
  }

  #follow(importer: Group, { request, match, file }: Edge): void {
    if (!match) return;
    const { specifier } = request;
    const { mock, target } = match;
    if (mock) markFresh(importer, `it asks for the mock '${mock.key}'`);
    else if (
      target.kind === 'builtin' &&
      this.fresh.has(target, specifier) &&
      !this.externals.has(target, specifier)
    )
      markFresh(importer, `it asks for '${specifier}', which "fresh" names`);
    if (!file) return;

    file.group.importers.add(importer);
    this.#judgeRequest(request, file);
    if (file.group.reason) markFresh(importer, leadsTo(file.group));
    if (!importer.reason && !this.copies().resolvesAlike(request, file.target))
      markFresh(importer, `the host cannot resolve its '${specifier}'`);
  }

  /** Marks a file fresh for the reasons that depend on the request's specifier or mode. */
  #judgeRequest({ specifier, mode }: Request, file: PlannedFile): void {
    if (file.group.reason) return;
    const reason = this.fresh.has(file.target, specifier)
      ? '"fresh" names it'
      : this.copies().obstacleTo(file, mode, this.#canWait);
    markFresh(file.group, reason);
  }

  /** Packages are read only if something that the test has injected could reach a package. */
  #findDepth(): Depth {
    const { settings, mocks } = this.#parts;
    if (settings.injectInto === 'project')
      return settings.share === 'packages' ? 'none' : 'project';
    const isInReach = (id: string): boolean => isWithinReachOfPackages(id, mocks.base);
    const reachesPackages =
      this.#injections().mayReachPackages ||
      (!settings.singleOnly &&
        (mocks.reachesPackages || hasCustom(settings.transformers.nested))) ||
      this.fresh.reachesPackages ||
      (!settings.policies.copiesSingleFiles && isInReach(mocks.base)) ||
      [...settings.files.keys()].some(isInReach) ||
      isHostImporting();
    if (reachesPackages) return 'all';
    return settings.policies.keepsLoadedModules && mocks.entries.every(({ isDirect }) => isDirect)
      ? 'unloaded'
      : 'project';
  }
}

const leadsTo = ({ name }: Group): string => `it asks for ${name}, which is fresh`;

/** Marks a group and all its transitive importers. Without a reason, it does nothing. */
function markFresh(first: Group, reason: string | undefined): void {
  if (!reason || first.reason) return;
  first.reason = reason;
  const marked = [first];
  for (const group of marked) {
    for (const importer of group.importers) {
      if (importer.reason) continue;
      importer.reason = leadsTo(group);
      marked.push(importer);
    }
  }
}
