import type { Edits } from '../../transformers/syntax/edits.js';
import { Lines, type Position } from '../../transformers/syntax/positions.js';
import { once } from '../support/values.js';
import type { Place, Source } from './source.js';

/** Several copies of this package can share a process, and must not claim each other's scripts. */
const COPY = Math.random().toString(36).slice(2, 8);
let count = 0;

/** Marks the alias of a script that is cached on disk, which all processes and copies share. */
const KEPT = 'kept-';

export const mayBeAnothers = (alias: string): boolean => alias.includes(`?glovebox=${KEPT}`);

/** Aliases are cut to this length, because the name of a `data:` module is its whole text. */
const MAX_ALIAS = 1024;

/** Finds an alias, and the line and column that a stack trace puts after it. */
export const ALIAS_IN_STACK = new RegExp(
  `(?<![^\\s(])([^\\s(]*\\?glovebox=(?:${COPY}-\\d+|${KEPT}[\\w-]+))(?::(\\d+):(\\d+))?`,
  'g',
);

interface Layout {
  /** The script's text before the body. */
  header: string;
  /** The offset in `header` of the function that holds the body. */
  functionStart: number;
  isModule: boolean;
  /** Without an alias, the script has its file's name, and the header is alone on line 0. */
  hasAlias: boolean;
}

/** Percent-encodes as a URL does, so that an editor still recognizes the path of a breakpoint. */
const escape = (text: string): string =>
  Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');

/** Where the text of a compiled script stands in its source. */
export class ScriptMap {
  /** The `sourceURL` of the script, by which stack traces and V8's coverage name it. */
  readonly alias: string;
  readonly codeLines = once(() => new Lines(this.source.code));
  readonly #scriptLines = once(() => new Lines(this.text));
  readonly #upstream = once(() => this.source.upstream);

  constructor(
    readonly source: Source,
    /** What Node would call the script: a path, or a URL for an ES module. */
    readonly name: string,
    /** The rewriting from the source's code to the function's body. */
    readonly edits: Edits | undefined,
    readonly layout: Layout,
    /** For a script that is cached on disk: the digest of all that decides its positions. */
    digest?: string,
  ) {
    // A path, because in a URL tools would drop the suffix as a query and apply the host's map.
    const escaped = source.filename.slice(-MAX_ALIAS).replace(/[^\w/\\:.@%-]+/g, escape);
    this.alias = `${escaped}?glovebox=${digest ? KEPT + digest : `${COPY}-${count++}`}`;
  }

  /** The script up to the end of the body. */
  get text(): string {
    return this.layout.header + (this.edits?.apply() ?? this.source.code);
  }

  /** The offset in the source's code for one in the script. */
  codeOffset(scriptOffset: number): number {
    const offset = Math.max(0, scriptOffset - this.layout.header.length);
    return Math.min(this.edits?.sourceOffset(offset) ?? offset, this.source.code.length);
  }

  /** Maps a position that V8 reports. `goesUpstream` also follows the map of a built file. */
  placeOf({ line, column }: Position, goesUpstream: boolean): Place {
    const position = { line: this.layout.hasAlias ? line : line + 1, column };
    const inCode = this.#inCode(this.#scriptLines().offsetOf(position));
    const { filename } = this.source;
    const place = this.source.segmentAt(inCode)?.origin ?? { filename, ...inCode };
    const original = goesUpstream ? this.#beforeBuild(place) : place;
    const isAsWritten = original.filename === filename && this.source.maps.length === 0;
    return isAsWritten ? { ...original, filename: this.name } : original;
  }

  /** The original place of an offset in the script, unless a transformer generated that code. */
  originOf(scriptOffset: number, goesUpstream: boolean): Place | undefined {
    const place = this.source.segmentAt(this.#inCode(scriptOffset))?.origin;
    return place && goesUpstream ? this.#beforeBuild(place) : place;
  }

  /** The text of the original file or of a source in its maps, or `null` if no map holds it. */
  contentOf(filename: string): string | null {
    if (filename === this.source.filename) return this.source.original;
    const map = [this.source.map, this.#upstream()?.map].find((each) =>
      each?.sources?.includes(filename),
    );
    return map?.sourcesContent?.[map.sources!.indexOf(filename)] ?? null;
  }

  #inCode(scriptOffset: number): Position {
    return this.codeLines().positionOf(this.codeOffset(scriptOffset));
  }

  #beforeBuild(place: Place): Place {
    const upstream = place.filename === this.source.filename ? this.#upstream() : undefined;
    return upstream?.segmentAt(place)?.origin ?? place;
  }
}
