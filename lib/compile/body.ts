/** A file as the body of a function, with no syntax tree, so that it can be kept on disk. */
import type { ModuleShape } from '../../transformers/esm.js';
import { Edits } from '../../transformers/syntax/edits.js';
import type { Rewrite } from '../../transformers/syntax/rewrite.js';
import type { Source } from '../source/source.js';
import type { FunctionText } from './function-text.js';

export interface Body extends Omit<FunctionText, 'rewrite'> {
  /** What a rewriter has added. */
  rewrite?: Pick<
    Rewrite,
    'edits' | 'runtime' | 'importer' | 'prologue' | 'epilogue' | 'showsImports'
  >;
}

type Pairs<M> = M extends Map<infer K, infer V> ? [K, V][] : M;

export interface StoredBody extends Omit<Body, 'code' | 'rewrite' | 'shape'> {
  /** Absent where it is the source's. */
  code?: string;
  rewrite?: Omit<NonNullable<Body['rewrite']>, 'edits'> & { edits: ReturnType<Edits['list']> };
  shape?: { [K in keyof ModuleShape]: Pairs<ModuleShape[K]> };
}

export function toStored({ code, rewrite, shape, ...rest }: Body, source: Source): StoredBody {
  const stored: StoredBody = { ...rest, code: code === source.code ? undefined : code };
  if (rewrite) {
    const { runtime, importer, prologue, epilogue, showsImports, edits } = rewrite;
    stored.rewrite = { runtime, importer, prologue, epilogue, showsImports, edits: edits.list() };
  }
  if (shape) {
    const { localExports, indirectExports } = shape;
    stored.shape = {
      ...shape,
      localExports: [...localExports],
      indirectExports: [...indirectExports],
    };
  }
  return stored;
}

export function fromStored(
  { code: own, rewrite, shape, ...rest }: StoredBody,
  source: Source,
): Body {
  const body: Body = { ...rest, code: own ?? source.code, rewrite: undefined, shape: undefined };
  if (rewrite) {
    const edits = new Edits(body.code);
    for (const [start, end, text] of rewrite.edits) edits.replace(start, end, text);
    body.rewrite = { ...rewrite, edits };
  }
  if (shape) {
    // An import that is exported again is one object in both places.
    const imports = new Map(shape.imports.map((imported) => [imported.local, imported]));
    const indirect = shape.indirectExports.map(
      ([name, binding]) => [name, imports.get(binding.local) ?? binding] as const,
    );
    body.shape = {
      ...shape,
      localExports: new Map(shape.localExports),
      indirectExports: new Map(indirect),
    };
  }
  return body;
}
