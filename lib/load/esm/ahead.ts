/**
 * Runs the body of a module in a cycle while that still waits for a shared module, and so cannot be
 * linked. The evaluation of the cycle comes later, and finds the body done.
 */
import type { ModuleRecord } from './record.js';

export class AheadOfLink {
  /** Those that wait for a top-level await, and so hold back what imports them. */
  readonly #waiting = new Set<ModuleRecord>();
  /** Behind an import that may be of types alone. Only the link tells whether and when they run. */
  readonly #doubtful: Set<ModuleRecord>;

  /** The whole graph, as a function of any of its modules may be called from here on. */
  constructor(graph: Set<ModuleRecord>) {
    const unlinked = [...graph].filter(({ status }) => status === 'unlinked');
    for (const record of unlinked) record.instantiate();
    for (const record of unlinked) record.bindAhead();
    const doubtful = (this.#doubtful = new Set(unlinked.flatMap((record) => record.mayNotRun())));
    for (const record of doubtful) for (const next of record.dependencies()) doubtful.add(next);
  }

  run(record: ModuleRecord, unfinished: ModuleRecord[]): void {
    if (record.status !== 'unlinked') return;
    const isHeldBack =
      this.#doubtful.has(record) || record.dependencies().some((one) => this.#holdsBack(one));
    if (isHeldBack || record.hasTopLevelAwait) this.#waiting.add(record);
    if (isHeldBack) return;

    // A `require` or a mock that comes back into the cycle must see it running.
    const marked = unfinished.filter(({ status }) => status === 'unlinked');
    for (const member of marked) member.status = 'evaluating';
    try {
      // The evaluation learns of a failure after an `await`.
      record.execute()?.catch(() => {});
    } finally {
      for (const member of marked) member.status = 'unlinked';
    }
  }

  #holdsBack(record: ModuleRecord): boolean {
    const { status, evaluationError } = record.cycleRoot;
    return this.#waiting.has(record) || status === 'evaluating-async' || Boolean(evaluationError);
  }
}
