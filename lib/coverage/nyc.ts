/**
 * nyc keeps one record of counts for each file, and resets it whenever the file comes with
 * different code. A sandbox's code may differ, through a transformer or another compiler than the
 * host's. So that variant gets no record of its own: its counters add to those at the same original
 * places in the record of the file's usual code.
 */
import { countUnderHash } from '../../transformers/istanbul.js';
import type { TransformResult } from '../../transformers/transformer.js';
import { hostGlobal } from '../host/captured.js';
import { Source } from '../source/source.js';
import {
  counterparts,
  recordIn,
  topLevel,
  type Counted,
  type Counters,
  type FileCoverage,
} from './records.js';

type Instrument = (code: string, filename: string) => string;

/** `usual` yields the file's possible code without this sandbox's options, likeliest first. */
export function instrumentWithNyc(
  source: Source,
  instrument: Instrument,
  usual: Iterable<Source>,
): TransformResult {
  const code = instrumented(source, instrument);
  if (code === undefined) return { code: source.code };
  for (const other of usual) {
    if (other.equals(source)) break;
    const usualCode = instrumented(other, instrument);
    // The hash covers the map too, so only the usual instrumented text shares the usual record.
    if (other.code === source.code && usualCode !== undefined) return { code: usualCode };
    const record = recordIn(usualCode, hostGlobal);
    const own = record && recordIn(code, {});
    if (!own) continue;
    // If a hook gave no map, the usual record has positions in the compiled code.
    const isCompiledOnly = !other.map && other.code !== other.original;
    const variant = isCompiledOnly ? new Source(source.facts) : source;
    // Not enumerable, and so not reported.
    Object.defineProperty(hostGlobal.__coverage__, own.hash, {
      value: forwarding({ source: variant, record: own }, { source: other, record }),
      configurable: true,
    });
    return { code: countUnderHash(code) };
  }
  return { code };
}

/** Returns `undefined` if nyc is told to skip the file or cannot parse it. */
function instrumented(
  { codeWithMap, filename }: Source,
  instrument: Instrument,
): string | undefined {
  const code = instrument(codeWithMap, filename);
  return code === codeWithMap ? undefined : code;
}

function forwarding(from: Counted, to: Counted): Partial<FileCoverage> {
  const { s: statements, f: functions, b: branches } = counterparts(from, to);
  const { s, f, b } = to.record;
  const arms = Object.entries(from.record.b).map(([key, counters]) => {
    const target = b[keysFor(key, branches)[0] ?? ''] ?? [];
    const same = new Map(Object.keys(target).map((arm) => [arm, arm]));
    return [key, forwarders(counters, target as Counters, same)] as const;
  });
  const boilerplate = to.source.map
    ? topLevel(to.record).filter((key) => !statements.has(key))
    : [];
  return {
    // Read once for each load, so it counts the top-level code that only the usual compiler adds.
    get hash() {
      for (const key of boilerplate) s[key]!++;
      return from.record.hash;
    },
    s: forwarders(from.record.s, s, statements),
    f: forwarders(from.record.f, f, functions),
    b: Object.fromEntries(arms),
  };
}

const keysFor = (counterpart: string, pairs: Map<string, string>): string[] =>
  [...pairs.keys()].filter((key) => pairs.get(key) === counterpart);

/** Counters with the keys of `shape`, on which `++` counts in `target`. */
function forwarders(shape: Counters, target: Counters, pairs: Map<string, string>): Counters {
  const counters: Counters = {};
  for (const key of Object.keys(shape)) {
    let keys: string[] | undefined;
    Object.defineProperty(counters, key, {
      get: () => 0,
      set() {
        for (const each of (keys ??= keysFor(key, pairs))) target[each]!++;
      },
    });
  }
  return counters;
}
