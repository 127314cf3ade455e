/** The checks from which each options object declares what it accepts. */
import { fileURLToPath, path } from '../host/captured.js';
import { describe, optionError, warnOnce } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';
import type { Bag } from '../support/values.js';
import { isMock } from './mock.js';

/** Throws unless the value suits the option of that name. */
export type Check = (value: unknown, name: string) => void;

export const expecting =
  (expected: string, accepts: (value: unknown) => boolean): Check =>
  (value, name) => {
    if (accepts(value)) return;
    throw optionError(`The option "${name}" must be ${expected}. Received ${describe(value)}`);
  };

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

export const isRegExp = (value: unknown): value is RegExp => tagOf(value) === 'RegExp';

/** Unlike `RegExp#test`, this ignores the `lastIndex` that a global expression keeps. */
export const matches = (pattern: RegExp, text: string): boolean => text.search(pattern) >= 0;

const isRecord = (value: unknown): boolean =>
  typeof value === 'object' &&
  value !== null &&
  !['Array', 'Map', 'Set'].includes(tagOf(value)) &&
  !isMock(value);

export const anything: Check = () => {};
export const flag = expecting('true or false', (value) => typeof value === 'boolean');
export const callback = expecting('a function', (value) => typeof value === 'function');
export const record = expecting('an object of names and values', isRecord);

export const location = expecting('a file path or a file: URL', (value) =>
  typeof value === 'string' ? value !== '' : (value as Partial<URL>).protocol === 'file:',
);

export const milliseconds = expecting(
  'a positive number of milliseconds',
  (value) => typeof value === 'number' && value > 0 && value < 2 ** 32,
);

export const oneOf = (...choices: string[]): Check =>
  expecting(choices.map((value) => `'${value}'`).join(' or '), (value) =>
    choices.includes(value as string),
  );

export const recordOf =
  (check: Check): Check =>
  (value, name) => {
    record(value, name);
    for (const key in value as Bag) check((value as Bag)[key], `${name}.${key}`);
  };

/** A `mock.*` value only describes a module, and would be injected as a useless object. */
export function refuseMock(value: unknown, what: string): void {
  if (!isMock(value)) return;
  throw optionError(
    `${what} is a mock.* value, which can only stand for a module in "requires". Give the value ` +
      'itself. To replace some members of process, use the option "process".',
  );
}

/** Names and the values to inject under them. */
export const values: Check = (value, name) => {
  record(value, name);
  for (const key in value as Bag) {
    refuseMock(Object.getOwnPropertyDescriptor(value, key)?.value, `The option "${name}.${key}"`);
  }
};

/** The indexes of an array stand for names. */
export const recordOrListOf =
  (check: Check): Check =>
  (value, name) =>
    recordOf(check)(Array.isArray(value) ? { ...value } : value, name);

/** The options of one entry point that people give to another, with what to write. */
const MISPLACED = new Map([
  [
    'env',
    ' Write inject.scope({ env }) to set the real variables, or { process: { env } } for this load alone.',
  ],
  ['args', ' It is an option of inject.run(id, mocks, { args }).'],
  ['stdin', ' It is an option of inject.run(id, mocks, { stdin }).'],
]);

const RESERVED = new Set(
  `break case catch class const continue debugger default delete do else enum export extends
  false finally for function if import in instanceof new null return super switch this throw true
  try typeof var void while with`.split(/\s+/),
);

/** The names go into generated code, so nothing but an identifier may pass. */
export const locals: Check = (value, name) => {
  values(value, name);
  for (const key in value as Bag) {
    const isName = /^[\w$]+$/.test(key)
      ? !/^\d/.test(key)
      : /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(key);
    if (isName && !RESERVED.has(key)) continue;
    throw optionError(
      `The option "${name}" has the key ${describe(key)}, which is no identifier that a variable ` +
        'can have. Rename it, or put it in "globals".',
    );
  }
};

/**
 * Checks each option and returns those that are not `null` or `undefined`. `label` names a nested
 * options object.
 */
export function checkOptions<T extends object>(
  options: T | null | undefined,
  checks: Record<keyof T, Check>,
  { label = '', onUnknown = 'throw' }: { label?: string; onUnknown?: 'throw' | 'warn' } = {},
): T {
  const set: Bag = {};
  if (options === undefined || options === null) return set as T;
  if (!isRecord(options)) {
    throw optionError(`The ${label || 'options'} must be an object. Received ${describe(options)}`);
  }
  for (const key in options) {
    const name = label ? `${label}.${key}` : key;
    const value = options[key];
    if (!Object.hasOwn(checks, key)) {
      const valid = Object.keys(checks);
      const hint =
        (!label && MISPLACED.get(key)) ||
        didYouMean(key, valid) ||
        ` The options are: ${valid.join(', ')}.`;
      const message = `Unknown option "${name}".${hint}`;
      if (onUnknown === 'throw') throw optionError(message);
      warnOnce('ERR_GLOVEBOX_OPTION', message);
    } else if (value !== undefined && value !== null) {
      checks[key](value, name);
      set[key] = value;
    }
  }
  return set as T;
}

/** The absolute path for a `location`, given relative to the file `base`. */
export function toPath(given: string | URL, base: string): string {
  if (typeof given !== 'string' || given.startsWith('file:')) return fileURLToPath(String(given));
  const resolved = path.resolve(path.dirname(base), given);
  return /[/\\]$/.test(given) ? path.join(resolved, path.sep) : resolved;
}
