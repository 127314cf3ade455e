import type { Edits } from '../../transformers/syntax/edits.js';
import type { Position } from '../../transformers/syntax/fault.js';
import { Lines } from '../support/lines.js';
import { once } from '../support/values.js';
import type { Place, Source } from './source.js';

/** Several copies of this package can share a process, and must not claim each other's scripts. */
const COPY = Math.random().toString(36).slice(2, 8);
let count = 0;

/** The name of a `data:` module is its whole text. */
const MAX_ALIAS = 1024;

/** Finds an alias, and the line and column that a stack trace puts after it. */
export const ALIAS_IN_STACK = new RegExp(
  `(?<![^\\s(])([^\\s(]*\\?glovebox=${COPY}-\\d+)(?::(\\d+):(\\d+))?`,
  'g',
);

/** Where the text of a compiled script stands in its source. */
export class Placement {
  /** The `sourceURL` of the script, by which stack traces and V8's coverage name it. */
  readonly alias: string;
  readonly codeLines = once(() => new Lines(this.source.code));
  readonly #scriptLines = once(
    () => new Lines(this.layout.header + (this.edits?.apply() ?? this.source.code)),
  );
  readonly #upstream = once(() => this.source.upstream);

  constructor(
    readonly source: Source,
    /** What Node would call the script: a path, or a URL for an ES module. */
    readonly name: string,
    /** The rewriting from the source's code to the function's body. */
    readonly edits: Edits | undefined,
    /** The script's text before the body, and the offset of the body's function in that. */
    readonly layout: { header: string; functionStart: number; isModule: boolean },
  ) {
    // Not the URL: tools would take the suffix for a query, drop it, and apply the host's map.
    const escaped = source.filename.slice(-MAX_ALIAS).replace(/[^\w/\\:.@%-]/g, '_');
    this.alias = `${escaped}?glovebox=${COPY}-${count++}`;
  }

  /** The offset in the source's code for one in the script. */
  codeOffset(scriptOffset: number): number {
    const offset = Math.max(0, scriptOffset - this.layout.header.length);
    return Math.min(this.edits?.sourceOffset(offset) ?? offset, this.source.code.length);
  }

  /** The original place of a position that V8 reports. `goesUpstream`: past a build step too. */
  placeOf(position: Position, goesUpstream: boolean): Place {
    const inCode = this.codeLines().positionOf(
      this.codeOffset(this.#scriptLines().offsetOf(position)),
    );
    const { filename } = this.source;
    const place = this.source.segmentAt(inCode)?.origin ?? { filename, ...inCode };
    const upstream = goesUpstream && place.filename === filename && this.#upstream();
    const original = (upstream && upstream.segmentAt(place)?.origin) || place;
    const isAsWritten = original.filename === filename && this.source.maps.length === 0;
    return isAsWritten ? { ...original, filename: this.name } : original;
  }
}
