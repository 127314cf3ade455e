import { inspect } from '../host/captured.js';
import { hostProcess } from '../host/node-internals.js';
import type { Names } from '../options/permission-lists.js';
import type { PermissionList } from '../options/types.js';
import type { Bag } from '../support/values.js';
import { addEntry, deny } from './denial.js';
import { perList, Rules, rulingsOf } from './rules.js';

type Key = string | symbol;

/** What tools look up on any object. None is a likely name for a variable. */
const PROBES = new Set(['then', 'toJSON', '__esModule']);

/** Windows takes no notice of case in the name of a variable. */
const variable = (name: string): Names => [
  hostProcess.platform === 'win32' ? name.toUpperCase() : name,
];

const rulesFor = perList((entries) => new Rules(rulingsOf(entries, variable)));

/**
 * `process.env` with only the allowed variables. Asking for another throws whether it is set or
 * not, so that a test does not pass on one machine and fail on the next.
 */
export function guardEnvironment(real: Bag, list: PermissionList | undefined): Bag {
  const rules = rulesFor(list);
  if (rules.verdict([]) === 'all') return real;
  const isAllowed = (key: Key): boolean =>
    typeof key === 'symbol' ||
    key in Object.prototype ||
    PROBES.has(key) ||
    rules.allows(variable(key));
  const checked = (key: Key): Key => {
    if (isAllowed(key)) return key;
    throw deny(`process.env.${String(key)}`, addEntry('env', String(key))).error();
  };
  // `util.inspect` goes past a proxy to its target.
  const target = Object.create({ [inspect.custom]: () => ({ ...env }) }) as Bag;
  const env: Bag = new Proxy(target, {
    get: (_target, key) => real[checked(key)],
    set: (_target, key, value) => Reflect.set(real, checked(key), value),
    has: (_target, key) => checked(key) in real,
    ownKeys: () => Reflect.ownKeys(real).filter(isAllowed),
    getOwnPropertyDescriptor: (_target, key) => Object.getOwnPropertyDescriptor(real, checked(key)),
    defineProperty: (_target, key, given) => Reflect.defineProperty(real, checked(key), given),
    deleteProperty: (_target, key) => Reflect.deleteProperty(real, checked(key)),
    getPrototypeOf: () => Reflect.getPrototypeOf(real),
  });
  return env;
}
