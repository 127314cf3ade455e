/**
 * The host links and runs a shared module in one step. For the graph to run in the order of its
 * imports all the same, what comes before such a module is linked and run ahead of the rest.
 */
import type { ModuleRecord } from './record.js';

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
