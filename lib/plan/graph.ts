/** The plan's data: each file's facts, where its requests resolve, and whether it is fresh. */
import { hasJavaScriptExtension, isAddon, isJson } from '../../transformers/languages.js';
import { isInTry, type WrittenRequest } from '../../transformers/scan/requests.js';
import type { Sources } from '../compile/sources.js';
import type { Match, MockLookup } from '../mocks/lookup.js';
import type { Role, Settings } from '../options/settings.js';
import type { Resolver } from '../resolve/resolver.js';
import type { Request, Target } from '../resolve/specifiers.js';
import type { Facts } from '../source/facts.js';
import type { HostCopies } from './host-copies.js';
import type { ModuleList } from './module-list.js';

/** A request in a file's text, with the mock or module that would answer it. */
export interface Edge {
  written: WrittenRequest;
  /** The request as the host's copy of the importer would make it. */
  request: Request;
  /** Absent where the request does not resolve. */
  match: Match | undefined;
  /** The file that may run for the request: none for a plain mock, a builtin or an external. */
  file: PlannedFile | undefined;
}

/** The unit that is fresh or shared: a project file, or a whole package. */
export interface Group {
  /** The file, or the package's folder. */
  readonly name: string;
  /** Why the group is fresh, if it is. */
  reason: string | undefined;
  readonly importers: Set<Group>;
}

/**
 * Which files a walk reads besides a module under test: all, those outside packages, or only the
 * project files that the host has not loaded yet. With `none`, it reads no module under test either.
 */
export type Depth = 'all' | 'project' | 'unloaded' | 'none';

export interface GraphParts {
  settings: Settings;
  resolver: Resolver;
  sources: Sources;
  lookup: MockLookup;
  externals: ModuleList;
  copies: HostCopies;
  roleOf: (filename: string) => Role;
}

type Preview = Partial<Pick<PlannedFile, 'facts' | 'difference'>>;

export function previewOf(target: Target, role: Role, sources: Sources): Preview {
  if (target.kind === 'data' || isJson(target.id) || isAddon(target.id)) return {};
  try {
    const { facts, isChanged } = sources.preview(target, role);
    return { facts, difference: isChanged ? 'a source transformer changes it' : undefined };
  } catch {
    // Loading the file reports the error, if the file is ever loaded.
    return { difference: 'it cannot be read or compiled' };
  }
}

/** One file of the plan. It is read, and its requests are resolved, on first use. */
export class PlannedFile {
  readonly #graph: FileGraph;
  #preview: Preview | undefined;
  #edges: Edge[] | undefined;

  constructor(
    graph: FileGraph,
    readonly target: Target,
    readonly group: Group,
  ) {
    this.#graph = graph;
  }

  get isInPackage(): boolean {
    return this.#graph.parts.copies.packageOf(this.target.id) !== undefined;
  }

  /** The facts of the file's JavaScript. Absent for data, and if reading or compiling fails. */
  get facts(): Facts | undefined {
    return (this.#preview ??= this.#read()).facts;
  }

  /** Why the sandbox would run other code than the host, as far as reading the file shows. */
  get difference(): string | undefined {
    return (this.#preview ??= this.#read()).difference;
  }

  get edges(): Edge[] {
    const requests = this.#edges ? [] : (this.facts?.requests.written ?? []);
    return (this.#edges ??= requests.flatMap((written) => this.#edge(written) ?? []));
  }

  /** The file that the request with this specifier leads to. */
  dependency(specifier: string): PlannedFile | undefined {
    return this.edges.find(({ written }) => written.specifier === specifier)?.file;
  }

  #read(): Preview {
    const { sources, roleOf } = this.#graph.parts;
    return previewOf(this.target, roleOf(this.target.id), sources);
  }

  #edge(written: WrittenRequest): Edge | undefined {
    const { resolver, lookup, externals, copies, roleOf } = this.#graph.parts;
    const { specifier, mode, form } = written;
    const importer = this.target.id;
    const asWritten = { specifier, importer, mode };
    const request = copies.asTheTestAsks(asWritten);
    let match: Match;
    try {
      // A compiler may turn an import into a `require`, which finds more.
      const resolve = (): Target => resolver.resolveEitherWay(specifier, importer, request.mode);
      match = lookup.find(asWritten, roleOf(importer), resolve);
    } catch {
      return { written, request, match: undefined, file: undefined };
    }
    const { mock, target } = match;
    // A path from `resolve()` may be required next if it is JavaScript. Other files are only read.
    if (form === 'resolve' && !mock && !hasJavaScriptExtension(target.id)) return undefined;
    const isReplaced = mock && !mock.needsReal && !mock.mayUseTool?.('original');
    const runs =
      target && target.kind !== 'builtin' && !isReplaced && !externals.has(target, specifier);
    return { written, request, match, file: runs ? this.#graph.fileOf(target) : undefined };
  }
}

/** The module graph as the text shows it. No module runs for it, and a mocked file is not read. */
export class FileGraph {
  readonly #files = new Map<string, PlannedFile>();
  readonly #groups = new Map<string, Group>();

  constructor(readonly parts: GraphParts) {}

  find(filename: string): PlannedFile | undefined {
    return this.#files.get(filename);
  }

  fileOf(target: Target): PlannedFile {
    const known = this.#files.get(target.id);
    if (known) return known;
    const name = this.parts.copies.packageOf(target.id) ?? target.id;
    const group = this.#groups.get(name) ?? { name, reason: undefined, importers: new Set() };
    const file = new PlannedFile(this, target, group);
    this.#groups.set(name, group);
    this.#files.set(target.id, file);
    return file;
  }

  /** Whether a walk of this depth reads the file and follows its requests. */
  reads({ target: { id }, isInPackage }: PlannedFile, depth: Depth): boolean {
    if (depth === 'none') return false;
    if (this.parts.roleOf(id) === 'subject') return true;
    if (this.parts.settings.policies.mocksOnlyUnloaded && id in this.parts.copies.host.cache())
      return false;
    if (depth === 'all') return true;
    return !isInPackage && (depth === 'project' || !(id in this.parts.copies.host.cache()));
  }

  /** The files reachable from `start` that are not yet in `seen`. Adds them to `seen`. */
  walk(start: PlannedFile, depth: Depth, seen = new Set<PlannedFile>()): PlannedFile[] {
    const found = seen.has(start) ? [] : [start];
    seen.add(start);
    for (const importer of found) {
      for (const { file } of this.reads(importer, depth) ? importer.edges : []) {
        if (!file || seen.has(file)) continue;
        seen.add(file);
        found.push(file);
      }
    }
    return found;
  }

  /** Makes every request resolve again. Fresh groups stay fresh, as they may have run already. */
  forgetEdges(): void {
    this.#files.clear();
  }
}

/** The steps of Node's resolver that code replaces to install an alias. */
const RESOLVER_STEPS = ['_resolveFilename', '_nodeModulePaths', '_findPath', '_initPaths', '_load'];

export const mayInstallAlias = ({ facts }: PlannedFile): boolean =>
  facts?.mentions(...RESOLVER_STEPS, 'registerHooks') ?? false;

/**
 * Finds a request that does not resolve now, and that an alias or a new file may make resolve
 * later. A request in a `try` counts as an optional dependency, unless `expectsAlias`.
 */
export function findUnresolved(file: PlannedFile, expectsAlias: () => boolean): Edge | undefined {
  const isOptional = ({ written }: Edge): boolean =>
    isInTry(file.facts!.tokens, written) && !expectsAlias();
  return file.edges.find((edge) => !edge.match && !isOptional(edge));
}
