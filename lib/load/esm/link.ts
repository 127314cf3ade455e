import { explainOverflow } from '../../support/depth.js';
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
