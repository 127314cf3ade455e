import type { Permissions } from '../options/types.js';
import { createView } from '../realm/view.js';
import type { AnyFunction, Bag } from '../values.js';
import { addEntry, deny, setFlag } from './denial.js';
import { guardEnvironment } from './environment.js';
import { guard } from './guard.js';
import { entriesOf } from './options.js';
import { isException, memberPath, nameOf, Rules, wholeName } from './rules.js';

/** `process` under the keys `process` and `env`, with its own routes to other things closed. */
export function guardProcess(
  real: object,
  permissions: Permissions,
  allowsBinding: (name: string) => boolean,
): object {
  const rules = Rules.from(permissions.process, false, memberPath);
  // A member of `process` may as well be listed as that of a global or a builtin.
  for (const entry of [...entriesOf(permissions.globals), ...entriesOf(permissions.builtins)]) {
    const [owner, ...members] = memberPath(nameOf(entry).replace(/^node:/, ''));
    if (owner === 'process' && members.length > 0) rules.add(members, !isException(entry));
  }
  // These have rules of their own.
  for (const member of ['env', 'getBuiltinModule']) rules.add([member], true);

  const process = real as Bag;
  const binding = (name: string): unknown => {
    if (!allowsBinding(name))
      throw deny(`process.binding('${name}')`, addEntry('builtins', '*')).error();
    return (process.binding as AnyFunction)(name);
  };
  const refuse = (member: string, key: string) => (): never => {
    throw deny(`process.${member}`, setFlag(key)).error();
  };
  const allowsAllVariables =
    permissions.env === undefined &&
    typeof permissions.process === 'object' &&
    permissions.process.includes('env');
  const replacements: Bag = {
    __proto__: null,
    env: guardEnvironment(
      process.env as Bag,
      Rules.from(allowsAllVariables ? '*' : permissions.env, false, wholeName),
    ),
    binding,
    _linkedBinding: binding,
    ...(permissions.addons ? {} : { dlopen: refuse('dlopen', 'addons') }),
    // Its `require` is the host's. With `parent`, `require.main` is the same module under the rules.
    mainModule: undefined,
  };
  const closed = createView(process, {
    read: (key) => (key in replacements ? replacements[key] : process[key]),
    write: (key, value) => Reflect.set(process, key, value),
  });
  return guard(closed, {
    verdict: (names) => rules.verdict(names),
    allows: (names) => rules.allows(names),
    denial: (names) => deny(`process.${names.join('.')}`, addEntry('process', names.join('.'))),
    defers: permissions.onDenied === 'defer',
  });
}
