/**
 * The host links and runs a shared module in one step. For the graph to run in the order of its
 * imports all the same, what comes before such a module is linked and run ahead of the rest.
 */
import type { ModuleRecord } from './record.js';
import { ValueRecord } from './value-record.js';

const isPending = (record: ModuleRecord): boolean =>
  record instanceof ValueRecord && (record.module.isPending?.() ?? false);

/**
 * What to deal with before `root`, in order: each pending module, and before it each module that
 * can run by itself. One in a cycle cannot, unless it is where the cycle was entered.
 */
export function turnsBefore(root: ModuleRecord, graph: Set<ModuleRecord>): ModuleRecord[] {
  if (![...graph].some(isPending)) return [];
  const turns: ModuleRecord[] = [];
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
        turns.push(record);
        for (const member of members) lowest.set(member, Infinity);
      } else {
        parent!.members.push(...members);
        lowest.set(parent!.record, Math.min(lowest.get(parent!.record)!, low));
      }
    }
  }
  return turns.slice(0, turns.findLastIndex(isPending) + 1);
}
