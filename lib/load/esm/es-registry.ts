import { startEpoch } from '../../files/dependencies.js';
import type { Target } from '../../resolve/specifiers.js';
import { nodeError } from '../../support/errors.js';
import type { CommonJsRegistry } from '../commonjs/registry.js';
import type { ModuleLoader, Parts } from '../steps/parts.js';
import type { Code, Runner } from '../steps/runner.js';
import { evaluate } from './evaluate.js';
import { AheadOfLink, graphOf, link, turnsBefore, type Turn } from './link.js';
import { ModuleMap } from './module-map.js';
import type { ModuleRecord } from './record.js';
import { SourceRecord } from './source-record.js';
import { ValueRecord } from './value-records.js';

/**
 * A graph that Node would evaluate without a pause, suspended while the host imports a shared
 * module. Other imports, of any sandbox, must wait: they could enter the half-evaluated graph, or
 * `require` what the host is importing. As in Node, they may proceed during a top-level await,
 * which may depend on one of them.
 */
class SuspendedGraph {
  static readonly #all = new Set<SuspendedGraph>();
  #waitsFor: ModuleRecord | undefined;
  readonly #waiters: (() => void)[] = [];

  /** `undefined` if an import may proceed now, or else a promise for when to check again. */
  static blocking(): Promise<void> | undefined {
    const run = [...SuspendedGraph.#all].find((each) => !each.#waitsFor?.mayAwait?.());
    return run && new Promise((resolve) => run.#waiters.push(resolve));
  }

  waitFor(record: ModuleRecord): void {
    SuspendedGraph.#all.add(this);
    this.#waitsFor = record;
    for (const wake of this.#waiters.splice(0)) wake();
  }

  end(): void {
    SuspendedGraph.#all.delete(this);
    for (const wake of this.#waiters.splice(0)) wake();
  }
}

/** Fetches, links and evaluates ES modules, synchronously for `require` or else asynchronously. */
export class EsRegistry {
  readonly modules: ModuleMap;
  readonly #runner: Runner;
  readonly #commonJs: CommonJsRegistry;

  constructor(parts: Parts, loader: ModuleLoader, commonJs: CommonJsRegistry) {
    this.modules = new ModuleMap(parts, loader, commonJs);
    this.#runner = loader.runner;
    this.#commonJs = commonJs;
  }

  /** `require(esm)`. `code` is needed unless the module already has a record. */
  require(target: Target, code: Code | undefined, importer: string): unknown {
    const record = this.modules.find(target) ?? this.modules.forCode(code!, target.id, target);
    // A cyclic `require` of this module must come here too, and not find empty exports in the
    // cache.
    const { cache } = this.#commonJs;
    const module = cache[target.id];
    delete cache[target.id];
    try {
      this.runNow(record, importer);
    } finally {
      if (module) cache[target.id] = module;
    }
    return record.required();
  }

  /** Runs a graph that has no top-level await. */
  runNow(root: ModuleRecord, importer: string): void {
    const graph = graphOf(root, () => false);
    const allowsCycle = root instanceof SourceRecord && root.format.loadsAsCommonJs;
    if (!allowsCycle) this.#refuseCycle(graph, root, importer);
    else if (root.status === 'evaluating') return;
    const turns = turnsBefore(root, graph);
    if (turns.length > 0) refuseAwait(graph, root, importer);
    // A synchronous load without top-level await never yields, so one `next()` runs every turn.
    this.#takeTurns(turns, graph, false).next();
    link(graph);
    refuseAwait(graph, root, importer);
    void this.#evaluate(root);
  }

  async run(findRoot: () => ModuleRecord): Promise<ModuleRecord> {
    // As in Node, the code that is running now finishes before the import starts.
    await undefined;
    for (let blocked; (blocked = SuspendedGraph.blocking());) await blocked;
    startEpoch();
    const root = findRoot();
    const graph = graphOf(root, ({ status }) => status === 'evaluated');
    const turns = turnsBefore(root, graph);
    const suspended = turns.length > 0 ? new SuspendedGraph() : undefined;
    let evaluation: Promise<void> | undefined;
    try {
      for (const [record, promise] of this.#takeTurns(turns, graph, true)) {
        suspended!.waitFor(record);
        await promise;
      }
      link(graph);
      await whenReady(graph);
      for (let blocked; !suspended && (blocked = SuspendedGraph.blocking());) await blocked;
      evaluation = this.#evaluate(root);
    } finally {
      suspended?.end();
    }
    await evaluation;
    return root;
  }

  /** Loads each pending module after running those before it. Yields the promises to await. */
  *#takeTurns(
    turns: Turn[],
    graph: Set<ModuleRecord>,
    canWait: boolean,
  ): Generator<[ModuleRecord, unknown]> {
    let ahead: AheadOfLink | undefined;
    for (const { record, unfinished } of turns) {
      if (unfinished) {
        ahead ??= new AheadOfLink(graph);
        if (record.hasTopLevelAwait) yield [record, record.whenReady()];
        ahead.run(record, unfinished);
        continue;
      }
      const loading = record.load?.(canWait);
      if (loading) yield [record, loading];
      const part = graphOf(record, isLinked);
      link(part);
      if (canWait) yield [record, whenReady(part)];
      // The record keeps the error, which its importers get when they are evaluated.
      this.#evaluate(record)?.catch(() => {});
    }
  }

  #evaluate(root: ModuleRecord): Promise<void> | undefined {
    return evaluate(root, (task) => this.#runner.run(root.name, task));
  }

  #refuseCycle(graph: Set<ModuleRecord>, root: ModuleRecord, importer: string): void {
    for (const record of graph) {
      const isRunning =
        record instanceof ValueRecord
          ? record.view.isCommonJs && this.#commonJs.cache[record.name]?.loaded === false
          : record.status === 'evaluating';
      if (!isRunning) continue;
      const message = `Cannot require() ES Module ${root.name} in a cycle, through ${record.name}. (from ${importer})`;
      throw nodeError(Error, 'ERR_REQUIRE_CYCLE_MODULE', message);
    }
  }
}

const isLinked = ({ status }: ModuleRecord): boolean => status !== 'unlinked';

function refuseAwait(graph: Set<ModuleRecord>, root: ModuleRecord, importer: string): void {
  for (const { hasTopLevelAwait, name } of graph) {
    if (!hasTopLevelAwait) continue;
    throw nodeError(
      Error,
      'ERR_REQUIRE_ASYNC_MODULE',
      'require() cannot be used on an ESM graph with top-level await. Use import() instead.\n' +
        `  From ${importer}\n  Requiring ${root.name}\n  The await is in ${name}`,
    );
  }
}

const whenReady = (graph: Set<ModuleRecord>): Promise<unknown> =>
  Promise.all([...graph].flatMap((record) => record.whenReady() ?? []));
