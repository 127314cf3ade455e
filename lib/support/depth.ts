import { gloveboxError, isStackOverflow } from './errors.js';

/** Under this many modules in a chain, a full stack is the fault of the code that filled it. */
const DEEP = 256;

/** The error to throw for one that was caught `depth` modules down a chain of requests. */
export function explainOverflow(error: unknown, depth: number, filename: string): unknown {
  if (depth < DEEP || !isStackOverflow(error)) return error;
  return gloveboxError(
    'ERR_GLOVEBOX_TOO_DEEP',
    `The chain of imports is too deep: the stack ran out ${depth} modules down, at ${filename}. ` +
      'Mock a module along the chain, or give Node a larger --stack-size.',
    error,
  );
}
