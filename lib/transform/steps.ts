/** Runs one step of the pipeline, and keeps the results of those that are pure. */
import { SourceFault } from '../../transformers/syntax/fault.js';
import type { SourceTransformer, TransformResult } from '../../transformers/transformer.js';
import type { Files } from '../files/files.js';
import { withoutStubs } from '../host/captured.js';
import { BoundedCache, MIB } from '../support/bounded-cache.js';
import { codeOf, describe, gloveboxError, isStackOverflow, messageOf } from '../support/errors.js';
import { Inquiry } from './inquiry.js';
import type { Source } from './source.js';
import { syntaxError } from './syntax-errors.js';

/** It depends on its input, on what it asks through `inquiry`, and on its `key` alone. */
export interface PureStep {
  name: string;
  key: unknown;
  /** Each step has two results kept for a file. */
  slot?: boolean;
  run(input: Source, inquiry: Inquiry): TransformResult;
}

interface Result {
  input: Source;
  key: unknown;
  inquiry: Inquiry;
  output: Source;
}

const results = new BoundedCache<Result>(128 * MIB);

export function applyPure({ name, key, slot, run }: PureStep, input: Source, files: Files): Source {
  const id = `${name}${slot ? 1 : 0}${input.filename}`;
  const known = results.get(id);
  if (known && known.key === key && known.input.equals(input) && known.inquiry.holdsFor(files))
    return known.output;
  const inquiry = new Inquiry();
  // Compilers load parts of themselves as they go.
  const output = withoutStubs(() => apply(name, input, () => run(input, inquiry)));
  return results.set(id, { input, key, inquiry, output }, input.bytes + output.bytes).output;
}

/** A custom transformer may be impure, so it runs every time. */
export const applyCustom = (name: string, transformer: SourceTransformer, input: Source): Source =>
  apply(name, input, () => {
    const { code, filename } = input;
    const result: unknown = transformer.call({ filename }, code, filename);
    if (typeof result === 'string' || result instanceof String) return { code: String(result) };
    const given = result as Partial<TransformResult & Promise<unknown>> | null | undefined;
    if (typeof given?.code === 'string') return given as TransformResult;
    const isPromise = typeof given?.then === 'function';
    // The load fails here and now. A rejection later on would end the process too.
    if (isPromise) given.then!(undefined, () => {});
    throw new TypeError(
      `it returned ${isPromise ? 'a promise' : describe(result)}. ` +
        'Return the source as a string, or { code, map }',
    );
  });

function apply(name: string, input: Source, run: () => TransformResult): Source {
  try {
    return input.after(run());
  } catch (error) {
    if (error instanceof SourceFault) throw syntaxError(error, input);
    if (codeOf(error) === 'ERR_GLOVEBOX_MISSING_PEER' || isStackOverflow(error)) throw error;
    throw gloveboxError(
      'ERR_GLOVEBOX_TRANSFORM',
      `The source transformer "${name}" failed on ${input.filename}: ${messageOf(error)}\n` +
        `Fix it, or turn it off with sourceTransformers: { ${describe(name)}: false }.`,
      error,
    );
  }
}
