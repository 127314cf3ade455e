import { startEpoch } from '../../files/disk.js';
import { AheadOfLink } from '../../link/ahead.js';
import { evaluate } from '../../link/evaluate.js';
import { graphOf, link } from '../../link/link.js';
import type { ModuleRecord } from '../../link/record.js';
import { turnsBefore, type Turn } from '../../link/turns.js';
import { ValueRecord } from '../../link/value-record.js';
import type { Target } from '../../resolve/specifiers.js';
import { nodeError } from '../../support/errors.js';
import type { Code } from '../run/code.js';
import type { ModuleLoader } from '../run/module-loader.js';
import { Records, type Parts } from './records.js';
import { SourceRecord } from './source-record.js';

/** Takes ES modules through fetch, link and evaluate, either at once or with time to wait. */
export class EsRegistry {
  readonly records: Records;
  readonly #parts: Parts;
  /** While a graph that Node would run in one go is half run, and waits for a shared module. */
  #halfRun: Promise<unknown> | undefined;

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#parts = parts;
    this.records = new Records(parts, loader);
  }

  /** `require` of an ES module. `code` is needed unless the file is known to be one. */
  require(target: Target, code: Code | undefined, importer: string): unknown {
    const record = this.records.find(target) ?? this.records.forCode(code!, target.id, target);
    // A `require` that comes back to this module must come here too, and not get empty exports.
    const { cache } = this.#parts.commonJs;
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
    // Compiled TypeScript may be required back while it runs.
    if (!(root instanceof SourceRecord && root.isLoose)) this.#refuseCycle(graph, root, importer);
    else if (root.status === 'evaluating') return;
    const turns = turnsBefore(root, graph);
    if (turns.length > 0) refuseAwait(graph, root, importer);
    let ahead: AheadOfLink | undefined;
    for (const { record, unfinished } of turns) {
      if (unfinished) {
        (ahead ??= new AheadOfLink(graph)).run(record, unfinished);
        continue;
      }
      if (record instanceof ValueRecord) void record.module.load?.(false);
      link(graphOf(record, isLinked));
      void this.#evaluate(record);
    }
    link(graph);
    refuseAwait(graph, root, importer);
    void this.#evaluate(root);
  }

  async run(findRoot: () => ModuleRecord): Promise<ModuleRecord> {
    // Whatever is evaluating now must finish first.
    await undefined;
    while (this.#halfRun) await this.#halfRun;
    startEpoch();
    const root = findRoot();
    const graph = graphOf(root, ({ status }) => status === 'evaluated');
    const turns = turnsBefore(root, graph);
    let release: (() => void) | undefined;
    if (turns.length > 0) this.#halfRun = new Promise<void>((resolve) => (release = resolve));
    let evaluation: Promise<void> | undefined;
    try {
      if (turns.length > 0) await this.#takeTurns(turns, graph);
      link(graph);
      await all(graph, (record) => record.whenReady());
      evaluation = this.#evaluate(root);
    } finally {
      if (release) this.#halfRun = void release();
    }
    await evaluation;
    return root;
  }

  async #takeTurns(turns: Turn[], graph: Set<ModuleRecord>): Promise<void> {
    let ahead: AheadOfLink | undefined;
    for (const { record, unfinished } of turns) {
      if (unfinished) {
        ahead ??= new AheadOfLink(graph);
        if (record.hasTopLevelAwait) await record.whenReady();
        ahead.run(record, unfinished);
        continue;
      }
      if (record instanceof ValueRecord) await record.module.load?.(true);
      const part = graphOf(record, isLinked);
      link(part);
      await all(part, (member) => member.whenReady());
      // What waits for it learns of a failure after an `await`.
      this.#evaluate(record)?.catch(() => {});
    }
  }

  #evaluate(root: ModuleRecord): Promise<void> | undefined {
    return evaluate(root, (task) => this.#parts.runner.run(root.name, task));
  }

  #refuseCycle(graph: Set<ModuleRecord>, root: ModuleRecord, importer: string): void {
    for (const record of graph) {
      const isRunning =
        record instanceof ValueRecord
          ? record.module.isCommonJs && this.#parts.commonJs.cache[record.name]?.loaded === false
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

function all(
  graph: Set<ModuleRecord>,
  start: (record: ModuleRecord) => Promise<unknown> | undefined,
): Promise<unknown> {
  return Promise.all([...graph].flatMap((record) => start(record) ?? []));
}
