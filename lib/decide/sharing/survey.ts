import { hasJavaScriptExtension, isAddon, isJson } from '../../../transformers/languages.js';
import type { Settings } from '../../options/settings.js';
import type { Resolver } from '../../resolve/resolver.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import type { Match, MockLookup, Role } from '../mocks/lookup.js';
import { codeFor } from './code.js';
import type { HostCopies } from './host-copies.js';
import type { ModuleList } from './module-list.js';
import { outlineOf, type Outline } from './outline.js';

/** A request that a file has in its text, with what would answer it. */
export interface Edge {
  request: Request;
  /** Absent where it does not resolve. */
  match: Match | undefined;
}

export interface SurveyedFile {
  target: Target;
  /** Absent for data, for a file that cannot be read, and for a package that is not looked into. */
  outline: Outline | undefined;
  /** Why the host's copy would not be what the sandbox runs, whatever the file asks for. */
  difference: string | undefined;
  edges: Edge[];
}

export interface SurveyParts {
  settings: Settings;
  resolver: Resolver;
  lookup: MockLookup;
  externals: ModuleList;
  host: HostCopies;
  roleOf: (filename: string) => Role;
}

/**
 * Which files are read besides a module under test: all, those outside packages, or only such of
 * those as the host has not loaded yet.
 */
export type Depth = 'all' | 'project' | 'unloaded';

/** A path to JavaScript may be required next. Any other file is there to be read. */
const leadsToAsset = ({ match }: Edge): boolean =>
  match !== undefined && !match.mock && !hasJavaScriptExtension(match.target.id);

/** The module graph as its text shows it. Nothing runs for it, and a mocked file is not read. */
export class Survey {
  /** In the order in which they were found. */
  readonly files = new Map<string, SurveyedFile>();
  readonly #parts: SurveyParts;

  constructor(
    parts: SurveyParts,
    readonly depth: Depth,
  ) {
    this.#parts = parts;
  }

  /** Returns the files that `start` leads to and that were not known yet. */
  explore(start: Target): SurveyedFile[] {
    const found: SurveyedFile[] = [];
    const add = (target: Target): void => {
      if (target.kind === 'builtin' || this.files.has(target.id)) return;
      const file = this.#read(target);
      this.files.set(target.id, file);
      found.push(file);
    };
    add(start);
    for (const { edges } of found) {
      for (const { request, match } of edges) {
        const real = match && this.realModuleOf(request, match);
        if (real) add(real);
      }
    }
    return found;
  }

  /** The module that may run for a request, unless it is external. */
  realModuleOf({ specifier }: Request, { mock, target }: Match): Target | undefined {
    if (!target || (mock && !mock.needsReal && !mock.mentionsTool('original'))) return undefined;
    return this.#parts.externals.has(target, specifier) ? undefined : target;
  }

  #read(target: Target): SurveyedFile {
    const { settings, resolver, roleOf } = this.#parts;
    const { id } = target;
    const role = roleOf(id);
    const file: SurveyedFile = { target, outline: undefined, difference: undefined, edges: [] };
    if (target.kind === 'data' || !resolver.files.isOnDisk(id)) file.difference = 'it is virtual';
    const isSkipped = role !== 'subject' && this.#skips(id);
    if (isSkipped || target.kind === 'data' || isJson(id) || isAddon(id)) return file;
    try {
      const transformers = role === 'ordinary' ? undefined : settings.transformers[role];
      const { code, isChanged } = codeFor(target, resolver.files, transformers);
      file.outline = outlineOf(id, code);
      if (isChanged) file.difference ??= 'a source transformer changes it';
    } catch {
      // Its own load reports the error, if it comes to that.
      file.difference ??= 'it cannot be read or compiled';
    }
    for (const { specifier, mode, isResolve } of file.outline?.requests.written ?? []) {
      const edge = this.#edge({ specifier, importer: id, mode }, role);
      if (!isResolve || !leadsToAsset(edge)) file.edges.push(edge);
    }
    return file;
  }

  #skips(id: string): boolean {
    const { host } = this.#parts;
    if (this.depth === 'all') return false;
    return (
      host.packageOf(id) !== undefined || (this.depth === 'unloaded' && id in host.host.cache())
    );
  }

  #edge(written: Request, role: Role): Edge {
    const { resolver, lookup, host } = this.#parts;
    const request = host.asTheTestAsks(written);
    try {
      // A compiler may turn an import into a `require`, which finds more.
      const resolve = (): Target =>
        resolver.resolveEitherWay(request.specifier, request.importer, request.mode);
      return { request, match: lookup.find(written, role, resolve) };
    } catch {
      return { request, match: undefined };
    }
  }
}
