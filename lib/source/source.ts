/** A file's text with its source maps, and errors that point into the original text. */
import type remappingType from '@jridgewell/remapping' with { 'resolution-mode': 'import' };
import type * as TraceMapping from '@jridgewell/trace-mapping';
import { isInstrumented } from '../../transformers/istanbul.js';
import { LimitFault } from '../../transformers/syntax/limits.js';
import type { Position, SourceFault } from '../../transformers/syntax/positions.js';
import type { SourceMap, TransformResult } from '../../transformers/transformer.js';
import { fs, toJson } from '../host/captured.js';
import { libraries } from '../host/libraries.js';
import { gloveboxError } from '../support/errors.js';
import { Facts } from './facts.js';
import {
  checkMap,
  loadMap,
  mapComment,
  mapUrlIn,
  sourcePaths,
  traceMapping,
} from './source-maps.js';

/** A position in the named file. */
export interface Place extends Position {
  filename: string;
}

/** A file's text at one step of the pipeline, and the way back to the text that was read. */
export class Source {
  readonly filename: string;
  readonly original: string;
  #map: SourceMap | undefined;
  #trace: TraceMapping.TraceMap | undefined;
  #isInstrumented: boolean | undefined;
  #facts: Facts | undefined;

  constructor(
    readonly originalFacts: Facts,
    readonly code = originalFacts.text,
    /** The maps of the steps so far, latest first. A step without a map keeps positions. */
    readonly maps: readonly SourceMap[] = [],
    /** The code is what the host's require hooks make of the file, and nothing else. */
    readonly isAsInHost = false,
  ) {
    this.filename = originalFacts.filename;
    this.original = originalFacts.text;
  }

  /** The text after one more step. */
  after({ code, map }: TransformResult, byHook = false): Source {
    if (code === this.code) return this;
    const next = map ? checkMap(map) : this.#mapIn(code);
    const isFirst = this.code === this.original;
    // A tool that was given the map so far has already composed its own map with it.
    const isWhole = !isFirst && next?.sourcesContent?.[0] === this.original;
    const maps = !next ? this.maps : isWhole ? [next] : [next, ...this.maps];
    return new Source(this.originalFacts, code, maps, byHook && isFirst);
  }

  /** Whether a result that was cached for `other` is valid for this source. */
  equals(other: Source): boolean {
    return (
      this === other ||
      (this.code === other.code &&
        this.original === other.original &&
        this.isAsInHost === other.isAsInHost &&
        this.maps.length === other.maps.length &&
        this.maps.every((map, index) => isSameMap(map, other.maps[index]!)))
    );
  }

  /** Estimated memory: both texts, and maps that each take twice the code once decoded. */
  get bytes(): number {
    const original = this.original === this.code ? 0 : this.original.length;
    return 2 * (original + this.code.length * (1 + 2 * this.maps.length));
  }

  get facts(): Facts {
    const { filename, code, original } = this;
    return (this.#facts ??=
      code === original ? this.originalFacts : new Facts(filename, code, true));
  }

  get isInstrumented(): boolean {
    return (this.#isInstrumented ??= isInstrumented(this.code));
  }

  /** The maps of all steps, composed. */
  get map(): SourceMap | undefined {
    if (this.maps.length === 0) return undefined;
    if (!this.#map) {
      const remapping = libraries.own('@jridgewell/remapping') as typeof remappingType;
      type Input = Exclude<Parameters<typeof remapping>[0], unknown[]>;
      const chain = this.maps.map((map, index) => this.#named(map, index) as Input);
      const earlier: Parameters<typeof remapping>[1] = (name, { depth }) =>
        name === this.filename ? chain[depth] : undefined;
      this.#map = { ...remapping(chain[0]!, earlier) };
    }
    return this.#map;
  }

  /** The code with its map in a comment, for tools that read their input's map from there. */
  get codeWithMap(): string {
    return this.isAsInHost || !this.map ? this.code : `${this.code}\n${mapComment(this.map)}`;
  }

  /** The segment of the map that covers a position in the code: where it starts, and its origin. */
  segmentAt({ line, column }: Position): { column: number; origin: Place } | undefined {
    if (!this.map) return { column, origin: { filename: this.filename, line, column } };
    const { TraceMap, traceSegment } = traceMapping();
    this.#trace ??= new TraceMap(this.map as TraceMapping.SourceMapInput);
    const segment = traceSegment(this.#trace, line - 1, column);
    if (!segment || segment.length === 1) return undefined;
    const filename = this.#trace.sources[segment[1]] ?? this.filename;
    return { column: segment[0], origin: { filename, line: segment[2] + 1, column: segment[3] } };
  }

  /** For a file that was built earlier and has a map comment: the way back to its sources. */
  get upstream(): Source | undefined {
    const url = mapUrlIn(this.original);
    const map = url === undefined ? undefined : loadMap(url, this.filename);
    if (!map) return undefined;
    const upstream = new Source(this.originalFacts, this.original, [map]);
    upstream.#map = { ...map, sourceRoot: undefined, sources: sourcePaths(map, this.filename) };
    return upstream;
  }

  /** The map of a tool that returns it in a comment. */
  #mapIn(code: string): SourceMap | undefined {
    const url = mapUrlIn(code);
    const isNew = url?.startsWith('data:') && url !== mapUrlIn(this.code);
    return isNew ? loadMap(url!, this.filename) : undefined;
  }

  /**
   * Names the sources of a map. Tools name their input in many ways or not at all, so every name
   * but that of another existing file becomes this file's.
   */
  #named(map: SourceMap, index: number): SourceMap {
    const paths = sourcePaths(map, this.filename);
    const mayNameOthers = paths.length > 1 || index === this.maps.length - 1;
    const sources = paths.map((name) =>
      mayNameOthers && fs.existsSync(name) ? name : this.filename,
    );
    const sourcesContent = sources.map((name, at) =>
      name === this.filename ? this.original : (map.sourcesContent?.[at] ?? null),
    );
    return { version: 3, names: map.names ?? [], mappings: map.mappings, sources, sourcesContent };
  }
}

const isSameMap = (a: SourceMap, b: SourceMap): boolean =>
  a.mappings === b.mappings || toJson(a.mappings) === toJson(b.mappings);

/**
 * Gives an error the heading that Node gives a syntax error: file, line and a mark under the
 * place. `position` is in the source's code, and the heading shows the original.
 */
export function pointAt<E extends Error>(
  error: E,
  source: Source,
  position: Position,
  { inMessage = false } = {},
): E {
  const origin = source.segmentAt(position)?.origin;
  const { line, column } = origin?.filename === source.filename ? origin : position;
  const place = `${source.filename}:${line}:${column + 1}`;
  const text = source.original.split(/\r\n|[\r\n]/, line)[line - 1] ?? '';
  const start = Math.max(0, column - 100);
  const excerpt = text.slice(start, column + 100);
  const mark = `${excerpt.slice(0, column - start).replace(/\S/g, ' ')}^`;
  const frames = /\n {4}at [^]*/.exec(String(error.stack))?.[0] ?? '';
  if (inMessage) error.message += ` (${place})`;
  error.stack = `${source.filename}:${line}\n${excerpt}\n${mark}\n\n${error.name}: ${error.message}\n    at ${place}${frames}`;
  return error;
}

/** The error for a text that a parser refused. */
export function syntaxError(fault: SourceFault, source: Source): Error {
  const error = fault instanceof LimitFault ? limitError(fault) : new SyntaxError(fault.message);
  return pointAt(error, source, fault.position, { inMessage: true });
}

function limitError({ limit, message }: LimitFault): Error {
  const code = limit === 'size' ? 'ERR_GLOVEBOX_TOO_LARGE' : 'ERR_GLOVEBOX_TOO_DEEP';
  return gloveboxError(code, `${message}. Split it, mock it, or list it in the option "external"`);
}

/** Moves V8's syntax error to the original position, if the code has been transformed. */
export function fromEngine(error: Error, source: Source): Error {
  const [, line, indent = ''] = /^.*:(\d+)\n.*\n(?:([ \t]*)\^)?/.exec(String(error.stack)) ?? [];
  if (line === undefined || source.maps.length === 0) return error;
  return pointAt(error, source, { line: Number(line), column: indent.length });
}
