/** A version 3 source map. */
export interface SourceMap {
  version?: number;
  sources?: readonly (string | null)[];
  sourcesContent?: readonly (string | null)[];
  sourceRoot?: string;
  names?: readonly string[];
  mappings: unknown;
}

/** New source text, with the map that leads from it back to the transformer's input. */
export interface TransformResult {
  code: string;
  map?: SourceMap | string | null;
}

/** Turns a file's source into the source that runs. */
export type SourceTransformer = (
  this: { readonly filename: string },
  source: string,
  filename: string,
) => string | TransformResult;

/** A place in a text. Lines count from 1 and columns from 0, as in source maps. */
export interface Position {
  line: number;
  column: number;
}

/** A fault at a known place in a transformer's input. The pipeline reports it in Node's form. */
export class SourceFault extends Error {
  constructor(
    message: string,
    readonly position: Position,
  ) {
    super(message);
  }
}

/** How a transformer gets its heavy libraries, at the moment it needs them. */
export interface Libraries {
  /** One of this package's own dependencies. */
  own(name: string): unknown;
  /** The first of `names` that is installed, looking in the project of `filename` first. */
  peer(names: readonly string[], filename: string): { name: string; exports: unknown };
}
