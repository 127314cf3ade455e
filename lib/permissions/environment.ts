import { createView } from '../realm/view.js';
import type { Bag } from '../values.js';
import { addEntry, deny } from './denial.js';
import type { Rules } from './rules.js';

/** What tools look up on any object. Neither is a likely name for a variable. */
const PROBES = new Set(['then', 'toJSON']);

/**
 * `process.env` with only the allowed variables. Reading another throws whether it is set or not,
 * so that a test does not pass on one machine and fail on the next.
 */
export function guardEnvironment(real: Bag, rules: Rules): Bag {
  const isAllowed = (key: string | symbol): boolean =>
    typeof key === 'symbol' || key in Object.prototype || PROBES.has(key) || rules.allows([key]);
  const check = (key: string | symbol): void => {
    if (!isAllowed(key))
      throw deny(`process.env.${String(key)}`, addEntry('env', String(key))).error();
  };
  const view = createView(real, {
    shows: isAllowed,
    read: (key) => (check(key), real[key]),
    write: (key, value) => (check(key), Reflect.set(real, key, value)),
  });
  return new Proxy(view, {
    deleteProperty: (_view, key) => (check(key), Reflect.deleteProperty(real, key)),
  });
}
