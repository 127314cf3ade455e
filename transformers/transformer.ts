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
