/** Instruments code with istanbul, and adapts code that istanbul has instrumented. */
import { scan } from './scan/scanner.js';
import type { Libraries } from './syntax/parse.js';
import type { SourceMap, TransformResult } from './transformer.js';

interface Instrumenter {
  instrumentSync(source: string, filename: string, inputMap?: SourceMap): string;
  lastSourceMap(): SourceMap | null;
}

interface InstrumentLibrary {
  createInstrumenter(options: object): Instrumenter;
}

interface OldIstanbul {
  Instrumenter: new (options: object) => Instrumenter;
}

const OLD_VARIABLE_PREFIX = '$$cov_';

/** The global where `glovebox/coverage` keeps records, by hash, until the runner takes them. */
export const OWN_COUNTS = '__glovebox_coverage__';

/** The name under which a running coverage tool keeps its counts on `global`, if one is running. */
export function findCoverageVariable(global: Record<string, unknown>): string | undefined {
  if (global[OWN_COUNTS]) return OWN_COUNTS;
  return Object.keys(global).findLast(
    (name) => (name === '__coverage__' || name.startsWith(OLD_VARIABLE_PREFIX)) && global[name],
  );
}

/** Whether either generation of istanbul has already put its counters into `source`. */
export function isInstrumented(source: string): boolean {
  if (!source.includes('statementMap')) return false;
  const tokens = scan(source);
  const declaresCounter = (index: number): boolean =>
    (tokens.is(index - 1, 'function') || tokens.is(index - 1, 'var')) &&
    /^(?:__)?cov_./.test(tokens.text(index));
  return tokens.some(declaresCounter) && tokens.some((at) => tokens.value(at) === 'statementMap');
}

/**
 * istanbul's counters find the global object by compiling a string, which gives the wrong object in
 * a bridged realm and throws where `eval` is denied. The replacement has the same length.
 */
export const countOnOwnGlobal = (source: string): string =>
  source.replace(/(?:new Function\("return this"\)|\(Function\('return this'\)\))\(\)/, (lookup) =>
    'globalThis'.padEnd(lookup.length),
  );

/** The function at the top of instrumented code, which registers and returns the file's record. */
const PREAMBLE = /function cov_[\w$]+\(\)\s*\{[^]*?[};]\s*return actualCoverage;?\s*\}/;

/** The text of the preamble, changed to register the record on `globalThis`. */
export function preambleOf(source: string): string | undefined {
  const preamble = PREAMBLE.exec(source)?.[0];
  return preamble && countOnOwnGlobal(preamble);
}

/** Makes the code look up its record by hash instead of by path. No offset changes. */
export const countUnderHash = (source: string): string =>
  source.replace(PREAMBLE, (preamble) => preamble.replaceAll('coverage[path]', 'coverage[hash]'));

/** Makes the record count, as `loads`, how often the code has run to its end. */
function countLoads(source: string): string {
  const name = preambleOf(source)?.match(/cov_[\w$]+/)?.[0];
  return name ? `${source}\n;${name}().loads = (${name}().loads ?? 0) + 1;` : source;
}

export function instrument(
  source: string,
  filename: string,
  { coverageVariable, inputMap }: { coverageVariable: string; inputMap: SourceMap | undefined },
  libraries: Libraries,
): TransformResult {
  const names = ['istanbul-lib-instrument'];
  if (coverageVariable !== OWN_COUNTS) names.push('istanbul');
  if (coverageVariable.startsWith(OLD_VARIABLE_PREFIX)) names.reverse();
  const { name, exports } = libraries.peer(names, filename);
  if (name === 'istanbul') {
    const { Instrumenter } = exports as OldIstanbul;
    return { code: new Instrumenter({ coverageVariable }).instrumentSync(source, filename) };
  }

  const instrumentAs = (esModules: boolean): TransformResult => {
    const instrumenter = (exports as InstrumentLibrary).createInstrumenter({
      coverageVariable,
      esModules,
      autoWrap: true,
      produceSourceMap: true,
    });
    const code = instrumenter.instrumentSync(source, filename, inputMap);
    return {
      code: coverageVariable === OWN_COUNTS ? countLoads(countUnderHash(code)) : code,
      map: instrumenter.lastSourceMap(),
    };
  };
  // The format is not known yet: it is detected from the text that the transformers leave.
  try {
    return instrumentAs(false);
  } catch {
    return instrumentAs(true);
  }
}
