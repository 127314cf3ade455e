/** sandboxed-module checks no option, and reads each record with `for…in`. Suites rely on that. */
import { warnOnce } from '../support/errors.js';
import type { Bag } from '../support/values.js';
import type { Options } from './types.js';

const RECORDS = ['requires', 'globals', 'locals', 'sourceTransformers'];

/** Puts what it accepts into the forms that the checks know. The rest is left for them to refuse. */
export function tidyOptions(options: unknown): Options | undefined {
  // Such as `isCI && { … }`, or the index that `ids.map` passes.
  if (!options || typeof options === 'number' || options === true) return undefined;
  const given = (typeof options === 'function' ? Object.create(options) : options) as Bag;
  if (RECORDS.every((name) => !isLoose(name, given[name]))) return given;
  const tidy: Bag = {};
  for (const name in given)
    tidy[name] = isLoose(name, given[name]) ? recordOf(name, given[name]) : given[name];
  return tidy;
}

const isLoose = (name: string, value: unknown): boolean =>
  RECORDS.includes(name) &&
  value !== undefined &&
  (!value ||
    typeof value === 'function' ||
    (name !== 'requires' && Array.isArray(value) && value.length === 0));

function recordOf(name: string, value: unknown): unknown {
  if (typeof value !== 'function') return undefined;
  if (Object.keys(value).length === 0) {
    const message = `The option "${name}" is a function, and has no effect. Give an object of names and values.`;
    warnOnce('ERR_GLOVEBOX_OPTION', message);
  }
  return Object.create(value);
}
