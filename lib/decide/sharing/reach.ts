import { hasCustom } from '../../options/settings.js';
import type { Mode, Request, Target } from '../../resolve/specifiers.js';
import { isWithinReachOfPackages } from '../installed/links.js';
import type { MockTable } from '../mocks/table.js';
import { Injections } from './injections.js';
import type { ModuleList } from './module-list.js';
import { Survey, type Edge, type SurveyedFile, type SurveyParts } from './survey.js';

/** What is fresh or shared as one: a project file, or a whole package. */
interface Unit {
  name: string;
  /** Why it is fresh. */
  reason: string | undefined;
  importers: Set<Unit>;
}

interface Parts extends SurveyParts {
  mocks: MockTable;
  fresh: ModuleList;
}

export const UNDER_TEST = 'it is the module under test';

/** Works out which modules an injection reaches. Those, and all that lead to them, are fresh. */
export class Reach {
  readonly survey: Survey;
  readonly #parts: Parts;
  readonly #injections: Injections;
  readonly #units = new Map<string, Unit>();
  #canWait = false;

  constructor(parts: Parts) {
    const { settings, mocks, fresh } = (this.#parts = parts);
    this.#injections = new Injections(settings);
    const isInReach = (id: string): boolean => isWithinReachOfPackages(id, mocks.base);
    const reachesPackages =
      !this.#injections.isEmpty ||
      (!settings.singleOnly &&
        (mocks.reachesPackages || hasCustom(settings.transformers.nested))) ||
      fresh.reachesPackages ||
      (!settings.isDropIn && isInReach(mocks.base)) ||
      [...settings.files.keys()].some(isInReach);
    // Where only the module under test has mocks, proxyquire and its like copy nothing that is loaded.
    const isShallow = settings.isDropIn && mocks.entries.every(({ isDirect }) => isDirect);
    this.survey = new Survey(parts, reachesPackages ? 'all' : isShallow ? 'unloaded' : 'project');
  }

  /** `mode` is how the test asks for it. */
  addSubject(target: Target, mode: Mode): void {
    this.#canWait = mode === 'import';
    this.#mark(this.#unitOf(target), UNDER_TEST);
    this.#explore(target);
  }

  /** Why the module is fresh, if it is. */
  reasonFor(request: Request, target: Target): string | undefined {
    // The survey has not seen a computed request, nor one from evaluated code.
    const isNew = !this.survey.files.has(target.id);
    if (isNew) this.#explore(target);
    if (isNew || this.#parts.fresh.has(target, request.specifier))
      this.#checkRequest(request, target);
    return this.#unitOf(target).reason;
  }

  isFresh(target: Target): boolean {
    return this.#unitOf(target).reason !== undefined;
  }

  #explore(start: Target): void {
    const found = this.survey.explore(start);
    for (const file of found) {
      const unit = this.#unitOf(file.target);
      const reason = unit.reason ?? this.#ownReason(file);
      if (reason) this.#mark(unit, reason);
    }
    for (const { target, edges } of found)
      for (const edge of edges) this.#follow(this.#unitOf(target), edge);
  }

  #ownReason({ target, outline, difference }: SurveyedFile): string | undefined {
    const { settings, host } = this.#parts;
    const isInPackage = host.packageOf(target.id) !== undefined;
    const injection = outline && this.#injections.mentionedIn(outline, isInPackage);
    if (injection) return `it mentions ${injection}`;
    if (difference || isInPackage) return difference;
    if (settings.share === 'packages') return 'only packages are shared';
    // What it takes from a fresh importer must not stay in the test's cache.
    if (!settings.isDropIn && outline?.usesParent()) return 'it uses module.parent';
    const mayHideMock = outline?.requests.hasComputed && this.survey.depth !== 'unloaded';
    return mayHideMock ? 'it has a computed request' : undefined;
  }

  #follow(importer: Unit, { request, match }: Edge): void {
    if (!match) return;
    const { fresh, host } = this.#parts;
    const { specifier } = request;
    if (match.mock) this.#mark(importer, `it asks for the mock '${match.mock.key}'`);
    const target = this.survey.realModuleOf(request, match);
    if (target?.kind === 'builtin' && fresh.has(target, specifier)) {
      this.#mark(importer, `it asks for '${specifier}', which "fresh" names`);
    }
    if (!target || target.kind === 'builtin') return;

    const unit = this.#unitOf(target);
    unit.importers.add(importer);
    this.#checkRequest(request, target);
    if (unit.reason) this.#mark(importer, leadsTo(unit));
    if (!importer.reason && !host.resolvesAlike(request, target)) {
      this.#mark(importer, `the host cannot resolve its '${specifier}'`);
    }
  }

  /** What depends on how a module is asked for. */
  #checkRequest({ specifier, mode }: Request, target: Target): void {
    const { fresh, host } = this.#parts;
    const unit = this.#unitOf(target);
    if (unit.reason) return;
    const reason = fresh.has(target, specifier)
      ? '"fresh" names it'
      : host.obstacleTo(this.survey.files.get(target.id)!, this.#canWait && mode === 'import');
    if (reason) this.#mark(unit, reason);
  }

  #mark(first: Unit, reason: string): void {
    if (first.reason) return;
    first.reason = reason;
    const marked = [first];
    for (const unit of marked) {
      for (const importer of unit.importers) {
        if (importer.reason) continue;
        importer.reason = leadsTo(unit);
        marked.push(importer);
      }
    }
  }

  #unitOf({ id }: Target): Unit {
    const name = this.#parts.host.packageOf(id) ?? id;
    if (!this.#units.has(name))
      this.#units.set(name, { name, reason: undefined, importers: new Set() });
    return this.#units.get(name)!;
  }
}

const leadsTo = ({ name }: Unit): string => `it asks for ${name}, which is fresh`;
