import type { Exposed } from '../../../transformers/internals.js';
import { cwd, debuglog, hostGlobal, path } from '../../host/captured.js';
import type { Role } from '../../options/settings.js';
import type { ModuleRequest } from '../../options/types.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { defineLazy, defineValue, type Bag } from '../../support/values.js';

/** More requests than the largest graphs have, so that one load never pauses to drop repeats. */
const REPEATS_TOLERATED = 50_000;

const debug = debuglog('glovebox');

function trace(request: Pick<ModuleRequest, 'importer' | 'specifier'>, outcome: string): void {
  debug("%s asked for '%s': %s", request.importer, request.specifier, outcome);
}

/** The files of one sandbox, and the requests between them. */
export class ModuleGraph {
  readonly #requests: ModuleRequest[] = [];
  readonly #subjects = new Set<string>();
  #entryPoint: string | undefined;
  #compactsAt = REPEATS_TOLERATED;

  constructor(readonly singleOnly: boolean) {}

  /** Marks a module under test: a file that the test requested, or evaluated code's filename. */
  addSubject(filename: string): void {
    this.#subjects.add(filename);
  }

  /** The first file that the test loaded. */
  get entryPoint(): string | undefined {
    return this.#entryPoint;
  }

  addEntry(filename: string): void {
    this.#entryPoint ??= filename;
    this.addSubject(filename);
  }

  roleOf(filename: string): Role {
    if (this.#subjects.has(filename)) return 'subject';
    return this.singleOnly ? 'ordinary' : 'nested';
  }

  record(request: ModuleRequest, isRepeat = false): void {
    // Other repeats are dropped in batches, which is cheaper than a search at each request.
    if (!isRepeat && this.#requests.push(request) >= this.#compactsAt)
      this.#compactsAt = 2 * this.requests.length + REPEATS_TOLERATED;
    if (!debug.enabled) return;
    const { answer, resolved = '(virtual)', reason } = request;
    trace(request, `${answer} ${resolved}${reason ? `, fresh because ${reason}` : ''}`);
  }

  /** A request that does not resolve is logged, but not recorded in the graph. */
  traceFailure(request: Pick<ModuleRequest, 'importer' | 'specifier'>, error: unknown): void {
    if (debug.enabled) trace(request, `failed ${String(codeOf(error) ?? messageOf(error))}`);
  }

  /** Each distinct request, in the order in which they were first made. */
  get requests(): ModuleRequest[] {
    const distinct = new Map(this.#requests.map((r) => [Object.values(r).join('\0'), r]));
    this.#requests.length = 0;
    for (const request of distinct.values()) this.#requests.push(request);
    return this.#requests.map((request) => ({ ...request }));
  }

  /** The graph as a tree. A file's own requests are listed where it first appears. */
  draw(): string {
    const byImporter = new Map<string, ModuleRequest[]>();
    const requests = this.requests;
    for (const request of requests) {
      if (!byImporter.has(request.importer)) byImporter.set(request.importer, []);
      byImporter.get(request.importer)!.push(request);
    }
    const shorten = (id: string): string => (path.isAbsolute(id) ? path.relative(cwd(), id) : id);
    const lines: string[] = [];
    const drawBelow = (filename: string, indent: string): void => {
      const own = byImporter.get(filename) ?? [];
      byImporter.delete(filename);
      own.forEach(({ specifier, answer, resolved }, index) => {
        const isLast = index === own.length - 1;
        const label = answer === 'file' ? `(${shorten(resolved!)})` : `[${answer}]`;
        lines.push(`${indent}${isLast ? '└── ' : '├── '}${specifier} ${label}`);
        if (resolved) drawBelow(resolved, indent + (isLast ? '    ' : '│   '));
      });
    };
    for (const root of byImporter.keys()) {
      lines.push(shorten(root));
      drawBelow(root, '');
    }
    return lines.join('\n');
  }
}

const NEVER_COPIED = ['globalThis', 'eval', 'undefined', 'NaN', 'Infinity'];

/** The module under test of a `SandboxedModule`, with what is recorded about it as it runs. */
export class Subject {
  /** What the module required or imported, by specifier. */
  readonly required: Bag = {};
  /** With `internals`, the globals that are replaced for this module alone. */
  readonly overrides = Object.create(null) as Bag;
  #exposed: Exposed | undefined;

  constructor(
    readonly target: Target,
    readonly copiesGlobals = false,
  ) {}

  /** The module's variables, once it has started with `internals`. */
  get exposed(): Exposed {
    return this.#exposed ?? { declared: [], given: [], free: [], saysUseStrict: false };
  }

  /** If the module runs more than once, its first instance is the one exposed. */
  expose(exposed: Exposed): void {
    if (this.#exposed) return;
    this.#exposed = exposed;
    for (const name of this.copiesGlobals ? exposed.free : []) {
      if (Object.hasOwn(hostGlobal, name) && !NEVER_COPIED.includes(name))
        this.overrides[name] = hostGlobal[name];
    }
  }

  noteRequire({ importer, specifier }: Request, exports: unknown): void {
    if (importer === this.target.id) defineValue(this.required, specifier, exports);
  }

  noteImport({ importer, specifier }: Request, read: () => unknown): void {
    if (importer === this.target.id) defineLazy(this.required, specifier, read);
  }
}
