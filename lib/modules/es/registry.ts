import { nodeError } from '../../errors.js';
import { startRound } from '../files/disk.js';
import { evaluate } from './evaluate.js';
import { graphOf, link } from './link.js';
import type { ModuleRecord } from './record.js';
import { Records, type Parts } from './records.js';
import { ValueRecord } from './value-record.js';

/** Takes ES modules through fetch, link and evaluate, either at once or with time to wait. */
export class EsRegistry {
  readonly records: Records;
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.records = new Records(parts);
  }

  /** `isLoose`: the module may be required back while it runs, as compiled TypeScript could. */
  runNow(root: ModuleRecord, importer: string, isLoose = false): void {
    if (isLoose && root.status === 'evaluating') return;
    const graph = new Set<ModuleRecord>();
    this.#orForget(graph, () => {
      graphOf(root, () => false, graph);
      for (const record of graph) this.#checkSynchronous(record, root, importer, isLoose);
      link(graph);
    });
    void this.#evaluate(root);
  }

  async run(findRoot: () => ModuleRecord): Promise<ModuleRecord> {
    // Whatever is evaluating now must finish first.
    await undefined;
    startRound();
    const root = findRoot();
    const graph = new Set<ModuleRecord>();
    this.#orForget(graph, () => graphOf(root, ({ status }) => status === 'evaluated', graph));
    await all(graph, (record) => (record instanceof ValueRecord ? record.preload() : undefined));
    this.#orForget(graph, () => link(graph));
    await all(graph, (record) => record.whenReady());
    await this.#evaluate(root);
    return root;
  }

  #evaluate(root: ModuleRecord): Promise<void> | undefined {
    return evaluate(root, (task) => this.#parts.runner.run(root.name, task));
  }

  #orForget(graph: Set<ModuleRecord>, task: () => void): void {
    try {
      task();
    } catch (error) {
      this.records.forgetUnlinked(graph);
      throw error;
    }
  }

  #checkSynchronous(
    record: ModuleRecord,
    root: ModuleRecord,
    importer: string,
    isLoose: boolean,
  ): void {
    if (record.hasTopLevelAwait) {
      throw nodeError(
        Error,
        'ERR_REQUIRE_ASYNC_MODULE',
        `require() cannot be used on an ESM graph with top-level await. Use import() instead.\n  From ${importer}\n  Requiring ${root.name}\n  The await is in ${record.name}`,
      );
    }
    const filename = this.records.commonJsFiles.get(record);
    const isRunning =
      filename === undefined
        ? record.status === 'evaluating'
        : this.#parts.commonJs.cache[filename]?.loaded === false;
    if (isRunning && !isLoose && !(record instanceof ValueRecord && filename === undefined)) {
      const message = `Cannot require() ES Module ${root.name} in a cycle, through ${record.name}. (from ${importer})`;
      throw nodeError(Error, 'ERR_REQUIRE_CYCLE_MODULE', message);
    }
  }
}

function all(
  graph: Set<ModuleRecord>,
  start: (record: ModuleRecord) => Promise<unknown> | undefined,
): Promise<unknown> {
  return Promise.all([...graph].flatMap((record) => start(record) ?? []));
}
