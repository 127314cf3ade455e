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
 * A graph that Node would run in one go, and that is half run because it waits for the host to import
 * a shared module. Other imports, of any sandbox, wait for it: they might enter the half-run graph, or
 * `require` what the host is importing. But Node lets them go on during a top-level await, which may
 * be waiting for one of them.
 */
class HalfRun {
  static readonly #all = new Set<HalfRun>();
  #waitsFor: ModuleRecord | undefined;
  readonly #waiters: (() => void)[] = [];

  /** Nothing if an import may go on now, and else a promise of when to ask again. */
  static blocking(): Promise<void> | undefined {
    const run = [...HalfRun.#all].find((each) => !each.#waitsFor?.mayAwait?.());
    return run && new Promise((resolve) => run.#waiters.push(resolve));
  }

  waitFor(record: ModuleRecord): void {
    HalfRun.#all.add(this);
    this.#waitsFor = record;
    for (const wake of this.#waiters.splice(0)) wake();
  }

  end(): void {
    HalfRun.#all.delete(this);
    for (const wake of this.#waiters.splice(0)) wake();
  }
}

/** Takes ES modules through fetch, link and evaluate, either at once or with time to wait. */
export class EsRegistry {
  readonly modules: ModuleMap;
  readonly #runner: Runner;
  readonly #commonJs: CommonJsRegistry;

  constructor(parts: Parts, loader: ModuleLoader, commonJs: CommonJsRegistry) {
    this.modules = new ModuleMap(parts, loader, commonJs);
    this.#runner = loader.runner;
    this.#commonJs = commonJs;
  }

  /** `require` of an ES module. `code` is needed unless the file is known to be one. */
  require(target: Target, code: Code | undefined, importer: string): unknown {
    const record = this.modules.find(target) ?? this.modules.forCode(code!, target.id, target);
    // A `require` that comes back to this module must come here too, and not get empty exports.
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
    // With no top-level await and no time to wait, it runs to its end at once.
    this.#takeTurns(turns, graph, false).next();
    link(graph);
    refuseAwait(graph, root, importer);
    void this.#evaluate(root);
  }

  async run(findRoot: () => ModuleRecord): Promise<ModuleRecord> {
    // Whatever is evaluating now must finish first.
    await undefined;
    for (let blocked; (blocked = HalfRun.blocking());) await blocked;
    startEpoch();
    const root = findRoot();
    const graph = graphOf(root, ({ status }) => status === 'evaluated');
    const turns = turnsBefore(root, graph);
    const halfRun = turns.length > 0 ? new HalfRun() : undefined;
    let evaluation: Promise<void> | undefined;
    try {
      for (const [record, promise] of this.#takeTurns(turns, graph, true)) {
        halfRun!.waitFor(record);
        await promise;
      }
      link(graph);
      await whenReady(graph);
      for (let blocked; !halfRun && (blocked = HalfRun.blocking());) await blocked;
      evaluation = this.#evaluate(root);
    } finally {
      halfRun?.end();
    }
    await evaluation;
    return root;
  }

  /** Loads each pending module and runs what comes before it. It yields what an import must wait for. */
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
      // What waits for the module learns of a failure after an `await`.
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
