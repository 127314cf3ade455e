/** The rules of `permissions.process` and `permissions.env`. */
import { createView } from '../environment/realm/view.js';
import { inspect } from '../host/captured.js';
import { hostProcess } from '../host/node-internals.js';
import { entriesOf, type Names } from '../options/permissions.js';
import type { PermissionList, Permissions } from '../options/types.js';
import { isObject, memoize, type AnyFunction, type Bag, type Key } from '../support/values.js';
import { builtinRules, ownerOfBinding, toAllowWhole } from './builtin-rules.js';
import { addEntry, deny, setFlag } from './denial.js';
import { Guard } from './guard.js';
import { memberPath, perList, Rules, rulingsOf } from './rules.js';

const rulesFor = perList((entries) => new Rules(rulingsOf(entries, memberPath)));

/** These members have rules of their own, so they are allowed unless an entry excludes them. */
const OPEN = ['env', 'getBuiltinModule', 'mainModule'];

/** Matches a member of `process` that is listed in `globals` or `builtins`. */
const MEMBER = /^(!?)(?:node:)?process\./;

function memberEntries({ builtins, globals, process }: Permissions): string[] {
  const elsewhere = [...entriesOf(builtins), ...entriesOf(globals)]
    .filter((entry) => MEMBER.test(entry))
    .map((entry) => entry.replace(MEMBER, '$1'));
  return [...OPEN, ...elsewhere, ...entriesOf(process)];
}

/** `process` under the keys `process` and `env`. */
export function guardProcess(real: Bag, permissions: Permissions): object {
  const rules = rulesFor(memberEntries(permissions));
  const guard = new Guard({
    verdict: (names) => (names.length === 0 ? 'some' : rules.verdict(names)),
    allows: (names) => rules.allows(names),
    denial: (names) => deny(`process.${names.join('.')}`, addEntry('process', names.join('.'))),
    defers: permissions.onDenied === 'defer',
  });
  return guard.view(closeRoutes(real, permissions), []);
}

/** Puts `env`, `mainModule`, `binding` and `dlopen` under the rules for what they lead to. */
function closeRoutes(real: Bag, permissions: Permissions): Bag {
  const guarded = memoize((env: Bag) => guardEnvironment(env, permissions.env ?? []));
  const env = (): unknown => {
    // Tests replace the whole object.
    const current = real.env;
    return isObject(current) ? guarded(current) : current;
  };
  const binding = (name: string): unknown => {
    checkBinding(name, permissions);
    return (real.binding as AnyFunction)(name);
  };
  const dlopen = (...args: unknown[]): unknown => {
    if (!permissions.addons) throw deny('process.dlopen', setFlag('addons')).error();
    return (real.dlopen as AnyFunction)(...args);
  };
  const replaced = new Map<Key, () => unknown>([
    ['env', env],
    ['mainModule', () => real.mainModule],
    ['binding', () => binding],
    ['dlopen', () => dlopen],
  ]);
  return createView(real, {
    read: (key) => (replaced.has(key) ? replaced.get(key)!() : real[key]),
    // A write to a replaced member, such as a copy of the allowed variables, stays off the host.
    write: (key, value) => !replaced.has(key) && Reflect.set(real, key, value),
  });
}

/** A binding exposes a builtin's internals by other names, so the whole builtin must be allowed. */
function checkBinding(name: string, { builtins }: Permissions): void {
  const owner = ownerOfBinding(name);
  const fix = owner && toAllowWhole(builtinRules(builtins), owner);
  if (fix) throw deny(`process.binding('${name}')`, fix).error();
}

/** Keys that tools look up on any object. None is a likely name for an environment variable. */
const PROBES = new Set(['then', 'toJSON', '__esModule']);

/** Windows takes no notice of case in the name of a variable. */
const variable = (name: string): Names => [
  hostProcess.platform === 'win32' ? name.toUpperCase() : name,
];

const variableRules = perList((entries) => new Rules(rulingsOf(entries, variable)));

/**
 * `process.env` with only the allowed variables. Asking for another throws whether it is set or
 * not, so that a test does not pass on one machine and fail on the next.
 */
function guardEnvironment(real: Bag, list: PermissionList | undefined): Bag {
  const rules = variableRules(list);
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
  // `util.inspect` skips a proxy's traps and reads its target.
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
