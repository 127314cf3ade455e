/** The realm that shares the host's context, but keeps the sandbox's globals in a scope object. */
import { assignedNames } from '../../../transformers/scan/names.js';
import type { Tokens } from '../../../transformers/scan/tokens.js';
import { analyse, onlyWrites } from '../../../transformers/syntax/analyse.js';
import { tryParse } from '../../../transformers/syntax/parse.js';
import { SourceFault } from '../../../transformers/syntax/positions.js';
import { hostGlobal } from '../../host/captured.js';
import { libraries } from '../../host/libraries.js';
import { hostGlobalNames, runInHost } from '../../host/node-internals.js';
import type { Facts } from '../../source/facts.js';
import { defineValue, memoize, once, type Bag } from '../../support/values.js';
import { forwarder } from './host-globals.js';
import { hostIntrinsics, isEnumerable, type Realm } from './realm.js';

/** A script evaluates to a stateless function, so it needs to run in the host only once. */
const run = memoize(runInHost);

/** The host as it is, for the modules that `singleOnly` leaves outside. */
export const outsideRealm: Realm = {
  global: hostGlobal,
  scope: undefined,
  intrinsics: hostIntrinsics,
  run,
};

/** Stands between a sandbox and the host's setters, which would write to the host. */
const shield = once(() => {
  const target = Object.create(hostGlobal) as object;
  // Unlike a property descriptor, this does not load Node's lazy globals.
  const { __lookupGetter__: getterOf } = Object.prototype as { __lookupGetter__?: unknown };
  for (const name of hostGlobalNames()) {
    if (Reflect.apply(getterOf as () => unknown, hostGlobal, [name])) {
      Object.defineProperty(target, name, forwarder(name, false));
    }
  }
  return target;
});

/** Shows the host's globals, which the scope inherits, as the sandbox's own. */
const asOwn: ProxyHandler<Bag> = {
  set: (scope, key, value) => Reflect.set(scope, key, value),
  // The shield may still have a global that the host has deleted, so the host is asked.
  has: (scope, key) => Object.hasOwn(scope, key) || key in hostGlobal,
  ownKeys: (scope) => [...new Set([...Reflect.ownKeys(hostGlobal), ...Reflect.ownKeys(scope)])],
  getOwnPropertyDescriptor: (scope, key) =>
    Reflect.getOwnPropertyDescriptor(scope, key) ?? describeInherited(scope, key),
  defineProperty(scope, key, descriptor) {
    const inherited = Object.hasOwn(scope, key) ? undefined : describeInherited(scope, key);
    if (inherited) Reflect.defineProperty(scope, key, inherited);
    return Reflect.defineProperty(scope, key, descriptor);
  },
};

function describeInherited(scope: Bag, key: string | symbol): PropertyDescriptor | undefined {
  if (!Object.hasOwn(hostGlobal, key)) return undefined;
  const enumerable = isEnumerable(hostGlobal, key as string);
  const value = { enumerable, writable: true, configurable: true };
  return Object.getOwnPropertyDescriptor(shield(), key) ?? { ...value, value: scope[key] };
}

export function createHostRealm(): Realm {
  const scope = Object.create(shield()) as Bag;
  const global = new Proxy(scope, asOwn);
  scope.global = global;
  Object.defineProperty(scope, 'globalThis', { value: global, writable: true, configurable: true });
  return { global, scope, intrinsics: hostIntrinsics, run };
}

interface Code {
  format: string;
  source: { facts: Facts };
}

/** The names that sloppy code assigns to where no scope declares them. */
function globalsMadeBy({ source }: Tokens): Set<string> {
  const program = tryParse(source, 'script', libraries);
  if (program instanceof SourceFault) return new Set();
  const { references } = analyse(program, source);
  const made = references.filter((use) => !use.isStrict && onlyWrites(use, source));
  return new Set(made.map(({ node }) => node.name));
}

/** The tokens are checked first, which saves nearly every file a parse. */
const makesGlobal = ({ format, source: { facts } }: Code, name: string): boolean =>
  format === 'commonjs' && facts.ask(assignedNames).has(name) && facts.ask(globalsMadeBy).has(name);

const traps: ProxyHandler<{ scope: object; code: Code }> = {
  has: ({ code }, name) => makesGlobal(code, name as string),
  get: () => undefined,
  set: ({ scope }, name, value) => defineValue(scope, name, value),
};

/**
 * The outermost scope of a file in the host realm, which only undeclared names reach. A sloppy-mode
 * assignment to such a name makes a global, which must be the sandbox's. The scope claims only the
 * assigned names, so that reading any other still throws a ReferenceError.
 */
export const catchUndeclared = (scope: object, code: Code): object =>
  new Proxy({ scope, code }, traps);
