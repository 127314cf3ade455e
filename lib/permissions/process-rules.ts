import { createView } from '../environment/realm/view.js';
import { entriesOf } from '../options/permission-lists.js';
import type { Permissions } from '../options/types.js';
import { isObject, type AnyFunction, type Bag } from '../support/values.js';
import { builtinRules, ownerOfBinding, toAllowWhole } from './builtin-rules.js';
import { addEntry, deny, setFlag } from './denial.js';
import { guardEnvironment } from './environment.js';
import { Guard } from './guard.js';
import { memberPath, perList, Rules, rulingsOf } from './rules.js';

const rulesFor = perList((entries) => new Rules(rulingsOf(entries, memberPath)));

/** What leads to things with rules of their own, and so is open unless an entry excludes it. */
const OPEN = ['env', 'getBuiltinModule', 'mainModule'];

/** A member of `process` may as well be listed as that of a global or a builtin. */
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

/** Puts the members that lead to other things under the rules for those. */
function closeRoutes(real: Bag, permissions: Permissions): Bag {
  const environments = new WeakMap<object, Bag>();
  const env = (): unknown => {
    // Tests replace the whole object.
    const current = real.env;
    if (!isObject(current)) return current;
    if (!environments.has(current)) {
      environments.set(current, guardEnvironment(current, permissions.env ?? []));
    }
    return environments.get(current);
  };
  const binding = (name: string): unknown => {
    checkBinding(name, permissions);
    return (real.binding as AnyFunction)(name);
  };
  const dlopen = (...args: unknown[]): unknown => {
    if (!permissions.addons) throw deny('process.dlopen', setFlag('addons')).error();
    return (real.dlopen as AnyFunction)(...args);
  };
  const replaced = new Map<string | symbol, () => unknown>([
    ['env', env],
    ['mainModule', () => real.mainModule],
    ['binding', () => binding],
    ['dlopen', () => dlopen],
  ]);
  return createView(real, {
    read: (key) => (replaced.has(key) ? replaced.get(key)!() : real[key]),
    // What code builds on a replacement, such as a copy of the allowed variables, is not the host's.
    write: (key, value) => !replaced.has(key) && Reflect.set(real, key, value),
  });
}

/** A binding is the inside of a builtin, with other names for everything, so it needs all of it. */
function checkBinding(name: string, { builtins }: Permissions): void {
  const owner = ownerOfBinding(name);
  const fix = owner && toAllowWhole(builtinRules(builtins), owner);
  if (fix) throw deny(`process.binding('${name}')`, fix).error();
}
