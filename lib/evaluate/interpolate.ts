import { checkString } from '../errors.js';
import * as is from '../options/check.js';
import type { InterpolateOptions } from '../options/types.js';
import type { Bag } from '../values.js';
import { clone } from './clone.js';
import { parseTemplate, templateError } from './template.js';

const isDelimiter = (value: unknown): boolean => typeof value === 'string' && value !== '';

const CHECKS: Record<keyof InterpolateOptions, is.Check> = {
  delimiters: is.expecting(
    'a string or a pair of strings, none of them empty',
    (value) =>
      isDelimiter(value) ||
      (Array.isArray(value) && value.length === 2 && value.every(isDelimiter)),
  ),
  clone: is.flag,
  onError: is.callback,
};

/** What filling a template needs from its sandbox. */
export interface TemplateHost {
  global: Bag;
  injected: Iterable<string>;
  evaluate(code: string, isAsync: boolean): unknown;
  /** Calls a sandboxed function under the timeout. */
  run(fn: () => unknown): unknown;
}

/**
 * Fills a template, left to right. It yields each value, and goes on with the one that it is
 * given back, so that one routine serves with and without waiting.
 */
function* fill(
  host: TemplateHost,
  template: string,
  given: InterpolateOptions | undefined,
  isAsync: boolean,
): Generator<unknown, string> {
  checkString('template', template);
  const { delimiters = ['${', '}'], clone: clones, onError } = is.checkOptions(given, CHECKS);
  const pair = typeof delimiters === 'string' ? ([delimiters, delimiters] as const) : delimiters;
  const { texts, placeholders } = parseTemplate(template, pair, isAsync);

  // One script for all the expressions: a script for each would cost far more than running them.
  const thunks = placeholders.map(({ kind, code }) =>
    kind === 'expression' ? `${isAsync ? 'async ' : ''}() => (${code}\n)` : 'null',
  );
  const compiled = (
    thunks.length > 0 ? host.evaluate(`[${thunks.join()}]`, false) : []
  ) as (() => unknown)[];

  let result = texts[0]!;
  for (const [index, { kind, code, problem, offset }] of placeholders.entries()) {
    const restore = clones ? lendCopies(host) : undefined;
    try {
      if (kind === 'invalid') throw templateError(`is not valid: ${problem}.`, template, offset);
      result += String(
        yield kind === 'expression' ? host.run(compiled[index]!) : host.evaluate(code, isAsync),
      );
    } catch (error) {
      if (!onError) throw error;
      result += String(yield onError(error as Error));
    } finally {
      restore?.();
    }
    result += texts[index + 1]!;
  }
  return result;
}

/** Swaps the injected globals for deep copies, and returns the function that swaps them back. */
function lendCopies({ global, injected }: TemplateHost): () => void {
  const originals = Object.fromEntries([...injected].map((name) => [name, global[name]]));
  Object.assign(global, clone(originals));
  return () => Object.assign(global, originals);
}

export function interpolate(
  host: TemplateHost,
  template: string,
  options?: InterpolateOptions,
): string {
  const steps = fill(host, template, options, false);
  let step = steps.next();
  while (!step.done) step = steps.next(step.value);
  return step.value;
}

export async function interpolateAsync(
  host: TemplateHost,
  template: string,
  options?: InterpolateOptions,
): Promise<string> {
  const steps = fill(host, template, options, true);
  let step = steps.next();
  while (!step.done) {
    step = await Promise.resolve(step.value).then(
      (value) => steps.next(value),
      (error: unknown) => steps.throw(error),
    );
  }
  return step.value;
}
