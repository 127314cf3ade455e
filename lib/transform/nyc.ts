/**
 * nyc keeps one record of counts for each file, and starts it afresh whenever the file comes with
 * other code. A sandbox can give it other code: through a transformer, or by compiling it with
 * another tool than the host does. Such a variant gets no record of its own. Its counters add to
 * those at the same original places in the record of the file's usual code.
 */
import { countUnderHash, preambleOf } from '../../transformers/istanbul.js';
import type { Position } from '../../transformers/syntax/fault.js';
import type { TransformResult } from '../../transformers/transformer.js';
import { compileFunction, hostGlobal } from '../host/captured.js';
import type { Bag } from '../support/values.js';
import { Source } from './source.js';

export type Instrument = (code: string, filename: string) => string;

interface Span {
  start: Position;
  end: Position;
}

/** istanbul's record of a file. The maps and their counters share keys. */
interface FileCoverage {
  hash: string;
  statementMap: Record<string, Span>;
  fnMap: Record<string, { loc: Span }>;
  branchMap: Record<string, { loc: Span }>;
  s: Counters;
  f: Counters;
  b: Record<string, Counters>;
}

type Counters = Record<string, number>;

/** A text and the record that nyc made for it. */
interface Counted {
  source: Source;
  record: FileCoverage;
}

/** `usual` gives what the file may be without this sandbox's options, the likeliest first. */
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
    // The hash covers the map too, so only this very text has the same record.
    if (other.code === source.code && usualCode !== undefined) return { code: usualCode };
    const record = recordIn(usualCode, hostGlobal);
    const own = record && recordIn(code, {});
    if (!own) continue;
    // A hook that gave no map left a record of places in compiled code.
    const isCompiledOnly = !other.map && other.code !== other.original;
    const variant = isCompiledOnly ? new Source(source.filename, source.code) : source;
    // Not enumerable, and so not reported.
    Object.defineProperty(hostGlobal.__coverage__, own.hash, {
      value: forwarding({ source: variant, record: own }, { source: other, record }),
      configurable: true,
    });
    return { code: countUnderHash(code) };
  }
  return { code };
}

/** Nothing, where nyc is told to skip the file or cannot parse it. */
function instrumented(
  { codeWithMap, filename }: Source,
  instrument: Instrument,
): string | undefined {
  const code = instrument(codeWithMap, filename);
  return code === codeWithMap ? undefined : code;
}

/** Makes instrumented code put its record on `global`, without running the code itself. */
function recordIn(code: string | undefined, global: Bag): FileCoverage | undefined {
  const preamble = code === undefined ? undefined : preambleOf(code);
  if (preamble === undefined) return undefined;
  const register = compileFunction(`return (${preamble})()`, ['globalThis']);
  return (register as (global: Bag) => FileCoverage)(global);
}

function forwarding(from: Counted, to: Counted): Partial<FileCoverage> {
  const pair = (spansOf: (record: FileCoverage) => [string, Span][]): Map<string, string> =>
    pairUp(byLine(spansOf(from.record), from.source), byLine(spansOf(to.record), to.source));
  const locations = (map: FileCoverage['fnMap']): [string, Span][] =>
    Object.entries(map).map(([key, { loc }]) => [key, loc]);
  const statements = pair(({ statementMap }) => Object.entries(statementMap));
  const functions = pair(({ fnMap }) => locations(fnMap));
  const branches = pair(({ branchMap }) => locations(branchMap));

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
    // Read once at each load. What only the usual compiler puts at the top level would run then.
    get hash() {
      for (const key of boilerplate) s[key]!++;
      return from.record.hash;
    },
    s: forwarders(from.record.s, s, statements),
    f: forwarders(from.record.f, f, functions),
    b: Object.fromEntries(arms),
  };
}

/** For each original line, the keys of what starts there and the columns, in order. */
type ByLine = Map<number, { key: string; column: number }[]>;

function byLine(spans: [string, Span][], source: Source): ByLine {
  const lines: ByLine = new Map();
  for (const [key, { start, end }] of spans) {
    // A keyword that the compiler added, such as CoffeeScript's `return`, comes from nowhere.
    const origin = (source.segmentAt(start) ?? source.segmentAt(end))?.origin;
    if (!origin) continue;
    if (!lines.has(origin.line)) lines.set(origin.line, []);
    lines.get(origin.line)!.push({ key, column: origin.column });
  }
  return lines;
}

/** From each key of `to` to its counterpart in `from`. Columns shift more easily than order. */
function pairUp(from: ByLine, to: ByLine): Map<string, string> {
  const pairs = new Map<string, string>();
  for (const [line, targets] of to) {
    const candidates = from.get(line) ?? [];
    targets.forEach(({ key, column }, index) => {
      const counterpart =
        candidates.length === targets.length
          ? candidates[index]
          : candidates.find((candidate) => candidate.column === column);
      if (counterpart) pairs.set(key, counterpart.key);
    });
  }
  return pairs;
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

/** The keys of the statements that lie in no function, branch or other statement. */
function topLevel({ statementMap, fnMap }: FileCoverage): string[] {
  const order = (a: Position, b: Position): number => a.line - b.line || a.column - b.column;
  const spans = [...Object.values(statementMap), ...Object.values(fnMap).map(({ loc }) => loc)];
  const isInside = (inner: Span): boolean =>
    spans.some(({ start, end }) => order(start, inner.start) < 0 && order(inner.start, end) < 0);
  return Object.keys(statementMap).filter((key) => !isInside(statementMap[key]!));
}
