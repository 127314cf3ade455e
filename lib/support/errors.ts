// eslint-disable-next-line @typescript-eslint/no-require-imports -- a default import would load each lazy member
import util = require('node:util');

/** Taken now, because tests stub it. */
const { inspect } = util;

/** The codes of glovebox's own errors. `docs/errors.md` explains each, and those of the warnings. */
export type GloveboxCode =
  | 'ERR_GLOVEBOX_CALL'
  | 'ERR_GLOVEBOX_DENIED'
  | 'ERR_GLOVEBOX_DIRECTORY'
  | 'ERR_GLOVEBOX_DISPOSED'
  | 'ERR_GLOVEBOX_ENCODING'
  | 'ERR_GLOVEBOX_EXIT'
  | 'ERR_GLOVEBOX_IDLE_TIMEOUT'
  | 'ERR_GLOVEBOX_INTERNALS'
  | 'ERR_GLOVEBOX_LOCAL_COLLISION'
  | 'ERR_GLOVEBOX_MISSING_PEER'
  | 'ERR_GLOVEBOX_MOCK'
  | 'ERR_GLOVEBOX_OPTION'
  | 'ERR_GLOVEBOX_RUNTIME'
  | 'ERR_GLOVEBOX_TEMPLATE'
  | 'ERR_GLOVEBOX_TOO_DEEP'
  | 'ERR_GLOVEBOX_TOO_LARGE'
  | 'ERR_GLOVEBOX_TRANSFORM'
  | 'ERR_GLOVEBOX_TSCONFIG'
  | 'ERR_GLOVEBOX_UNUSED_MOCKS';

export type CodedError = Error & { code: string };

/** An error as Node itself would report it: the same class and the same `code`. */
export function nodeError(
  type: new (message: string) => Error,
  code: string,
  message: string,
): CodedError {
  return Object.assign(new type(message), { code });
}

export function gloveboxError(code: GloveboxCode, message: string, cause?: unknown): CodedError {
  return Object.assign(new Error(message, cause === undefined ? {} : { cause }), { code });
}

export const optionError = (message: string): CodedError =>
  nodeError(TypeError, 'ERR_GLOVEBOX_OPTION', message);

export const argumentError = (name: string, expected: string, value: unknown): CodedError =>
  nodeError(
    TypeError,
    'ERR_INVALID_ARG_TYPE',
    `The "${name}" argument must be ${expected}. Received ${describe(value)}`,
  );

export function checkString(name: string, value: unknown): asserts value is string {
  if (typeof value === 'string') return;
  const message = `The "${name}" argument must be of type string. Received ${typeOf(value)}`;
  throw nodeError(TypeError, 'ERR_INVALID_ARG_TYPE', message);
}

/** Describes a value as Node's `ERR_INVALID_ARG_TYPE` does. */
function typeOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === 'function') return `function ${value.name}`;
  if (typeof value !== 'object') return `type ${typeof value} (${describe(value)})`;
  return value.constructor?.name ? `an instance of ${value.constructor.name}` : describe(value);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw argumentError(name, 'of type function', value);
}

export function checkId(id: unknown): asserts id is string {
  checkString('id', id);
  if (id === '') {
    const message = "The argument 'id' must be a non-empty string. Received ''";
    throw nodeError(TypeError, 'ERR_INVALID_ARG_VALUE', message);
  }
}

/** Anything can be thrown, and an error from a sandbox is no `instanceof Error`. */
export const codeOf = (error: unknown): unknown => (error as Partial<CodedError> | null)?.code;

export function messageOf(error: unknown): string {
  const message = (error as Partial<Error> | null)?.message;
  return typeof message === 'string' ? message : describe(error);
}

/** The result of `attempt`, or `undefined` if it throws. For errors that another step reports. */
export function orNothing<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}

/** Replaces the message of an error, in its stack too. A frozen error stays as it is. */
export function reword(error: object, message: string): void {
  const { message: earlier, stack } = error as Error;
  Reflect.set(
    error,
    'stack',
    String(stack).replace(earlier, () => message),
  );
  Reflect.set(error, 'message', message);
}

export const describe = (value: unknown): string =>
  inspect(value, { depth: 0, maxStringLength: 60, maxArrayLength: 5, breakLength: Infinity });

export const isStackOverflow = (error: unknown): boolean =>
  (error as Partial<Error> | null)?.message === 'Maximum call stack size exceeded';

const warned = new Set<string>();

export function warnOnce(code: string, message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  process.emitWarning(message, { type: 'GloveboxWarning', code });
}

/** In a shorter chain of modules, a stack overflow is blamed on the code and not on the chain. */
const DEEP = 256;

/** Explains a stack overflow caught `depth` modules down a chain. Other errors pass through. */
export function explainOverflow(error: unknown, depth: number, filename: string): unknown {
  if (depth < DEEP || !isStackOverflow(error)) return error;
  return gloveboxError(
    'ERR_GLOVEBOX_TOO_DEEP',
    `The chain of imports is too deep: the stack ran out ${depth} modules down, at ${filename}. ` +
      'Mock a module along the chain, or give Node a larger --stack-size.',
    error,
  );
}
