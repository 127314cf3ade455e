import { isAddon } from '../../../transformers/languages.js';
import { disk } from '../../files/disk.js';
import type { Host } from '../../host/hosts.js';
import type { Settings } from '../../options/settings.js';
import { Resolver } from '../../resolve/resolver.js';
import type { Mode, Request, Target } from '../../resolve/specifiers.js';
import type { MockLookup, Role } from '../mocks/lookup.js';
import type { MockTable } from '../mocks/table.js';
import { HostCopies } from './host-copies.js';
import { ModuleList } from './module-list.js';
import { Reach } from './reach.js';
import { Survey, type SurveyParts } from './survey.js';

/** A module that is taken from the host. */
export interface Shared {
  kind: 'shared';
  target: Target;
  /** The kind of request by which the host is to load it. */
  by: Mode;
  /** `external` names it, so it is not held to the rules for linking. */
  isExternal: boolean;
  /** The test imports it as compiled code does, by any name and by the rule of `__esModule`. */
  hasInterop?: boolean;
}

/** A file that runs in the sandbox. Under `share`, `reason` says why. */
export interface Fresh {
  kind: 'file';
  target: Target;
  reason?: string;
}

interface Parts {
  settings: Settings;
  resolver: Resolver;
  mocks: MockTable;
  lookup: MockLookup;
  roleOf: (filename: string) => Role;
}

/** The host loads from the disk, whatever files the sandbox has. */
const hostResolver = new Resolver(disk);

/** Tells the modules that are the host's from those that run afresh: `external`, `share`, `fresh`. */
export class Sharing {
  readonly externals: ModuleList;
  readonly fresh: ModuleList;
  readonly #parts: Parts;
  /** Made at the first request that needs it. A module whose dependencies are all mocked has none. */
  #reach: Reach | undefined;
  readonly #newSubjects: [Target, Mode][] = [];
  /** A module that was given out stays the sandbox's one copy, whatever is found later. */
  #given: Set<string> | undefined;
  #host: HostCopies | undefined;

  constructor(parts: Parts) {
    const { settings, resolver, mocks } = (this.#parts = parts);
    this.externals = new ModuleList(settings.external, hostResolver, mocks.base);
    this.fresh = new ModuleList(settings.fresh, resolver, mocks.base);
  }

  /** `mode` is how the test asks for it. */
  addSubject(target: Target, mode: Mode): void {
    if (this.#parts.settings.share && !this.#given?.has(target.id))
      this.#newSubjects.push([target, mode]);
  }

  answer(request: Request, target: Target): Shared | Fresh {
    // A process can load an addon only once.
    if (isAddon(target.id) || this.externals.has(target, request.specifier)) {
      const by = this.#surveyParts.host.modeFor(target, request.mode, true);
      return { kind: 'shared', target, by, isExternal: true };
    }
    const reach = this.#currentReach();
    if (!reach) return { kind: 'file', target };

    const host = this.#host!;
    const asTest = request.isEntry ? request : host.asTheTestAsks(request);
    const { specifier, importer, mode } = asTest;
    const copy =
      asTest === request ? target : this.#parts.resolver.resolve(specifier, importer, mode);
    const reason = this.#given?.has(copy.id) ? undefined : reach.reasonFor(asTest, copy);
    if (reason) return { kind: 'file', target, reason };
    (this.#given ??= new Set()).add(copy.id);
    return {
      kind: 'shared',
      target: copy,
      by: host.modeFor(copy, mode, false),
      isExternal: false,
      hasInterop: host.host.compilesImports(),
    };
  }

  get host(): Host {
    return this.#surveyParts.host.host;
  }

  /** Whether it is known by now to run in the sandbox, under `share`. */
  isFresh(target: Target): boolean {
    return this.#reach?.isFresh(target) ?? false;
  }

  /** The graph of the module under test. Packages are left out, unless it is to be `whole`. */
  surveyOf(subject: Target, { whole }: { whole: boolean }): Survey {
    let survey = this.#currentReach()?.survey;
    if (!survey || (whole && survey.depth !== 'all')) {
      survey = new Survey(this.#surveyParts, whole ? 'all' : 'project');
    }
    survey.explore(subject);
    return survey;
  }

  #currentReach(): Reach | undefined {
    const { settings, mocks } = this.#parts;
    if (!settings.share) return undefined;
    const reach = (this.#reach ??= new Reach({ ...this.#surveyParts, mocks, fresh: this.fresh }));
    for (const [target, mode] of this.#newSubjects.splice(0)) reach.addSubject(target, mode);
    return reach;
  }

  get #surveyParts(): SurveyParts {
    const { settings, resolver, mocks } = this.#parts;
    // proxyquire and its like copy one file of a package, and not all of it.
    const inProject = settings.isDropIn ? mocks.base : settings.from;
    const host = (this.#host ??= new HostCopies(resolver, settings.from, inProject));
    return { ...this.#parts, externals: this.externals, host };
  }
}
