import { once } from '../../support/values.js';
import { createNamespace, type Namespace } from './namespace.js';

/** Reads one exported variable. Two exports are the same binding if they share this function. */
export type Binding = () => unknown;

/** What an import of a TypeScript type is bound to. */
export const ERASED: Binding = () => undefined;

export type ResolvedExport = Binding | 'ambiguous' | undefined;

/** The exports that a resolution has passed through, by which it notices a circle. */
export type Visited = Map<ModuleRecord, Set<string>> & { skipsPending?: true };

/** For a resolution that must not ask a shared module for its names, as that would run it. */
export const skippingPending = (): Visited =>
  Object.assign(new Map<ModuleRecord, Set<string>>(), { skipsPending: true as const });

/** A node of the ES module graph. The fields and their meaning are the language specification's. */
export abstract class ModuleRecord {
  status: 'unlinked' | 'linked' | 'evaluating' | 'evaluating-async' | 'evaluated' = 'unlinked';
  hasTopLevelAwait = false;
  evaluationError: { error: unknown } | undefined;
  dfsAncestorIndex = 0;
  cycleRoot: ModuleRecord = this;
  /** Set while it waits for a top-level await, its own or a dependency's. */
  asyncEvaluationOrder: number | undefined;
  pendingAsyncDependencies = 0;
  readonly asyncParents: ModuleRecord[] = [];
  /** Who waits for the end of an evaluation that started here. */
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

  /** The first step of linking, taken by every module of a graph before any takes the second. */
  instantiate(): void {}

  /** The second: connects the imports. */
  bind(): void {}

  /** In place of `bind`, and until then: each import is connected when it is first read. */
  bindAhead(): void {}

  /** Before `bind`: the dependencies that `toRunFirst` may turn out to leave out. */
  mayNotRun(): ModuleRecord[] {
    return [];
  }

  /** It must be loaded, in its turn, before anything that imports it can be linked. */
  isPending(): boolean {
    return false;
  }

  /** Has the host load a pending module. It gives a promise only if it `canWait`. */
  load?(canWait: boolean): Promise<void> | undefined;

  /** Whether `load` may take until a top-level await is over. */
  mayAwait?(): boolean;

  /** What `import()` must wait for between linking and evaluating. */
  whenReady(): Promise<unknown> | undefined {
    return undefined;
  }

  /** The dependencies that run before it. Known once it is linked. */
  toRunFirst(): ModuleRecord[] {
    return this.dependencies();
  }

  /** Gives a promise if `hasTopLevelAwait`. Called again, it repeats the outcome. */
  abstract execute(): Promise<unknown> | void;

  /** The names that it exports other than through `export *`. */
  abstract ownNames(): Iterable<string>;

  /** The modules that it has an `export *` for. */
  starred(): ModuleRecord[] {
    return [];
  }

  /** All the names that `resolveExport` can have, if they can be listed beforehand. */
  fixedNames(): Iterable<string> | undefined {
    return undefined;
  }

  /** The same for `resolveAbsent`. */
  erasedNames(): Iterable<string> | undefined {
    return undefined;
  }

  /** Each exported name, with the module to ask for it: its owner, or this one if it has several. */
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

  /** For a name that `resolveExport` lacks: a mock has every name, and TypeScript has types. */
  abstract resolveAbsent(name: string, visited: Set<ModuleRecord>): Binding | undefined;

  /** The binding for a name that another module asks for by name, as opposed to through `*`. */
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
