import { hostGlobal, Script } from '../host/captured.js';
import type { Permissions } from '../options/types.js';
import { ecmaScriptGlobals } from '../realm/context-realm.js';
import { setGlobal, type Realm } from '../realm/realm.js';
import { createView } from '../realm/view.js';
import { isObject, once, type Bag } from '../values.js';
import { addEntry, deny, setFlag, standInFor } from './denial.js';
import { guard, type MemberRules } from './guard.js';
import { memberPath, Rules } from './rules.js';

/** Puts the rules of `globals` and `eval` on a realm, before any global is injected. */
export function restrictGlobals(realm: Realm, permissions: Permissions): void {
  const { global } = realm;
  const rules = Rules.from(permissions.globals, false, memberPath);
  const standard = ecmaScriptGlobals();
  for (const name of Object.getOwnPropertyNames(global)) {
    if (name === 'global' || name === 'process') continue;
    const isStandard = standard.has(name);
    const verdict = rules.verdict([name], isStandard);
    if (verdict !== 'all')
      restrict(global, name, rules, isStandard, permissions.onDenied === 'defer');
  }
  if (permissions.eval === false) forbidEval(realm);
}

function restrict(
  global: Bag,
  name: string,
  rules: Rules,
  isStandard: boolean,
  defers: boolean,
): void {
  const members: MemberRules = {
    verdict: (names) => rules.verdict([name, ...names], isStandard),
    allows: (names) => rules.verdict([name, ...names, ''], isStandard) === 'all',
    denial(names) {
      const entry = [name, ...names].join('.');
      return deny(`the global ${entry}`, addEntry('globals', entry));
    },
    defers,
  };
  const isDenied = members.verdict([]) === 'none';
  const own = isDenied && !defers ? undefined : Object.getOwnPropertyDescriptor(global, name);
  const value = once((): unknown => {
    if (!own) throw members.denial([]).error();
    const real: unknown = own.get ? hostGlobal[name] : own.value;
    if (isObject(real))
      return isDenied && typeof real === 'function'
        ? standInFor(real, members.denial([]))
        : guard(real, members);
    if (isDenied) throw members.denial([]).error();
    return real;
  });
  Reflect.defineProperty(global, name, {
    // Hidden from listings where reading it throws, so that code which copies `global` still can.
    ...(own ? {} : { enumerable: false }),
    get: value,
    set: (replacement) => void setGlobal(global, name, replacement),
  });
}

const functionKinds = once(
  () =>
    new Script('[function () {}, function* () {}, async function () {}, async function* () {}]'),
);

/** The context refuses code from strings by itself. This makes its refusal a denial like any other. */
function forbidEval({ global, run }: Realm): void {
  const forbidden = (real: object, route: string): object =>
    createView(real, {
      beforeCall() {
        throw deny(`code from a string, through ${route}`, setFlag('eval')).error();
      },
    });
  for (const name of ['eval', 'Function'])
    setGlobal(global, name, forbidden(global[name] as object, name));
  for (const fn of run(functionKinds()) as object[]) {
    const prototype = Object.getPrototypeOf(fn) as object;
    const { name } = fn.constructor;
    const value = name === 'Function' ? global.Function : forbidden(fn.constructor, name);
    Object.defineProperty(prototype, 'constructor', { value });
  }
}
