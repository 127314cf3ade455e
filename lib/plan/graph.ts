/** The plan's data: what each file's text says, where its requests lead, and whether it is fresh. */
import { hasJavaScriptExtension, isAddon, isJson } from '../../transformers/languages.js';
import { isInTry, type WrittenRequest } from '../../transformers/scan/requests.js';
import type { Sources } from '../compile/sources.js';
import type { Match, MockLookup } from '../mocks/lookup.js';
import type { Role } from '../options/settings.js';
import type { Resolver } from '../resolve/resolver.js';
import type { Request, Target } from '../resolve/specifiers.js';
import type { Facts } from '../source/facts.js';
import type { HostCopies } from './host-copies.js';
import type { ModuleList } from './module-list.js';

/** A request that a file has in its text, with what would answer it. */
export interface Edge {
  written: WrittenRequest;
  /** As the test's own copy of the importer would make it. */
  request: Request;
  /** Absent where the request does not resolve. */
  match: Match | undefined;
  /** The file that may run for the request: none for a plain mock, a builtin or an external. */
  file: PlannedFile | undefined;
}

/** What is fresh or shared as one: a project file, or a whole package. */
export interface Group {
  /** The file, or the package's folder. */
  readonly name: string;
  /** Why the group is fresh, if it is. */
  reason: string | undefined;
  readonly importers: Set<Group>;
}

/**
 * Which files a walk reads, besides a module under test: all, those outside packages, or only such
 * project files as the host has not loaded yet.
 */
export type Depth = 'all' | 'project' | 'unloaded';

export interface GraphParts {
  resolver: Resolver;
  sources: Sources;
  lookup: MockLookup;
  externals: ModuleList;
  copies: HostCopies;
  roleOf: (filename: string) => Role;
}

/** One file of the plan. Its text is read, and its requests are resolved, when first asked for. */
export class PlannedFile {
  readonly #graph: FileGraph;
  #preview: { facts?: Facts; difference?: string } | undefined;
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

  /** The facts of its JavaScript. Data has none, nor has a file that cannot be read or compiled. */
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

  #read(): { facts?: Facts; difference?: string } {
    const { sources, roleOf } = this.#graph.parts;
    const { id, kind } = this.target;
    if (kind === 'data' || isJson(id) || isAddon(id)) return {};
    try {
      const { facts, isChanged } = sources.preview(this.target, roleOf(id));
      return { facts, difference: isChanged ? 'a source transformer changes it' : undefined };
    } catch {
      // The file's own load reports the error, if it comes to that.
      return { difference: 'it cannot be read or compiled' };
    }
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
    // A path to JavaScript may be required next. Any other file is there to be read.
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

  /** Whether a walk of this depth looks into the file, or only comes upon it. */
  reads({ target: { id }, isInPackage }: PlannedFile, depth: Depth): boolean {
    if (depth === 'all' || this.parts.roleOf(id) === 'subject') return true;
    return !isInPackage && (depth === 'project' || !(id in this.parts.copies.host.cache()));
  }

  /** The files that `start` leads to and that are not in `seen`, to which they are added. */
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

  /** Has each request resolved again. What is fresh stays so, as it may have run already. */
  forgetEdges(): void {
    this.#files.clear();
  }
}

/** The steps of Node's resolver that code replaces to install an alias. */
const RESOLVER_STEPS = ['_resolveFilename', '_nodeModulePaths', '_findPath', '_initPaths', '_load'];

export const mayInstallAlias = ({ facts }: PlannedFile): boolean =>
  facts?.mentions(...RESOLVER_STEPS, 'registerHooks') ?? false;

/**
 * A request that does not resolve now may lead anywhere by the time that it is made, through an
 * alias or a new file. One in a `try` is taken for an optional module, unless `expectsAlias`.
 */
export function findUnresolved(file: PlannedFile, expectsAlias: () => boolean): Edge | undefined {
  const isOptional = ({ written }: Edge): boolean =>
    isInTry(file.facts!.tokens, written) && !expectsAlias();
  return file.edges.find((edge) => !edge.match && !isOptional(edge));
}
