import { tryParse } from '../../transformers/syntax/parse.js';
import { SourceFault } from '../../transformers/transformer.js';
import { checkFunction, gloveboxError } from '../errors.js';
import { libraries } from '../host/libraries.js';
import { isNative, sourceOf, type AnyFunction } from '../values.js';

const expressions = new WeakMap<object, string>();

/** Text that evaluates to a new function with the same source as `fn`. */
export function expressionFor(fn: AnyFunction): string {
  checkFunction('fn', fn);
  if (isNative(fn)) {
    throw gloveboxError(
      'ERR_GLOVEBOX_CALL',
      `call() compiles a function from its source, and ${fn.name ? `'${fn.name}'` : 'this one'} is ` +
        'native or bound, and has none. Pass it as an argument: call((fn) => fn(), fn).',
    );
  }
  if (!expressions.has(fn)) {
    const source = sourceOf(fn);
    const isMethod = tryParse(`(${source})`, 'script', libraries) instanceof SourceFault;
    // A method's source is valid only inside an object, under a key that may be computed outside.
    const unkeyed = source.replace(/^((?:async\s*)?\*?\s*)\[.*?\]\s*\(/s, '$1method(');
    expressions.set(fn, isMethod ? `Object.values({ ${unkeyed} })[0]` : `(${source})`);
  }
  return expressions.get(fn)!;
}

/** tsx and vitest name the inner functions of a test through this helper of esbuild's. */
export const CALL_LOCALS = {
  __name: (fn: object, value: string): object => Object.defineProperty(fn, 'name', { value }),
};
