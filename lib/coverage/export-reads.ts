/**
 * swc turns each export into a getter, which istanbul counts as a function with one statement. A
 * sandbox has getters of its own, and counts their calls in place of those.
 */
import { OWN_COUNTS } from '../../transformers/istanbul.js';
import { hostGlobal } from '../host/captured.js';
import type { Source } from '../source/source.js';
import type { FileCoverage } from './records.js';

/** By file and by the name of the export. */
const reads = new Map<string, Map<string, number>>();

/** `indexes` leads from the name of each export to its getter. */
export function countingReads(
  { filename }: Source,
  getters: (() => unknown)[],
  indexes: ReadonlyMap<string, number>,
): (() => unknown)[] {
  if (!hostGlobal[OWN_COUNTS]) return getters;
  const counts = reads.get(filename) ?? new Map<string, number>();
  reads.set(filename, counts);
  const counting = [...getters];
  for (const [name, index] of indexes) {
    counts.set(name, counts.get(name) ?? 0);
    const get = counting[index]!;
    counting[index] = () => (counts.set(name, counts.get(name)! + 1), get());
  }
  return counting;
}

/** The call of the helper that defines several exports, or the definition of an only one. */
const DEFINITIONS =
  /\b_export\(exports, \{$[^]*?^\}\);|\bObject\.defineProperty\(exports, ".*", \{\s*enumerable: true,\s*get:[^]*?^\}\);/gm;

/** The last word before a getter's parameters that is no keyword is the export's name. */
const GETTER =
  /([\p{ID_Continue}$]+)"?(?:, \{\s*enumerable: true,\s*get)?(?:: function)? ?\(\) \{\s*cov_\w+\(\)\.f\[(\d+)\]\+\+;\s*cov_\w+\(\)\.s\[(\d+)\]/gu;

/** Adds the reads so far to the runner's record. Returns the record without the getters' spans. */
export function addReads(record: FileCoverage, { filename, code }: Source): FileCoverage {
  const counts = reads.get(filename);
  const rest = { ...record, fnMap: { ...record.fnMap }, statementMap: { ...record.statementMap } };
  const definitions = code.replace(/\/\* istanbul ignore next \*\/\s*/g, '').match(DEFINITIONS);
  for (const [, name, fn, statement] of (definitions ?? []).join().matchAll(GETTER)) {
    const count = counts?.get(name!);
    if (count === undefined) continue;
    counts!.set(name!, 0);
    record.f[fn!]! += count;
    record.s[statement!]! += count;
    delete rest.fnMap[fn!];
    delete rest.statementMap[statement!];
  }
  return rest;
}
