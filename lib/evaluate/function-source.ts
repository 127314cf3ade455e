import { withPlainKey } from '../../transformers/scan/functions.js';
import { scan } from '../../transformers/scan/scanner.js';
import { tryParse } from '../../transformers/syntax/parse.js';
import { SourceFault } from '../../transformers/syntax/positions.js';
import { libraries } from '../host/libraries.js';
import { checkFunction, gloveboxError } from '../support/errors.js';
import { isNative, memoize, sourceOf, type AnyFunction } from '../support/values.js';

const expressionOf = memoize(findExpression);

/** Text that evaluates to a new function with the same source as `fn`. */
export function expressionFor(fn: AnyFunction): string {
  checkFunction('fn', fn);
  return expressionOf(fn);
}

function findExpression(fn: AnyFunction): string {
  const refuse = (reason: string): Error =>
    gloveboxError(
      'ERR_GLOVEBOX_CALL',
      `call() compiles a function from its source, and ${fn.name ? `'${fn.name}'` : 'this one'} ` +
        `${reason}. Pass it as an argument: call((fn) => fn(), fn).`,
    );
  if (isNative(fn)) throw refuse('is native or bound, and has none');
  const source = sourceOf(fn);
  // A method's source is valid only inside an object, under a key that may be computed outside.
  const unkeyed = withPlainKey(scan(source));
  const expression = [`(${source})`, `Object.values({ ${unkeyed} })[0]`].find(isValid);
  if (!expression) throw refuse('is valid only inside its class');
  return expression;
}

const isValid = (code: string): boolean =>
  (['script', 'module'] as const).some(
    (goal) => !(tryParse(code, goal, libraries) instanceof SourceFault),
  );

/** tsx and vitest name the inner functions of a test through this helper of esbuild's. */
export const CALL_LOCALS = {
  __name: (fn: object, value: string): object => Object.defineProperty(fn, 'name', { value }),
};
