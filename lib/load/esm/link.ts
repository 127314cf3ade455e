/** Links a module graph, and orders the work that must come first if it has shared modules. */
import { explainOverflow } from '../../support/errors.js';
import type { ModuleRecord } from './record.js';

/** Fetches the modules reachable from `root`. Dependencies of an `isDone` module are skipped. */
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
 * Bindings are getters, which exist once their module is instantiated. Every module is instantiated
 * first, so cycles need no special handling.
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

/**
 * A module to run before the graph is linked. The host links and runs a shared module in one step,
 * so to keep the order of evaluation, the modules before it must run early too.
 */

export interface Turn {
  record: ModuleRecord;
  /** Set for a module inside a cycle: the modules that the specification has `evaluating` then. */
  unfinished?: ModuleRecord[];
}

/**
 * The modules to run before `root` is linked, in order: each pending module, and all that run
 * before one. A module in a cycle cannot be linked alone, unless the cycle was entered through it.
 */
export function turnsBefore(root: ModuleRecord, graph: Set<ModuleRecord>): Turn[] {
  if (![...graph].some((record) => record.isPending())) return [];
  const turns: Turn[] = [];
  /** For each module, the least depth of any unfinished module that it reaches. */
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

/**
 * Runs the body of a module whose cycle cannot be linked yet, as it waits for a shared module. The
 * later evaluation of the cycle finds that the body has run.
 */

export class AheadOfLink {
  /** Modules that are held back or wait for a top-level await, and so hold back their importers. */
  readonly #waiting = new Set<ModuleRecord>();
  /** Modules behind a possibly type-only import. Only linking shows whether and when they run. */
  readonly #mayNotRun: Set<ModuleRecord>;

  /** Instantiates the whole graph, as any module's hoisted functions may be called from now on. */
  constructor(graph: Set<ModuleRecord>) {
    const unlinked = [...graph].filter(({ status }) => status === 'unlinked');
    for (const record of unlinked) record.instantiate();
    for (const record of unlinked) record.bindAhead();
    const mayNotRun = (this.#mayNotRun = new Set(unlinked.flatMap((record) => record.mayNotRun())));
    for (const record of mayNotRun) for (const next of record.dependencies()) mayNotRun.add(next);
  }

  run(record: ModuleRecord, unfinished: ModuleRecord[]): void {
    if (record.status !== 'unlinked') return;
    const isHeldBack =
      this.#mayNotRun.has(record) || record.dependencies().some((next) => this.#holdsBack(next));
    if (isHeldBack || record.hasTopLevelAwait) this.#waiting.add(record);
    if (isHeldBack) return;

    // A `require` or a mock that re-enters the cycle must see its modules as evaluating.
    const marked = unfinished.filter(({ status }) => status === 'unlinked');
    for (const member of marked) member.status = 'evaluating';
    try {
      // The later evaluation calls `execute` again, and gets the same rejection.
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
