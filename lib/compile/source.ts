import type remappingType from '@jridgewell/remapping' with { 'resolution-mode': 'import' };
import type * as TraceMapping from '@jridgewell/trace-mapping';
import type { Position, SourceMap, TransformResult } from '../../transformers/transformer.js';
import { fileURLToPath, fs, path } from '../host/captured.js';
import { libraries } from '../host/libraries.js';

/** A position in the named file. */
export interface Place extends Position {
  filename: string;
}

const MAP_COMMENT = /\/\/[#@] sourceMappingURL=(\S+)\s*$/;

/** Looks only at the last comment of its kind, and so at little of a large text. */
export function mapUrlIn(code: string): string | undefined {
  const start = code.lastIndexOf(' sourceMappingURL=');
  return start < 0 ? undefined : MAP_COMMENT.exec(code.slice(Math.max(0, start - 3)))?.[1];
}

/** The map that a comment's URL holds or names. A broken one is no map, as in Node. */
function loadMap(url: string, filename: string): SourceMap | undefined {
  try {
    const text = url.startsWith('data:')
      ? Buffer.from(url.slice(url.indexOf(',') + 1), 'base64').toString()
      : fs.readFileSync(path.resolve(path.dirname(filename), decodeURI(url)), 'utf8');
    return JSON.parse(text) as SourceMap;
  } catch {
    return undefined;
  }
}

/** A file's text at one step of the pipeline, and the way back to the text that was read. */
export class Source {
  #map: SourceMap | undefined;
  #trace: TraceMapping.TraceMap | undefined;

  constructor(
    readonly filename: string,
    readonly original: string,
    readonly code = original,
    /** One for each step that gave one, the latest first. A step without keeps positions. */
    readonly maps: readonly SourceMap[] = [],
    /** The code is what the host's require hooks make of the file, and nothing else. */
    readonly isAsInHost = false,
  ) {}

  /** The text after one more step. */
  after({ code, map }: TransformResult, byHook = false): Source {
    if (code === this.code) return this;
    const next =
      typeof map === 'string' ? (JSON.parse(map) as SourceMap) : (map ?? this.#mapIn(code));
    if (next && typeof next.mappings !== 'string' && !Array.isArray(next.mappings)) {
      throw new TypeError('its "map" is no source map');
    }
    // A tool that was handed the map so far has already led its own through it.
    const isWhole = this.code !== this.original && next?.sourcesContent?.[0] === this.original;
    const maps = !next ? this.maps : isWhole ? [next] : [next, ...this.maps];
    return new Source(
      this.filename,
      this.original,
      code,
      maps,
      byHook && this.code === this.original,
    );
  }

  /** All the maps as one. */
  get map(): SourceMap | undefined {
    if (this.maps.length === 0) return undefined;
    if (!this.#map) {
      const remapping = libraries.own('@jridgewell/remapping') as typeof remappingType;
      const chain = this.maps.map((map, index) => this.#named(map, index === this.maps.length - 1));
      this.#map = { ...remapping(chain as Parameters<typeof remapping>[0], () => null) };
    }
    return this.#map;
  }

  /** The code as tools expect it that read their input's map from a comment. */
  get codeWithMap(): string {
    if (this.isAsInHost || !this.map) return this.code;
    const encoded = Buffer.from(JSON.stringify(this.map)).toString('base64');
    return `${this.code}\n//# sourceMappingURL=data:application/json;base64,${encoded}`;
  }

  /** The segment of the map that covers a position in the code: where it starts, and its origin. */
  segmentAt({ line, column }: Position): { column: number; origin: Place } | undefined {
    if (!this.map) return { column, origin: { filename: this.filename, line, column } };
    const { TraceMap, traceSegment } = libraries.own(
      '@jridgewell/trace-mapping',
    ) as typeof TraceMapping;
    this.#trace ??= new TraceMap(this.map as TraceMapping.SourceMapInput);
    const segment = traceSegment(this.#trace, line - 1, column);
    if (!segment || segment.length === 1) return undefined;
    const filename = this.#trace.sources[segment[1]] ?? this.filename;
    return { column: segment[0], origin: { filename, line: segment[2] + 1, column: segment[3] } };
  }

  /** For a file that was compiled before it was read, and says so: the text that it came from. */
  get upstream(): Source | undefined {
    const url = mapUrlIn(this.original);
    const map = url === undefined ? undefined : loadMap(url, this.filename);
    return map && new Source(this.filename, '', this.original, [map]);
  }

  /** The map of a tool that returns it in a comment. */
  #mapIn(code: string): SourceMap | undefined {
    const url = mapUrlIn(code);
    const isNew = url?.startsWith('data:') && url !== mapUrlIn(this.code);
    return isNew ? loadMap(url!, this.filename) : undefined;
  }

  /** Tools name their input in many ways, or not at all. Only another real file keeps its name. */
  #named(map: SourceMap, isFirst: boolean): SourceMap {
    const sources = (map.sources?.length ? map.sources : [null]).map((name) => {
      if (!name || !isFirst) return this.filename;
      const given = name.startsWith('file:') ? fileURLToPath(name) : name;
      const filename = path.resolve(path.dirname(this.filename), map.sourceRoot ?? '', given);
      return fs.existsSync(filename) ? filename : this.filename;
    });
    const sourcesContent = sources.map((name, index) =>
      name === this.filename ? this.original : (map.sourcesContent?.[index] ?? null),
    );
    return { version: 3, names: map.names ?? [], mappings: map.mappings, sources, sourcesContent };
  }
}
