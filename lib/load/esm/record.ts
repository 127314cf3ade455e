import { once } from '../../support/values.js';
import { createNamespace, type Namespace } from './namespace.js';

/** Reads one exported variable. Two exports are the same binding if they share this function. */
export type Binding = () => unknown;

/** What an import of a TypeScript type is bound to. */
export const ERASED: Binding = () => undefined;

export type ResolvedExport = Binding | 'ambiguous' | undefined;

/** The exports that a resolution has visited, for detecting circular re-exports. */
export type Visited = Map<ModuleRecord, Set<string>> & { skipsPending?: true };

/** For a resolution that must not list a pending shared module's names, which would run it. */
export const skippingPending = (): Visited =>
  Object.assign(new Map<ModuleRecord, Set<string>>(), { skipsPending: true as const });

/** A node of the ES module graph. The fields and their meaning are the language specification's. */
export abstract class ModuleRecord {
  status: 'unlinked' | 'linked' | 'evaluating' | 'evaluating-async' | 'evaluated' = 'unlinked';
  hasTopLevelAwait = false;
  evaluationError: { error: unknown } | undefined;
  dfsAncestorIndex = 0;
  cycleRoot: ModuleRecord = this;
  /** Set while the module waits for a top-level await, its own or a dependency's. */
  asyncEvaluationOrder: number | undefined;
  pendingAsyncDependencies = 0;
  readonly asyncParents: ModuleRecord[] = [];
  /** Settle the promises of the evaluations that started at this module. */
  readonly waiters: { resolve(): void; reject(error: unknown): void }[] = [];

  /** The requested modules, in order. The first call resolves, reads and compiles them. */
  readonly dependencies = once(() => this.fetchDependencies());

  /** The namespace object, which is also a binding that can be exported. */
  readonly namespace: () => Namespace = once(() => this.createNamespace());

  /** `name` is for errors. */
  constructor(readonly name: string) {}

  protected fetchDependencies(): ModuleRecord[] {
    return [];
  }

  protected createNamespace(): Namespace {
    return createNamespace(this.bindings());
  }

  /** The first step of linking. Every module of a graph takes it before any `bind`. */
  instantiate(): void {}

  /** The second step of linking, which connects the imports. */
  bind(): void {}

  /** Stands in for `bind` until the graph can be linked: each import connects on its first read. */
  bindAhead(): void {}

  /** Before `bind`: the dependencies that `toRunFirst` may omit as type-only. */
  mayNotRun(): ModuleRecord[] {
    return [];
  }

  /** Whether the host must load the module before any of its importers can be linked. */
  isPending(): boolean {
    return false;
  }

  /** Has the host load a pending module. Returns a promise only if `canWait`. */
  load?(canWait: boolean): Promise<void> | undefined;

  /** Whether `load` may have to wait for a top-level await. */
  mayAwait?(): boolean;

  /** What `import()` must wait for between linking and evaluating. */
  whenReady(): Promise<unknown> | undefined {
    return undefined;
  }

  /** The dependencies to evaluate before this module. Known once it is linked. */
  toRunFirst(): ModuleRecord[] {
    return this.dependencies();
  }

  /** Returns a promise if `hasTopLevelAwait`. A second call repeats the first one's outcome. */
  abstract execute(): Promise<unknown> | void;

  /** The export names, other than those from `export *`. */
  abstract ownNames(): Iterable<string>;

  /** The targets of the module's `export *` statements. */
  starred(): ModuleRecord[] {
    return [];
  }

  /** Every name that `resolveExport` may resolve, if they are known in advance. */
  fixedNames(): Iterable<string> | undefined {
    return undefined;
  }

  /** Every name that `resolveAbsent` may resolve, if they are known in advance. */
  erasedNames(): Iterable<string> | undefined {
    return undefined;
  }

  /** Maps each export name to the module that owns it, or to this module if several do. */
  exporters(): Map<string, ModuleRecord> {
    const exporters = new Map<string, ModuleRecord>();
    const reached = new Set<ModuleRecord>([this]);
    for (const record of reached) {
      for (const name of record.ownNames()) {
        if (name === 'default' && record !== this) continue;
        exporters.set(name, exporters.has(name) ? this : record);
      }
      for (const next of record.starred()) reached.add(next);
    }
    return exporters;
  }

  abstract resolveExport(name: string, visited: Visited): ResolvedExport;

  /** Binds a name that is not exported: a mock accepts any name, and TypeScript has types. */
  abstract resolveAbsent(name: string, visited: Set<ModuleRecord>): Binding | undefined;

  /** The binding for a name that another module imports or re-exports by name, not through `*`. */
  resolveImport(name: string, visited: Visited): ResolvedExport {
    return this.resolveExport(name, visited) ?? this.resolveAbsent(name, new Set());
  }

  /** What the namespace holds. */
  bindings(): Map<string, Binding> {
    const bindings = new Map<string, Binding>();
    for (const [name, exporter] of this.exporters()) {
      const resolution = exporter.resolveExport(name, new Map());
      if (typeof resolution === 'function') bindings.set(name, resolution);
    }
    return bindings;
  }
}
