import { explainOverflow } from '../../support/errors.js';
import type { ModuleRecord } from './record.js';

/** The modules reachable from `root`, which are fetched on the way. It does not go past `isDone`. */
export function graphOf(
  root: ModuleRecord,
  isDone: (record: ModuleRecord) => boolean,
): Set<ModuleRecord> {
  const graph = new Set([root]);
  for (const record of graph) {
    if (!isDone(record)) for (const dependency of record.dependencies()) graph.add(dependency);
  }
  return graph;
}

/**
 * Bindings are getters, which exist once their module is instantiated. With every module of the
 * graph instantiated first, cycles need no care here.
 */
export function link(graph: Set<ModuleRecord>): void {
  const unlinked = [...graph].filter(({ status }) => status === 'unlinked').reverse();
  for (const record of unlinked) record.instantiate();
  for (const record of unlinked) {
    try {
      record.bind();
    } catch (error) {
      throw explainOverflow(error, unlinked.length, record.name);
    }
  }
  for (const record of unlinked) record.status = 'linked';
}

// The host links and runs a shared module in one step. For the graph to run in the order of its
// imports all the same, what comes before such a module is linked and run ahead of the rest.

export interface Turn {
  record: ModuleRecord;
  /** For one inside a cycle: the modules that the language has evaluating at its turn. */
  unfinished?: ModuleRecord[];
}

/**
 * What to deal with before `root`, in order: each pending module, and each module that runs before
 * one. A module in a cycle cannot be linked by itself, unless it is where the cycle was entered.
 */
export function turnsBefore(root: ModuleRecord, graph: Set<ModuleRecord>): Turn[] {
  if (![...graph].some((record) => record.isPending())) return [];
  const turns: Turn[] = [];
  /** For each module, the least depth of an unfinished one that it leads to. */
  const lowest = new Map([[root, 0]]);
  const path = [{ record: root, rest: root.dependencies().values(), members: [root] }];
  for (let top; (top = path.at(-1));) {
    const { record, rest, members } = top;
    const lower = (depth: number): void =>
      void lowest.set(record, Math.min(lowest.get(record)!, depth));
    const { value: next } = rest.next();
    if (next && lowest.has(next)) {
      lower(lowest.get(next)!);
    } else if (next && next.status !== 'evaluated') {
      lowest.set(next, path.length);
      path.push({ record: next, rest: next.dependencies().values(), members: [next] });
    } else if (!next) {
      path.pop();
      const low = lowest.get(record)!;
      const parent = path.at(-1);
      if (low >= path.length) {
        turns.push({ record });
        for (const member of members) lowest.set(member, Infinity);
      } else {
        parent!.members.push(...members);
        turns.push({ record, unfinished: path.flatMap((step) => step.members) });
        lowest.set(parent!.record, Math.min(lowest.get(parent!.record)!, low));
      }
    }
  }
  return turns.slice(0, turns.findLastIndex(({ record }) => record.isPending()) + 1);
}

// Runs the body of a module in a cycle while that still waits for a shared module, and so cannot be
// linked. The evaluation of the cycle comes later, and finds the body done.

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
