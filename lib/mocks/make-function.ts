import { describe, gloveboxError, messageOf } from '../support/errors.js';
import type { AnyFunction } from '../support/values.js';

/** Calls the test's `makeStub` or `makeSpy`. `who` names it in an error. */
export function makeFunction(who: string, make: () => unknown): AnyFunction {
  let made: unknown;
  try {
    made = make();
  } catch (error) {
    throw gloveboxError('ERR_GLOVEBOX_MOCK', `${who} threw: ${messageOf(error)}`, error);
  }
  if (typeof made === 'function') return made as AnyFunction;
  const message = `${who} returned ${describe(made)}. It must return a function.`;
  throw gloveboxError('ERR_GLOVEBOX_MOCK', message);
}
