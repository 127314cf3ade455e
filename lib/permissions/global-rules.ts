/** The rules of `permissions.globals` and `permissions.eval`. */
import { ecmaScriptGlobals } from '../environment/realm/context-realm.js';
import { setGlobal, type Realm } from '../environment/realm/realm.js';
import { createView } from '../environment/realm/view.js';
import { hostGlobal, Script } from '../host/captured.js';
import type { Names } from '../options/permissions.js';
import type { Permissions } from '../options/types.js';
import { isObject, once, type Bag } from '../support/values.js';
import { addEntry, deny, evalDenial, type Denial } from './denial.js';
import { Guard, type MemberRules } from './guard.js';
import { memberPath, perList, Rules, rulingsOf } from './rules.js';

/** Allowed without an entry: `global` is `globalThis`, and `process` has permissions of its own. */
const ALWAYS_ALLOWED = ['global', 'process'];

/** `named` has the verdict on each global that an entry names, or that is allowed without one. */
const verdictsFor = perList((entries) => {
  const all = [...ecmaScriptGlobals(), ...ALWAYS_ALLOWED, ...entries];
  const rules = new Rules(rulingsOf(all, memberPath));
  const named = new Map([...rules.heads].map((name) => [name, rules.verdict([name])]));
  named.set('process', rules.allows(['process']) ? 'all' : 'none');
  return { rules, named };
});

function denialOf(names: Names): Denial {
  const entry = names.join('.');
  return deny(`the global ${entry}`, addEntry('globals', entry));
}

const memberRules = (rules: Rules, defers: boolean): MemberRules => ({
  verdict: (names) => rules.verdict(names),
  allows: (names) => rules.allows(names),
  denial: denialOf,
  defers,
});

/** Puts the rules of `globals` and `eval` on a realm, before any global is injected. */
export function restrictGlobals(realm: Realm, permissions: Permissions): void {
  const { global } = realm;
  if (permissions.eval === false) forbidEval(realm);
  // No rule can name a symbol-keyed global, and Node keeps the agent behind `fetch` in one.
  for (const key of Object.getOwnPropertySymbols(global)) {
    if (key !== Symbol.toStringTag) Reflect.deleteProperty(global, key);
  }
  const { rules, named } = verdictsFor(permissions.globals);
  const defers = permissions.onDenied === 'defer';
  const guard = once(() => new Guard(memberRules(rules, defers)));
  // Under `'*'`, only what an entry names can be denied.
  for (const name of rules.allows([]) ? named.keys() : Object.getOwnPropertyNames(hostGlobal)) {
    const verdict = named.get(name) ?? 'none';
    if (verdict === 'all' || !Object.hasOwn(global, name)) continue;
    const descriptor =
      verdict === 'some' ? partlyAllowed(global, name, guard()) : denied(name, defers);
    Reflect.defineProperty(global, name, descriptor);
  }
}

const replacer = (name: string) =>
  function (this: object, value: unknown): void {
    setGlobal(this, name, value);
  };

/** A global with only some members allowed. If it tracked the host's value, it still does. */
function partlyAllowed(global: Bag, name: string, guard: Guard): PropertyDescriptor {
  const own = Object.getOwnPropertyDescriptor(global, name)!;
  const get = (): unknown => {
    const real: unknown = own.get ? hostGlobal[name] : own.value;
    return isObject(real) ? guard.view(real, [name]) : real;
  };
  return { get, set: replacer(name) };
}

const descriptors = {
  throwing: new Map<string, PropertyDescriptor>(),
  deferring: new Map<string, PropertyDescriptor>(),
};

/** Dozens of globals are denied at each load, so one descriptor serves all sandboxes. */
function denied(name: string, defers: boolean): PropertyDescriptor {
  const shared = defers ? descriptors.deferring : descriptors.throwing;
  if (!shared.has(name)) shared.set(name, defers ? deferring(name) : throwing(name));
  return shared.get(name)!;
}

/** The property is not enumerable, so that code which copies `global` does not throw. */
const throwing = (name: string): PropertyDescriptor => ({
  enumerable: false,
  get() {
    throw denialOf([name]).error();
  },
  set: replacer(name),
});

const deferring = (name: string): PropertyDescriptor => ({
  get(this: unknown) {
    const real = hostGlobal[name];
    if (real === undefined) return real;
    if (!isObject(real)) throw denialOf([name]).error();
    const view = new Guard(memberRules(new Rules(), true)).view(real, [name]);
    if (isObject(this) && Object.hasOwn(this, name)) setGlobal(this, name, view);
    return view;
  },
  set: replacer(name),
});

const functionKinds = once(
  () =>
    new Script('[function () {}, function* () {}, async function () {}, async function* () {}]'),
);

const forbidden = (real: object, route: string): object =>
  createView(real, {
    beforeCall() {
      throw evalDenial(route).error();
    },
  });

/** The context already refuses code from strings. This turns its `EvalError` into a denial. */
function forbidEval({ global, run }: Realm): void {
  for (const name of ['eval', 'Function'])
    setGlobal(global, name, forbidden(global[name] as object, name));
  for (const fn of run(functionKinds()) as object[]) {
    const { name } = fn.constructor;
    const value = name === 'Function' ? global.Function : forbidden(fn.constructor, name);
    Object.defineProperty(Object.getPrototypeOf(fn), 'constructor', { value });
  }
}
