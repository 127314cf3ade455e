/** Adds what instrumented sandboxed code has counted to a test runner's own record of the file. */
import { OWN_COUNTS } from '../../transformers/istanbul.js';
import { topLevelEnums } from '../../transformers/scan/typescript-syntax.js';
import { Lines } from '../../transformers/syntax/positions.js';
import { hostGlobal } from '../host/captured.js';
import { checkMap } from '../source/source-maps.js';
import { Source } from '../source/source.js';
import { mapByCounters } from './counters.js';
import { addReads } from './export-reads.js';
import { leadsElsewhere, warnOfLowCounts } from './provider.js';
import {
  counterparts,
  originOf,
  recordIn,
  spansOf,
  topLevel,
  type Counted,
  type Counters,
  type FileCoverage,
} from './records.js';

export type CoverageMap = Record<string, FileCoverage>;

type OwnRecord = FileCoverage & { loads?: number };

/**
 * `compiled` is the runner's code for the file, which has no counters if the runner excludes the
 * file. It is `undefined` if the runner cannot load the file, and so will never have a record of
 * it.
 */
export function addCounts(
  records: CoverageMap,
  source: Source,
  compiled: Source | undefined,
): void {
  const { filename } = source;
  const own = takeRecordsOf(filename);
  // The test's own set-up has instrumented the file, which counts in the runner's records.
  if (own.length === 0 && source.isInstrumented) return;
  const blank = compiled === undefined ? own.shift() : recordIn(compiled.code, {});
  if (compiled !== undefined && !blank) {
    if (compiled.code.includes('statementMap') && !source.original.includes('statementMap')) {
      warnOfLowCounts('sandboxed files', "glovebox cannot read the runner's counters.");
    }
    return;
  }
  if (!source.isInstrumented && own.length === 0) {
    warnOfLowCounts(
      'sandboxed files',
      "they are not instrumented. Add 'glovebox/coverage' to setupFiles, and leave the " +
        'source transformer "istanbul" on.',
    );
  }
  if (!blank) return;
  if (compiled === undefined && records[blank.path]) own.push(blank);
  const counted = (record: FileCoverage): Counted => {
    const map = record.inputSourceMap;
    // istanbul spreads a map that was given as a string into an object of its characters.
    const maps = map ? [checkMap(0 in map ? Object.values(map).join('') : map)] : [];
    return { record, source: new Source(source.originalFacts, '', maps) };
  };
  const target = counted((records[blank.path] ??= blank));
  // Vitest 5 keeps the record's map to itself.
  if (!blank.inputSourceMap && compiled?.map) {
    if (leadsElsewhere(compiled)) return;
    target.source = new Source(source.originalFacts, '', [mapByCounters(blank, compiled)]);
  }
  if (leadsElsewhere(target.source)) return;
  if (compiled && own.length > 0) target.record = addReads(target.record, compiled);
  for (const record of own) add(counted(record), target);
}

/** Copies the file's records and resets their counters, as a worker may run another test file. */
function takeRecordsOf(filename: string): OwnRecord[] {
  const all = Object.values((hostGlobal[OWN_COUNTS] ?? {}) as Record<string, OwnRecord>);
  return all
    .filter(({ path }) => path === filename)
    .map((record) => {
      const copy = JSON.parse(JSON.stringify(record)) as OwnRecord;
      record.loads = 0;
      for (const counters of [record.s, record.f, ...Object.values(record.b)]) {
        for (const key of Object.keys(counters)) counters[key] = 0;
      }
      return copy;
    });
}

function add(from: Counted, to: Counted): void {
  const { loads = 0 } = from.record as OwnRecord;
  const pairs = counterparts(from, to);
  const isInEnum = enumLines(to.source);
  const boilerplate = new Set(topLevel(to.record));

  for (const kind of ['s', 'f', 'b'] as const) {
    for (const [key, span] of spansOf(to.record, kind)) {
      const origin = originOf(span, to.source);
      const counterpart = pairs[kind].get(key);
      // Each compiler writes an enum in its own way, and all of it runs at each load.
      const isOfLoad =
        (origin && isInEnum(origin.line)) || (!counterpart && kind === 's' && boilerplate.has(key));
      if (isOfLoad || counterpart) {
        const counters = kind === 'b' ? to.record.b[key]! : to.record[kind];
        const given: Counters =
          kind === 'b' ? from.record.b[counterpart!]! : { [key]: from.record[kind][counterpart!]! };
        for (const each of kind === 'b' ? Object.keys(counters) : [key]) {
          counters[each]! += isOfLoad ? loads : (given[each] ?? 0);
        }
      } else if (origin) {
        warnOfLowCounts(
          to.source.filename,
          "the runner's compiler adds code to it that does not run in a sandbox. " +
            'Compile for a newer target, or use the v8 provider.',
        );
      }
    }
  }
}

function enumLines({ original, originalFacts }: Source): (line: number) => boolean {
  if (!original.includes('enum')) return () => false;
  const lines = new Lines(original);
  const enums = originalFacts.ask(topLevelEnums);
  return (line) =>
    enums.some(
      ([start, end]) => lines.positionOf(start).line <= line && line <= lines.positionOf(end).line,
    );
}
