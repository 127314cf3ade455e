import { hostGlobal } from '../host/captured.js';
import { createRealContext, hostGlobalNames, mainGlobal } from '../host/node-internals.js';
import type { Bag } from '../support/values.js';
import { Bridge } from './bridge.js';
import { copySymbolGlobals, FOLLOWED, forwarder, isLazy } from './host-globals.js';
import { acceptHostInstances } from './isolated-instances.js';
import { hostProxy, notingProxy } from './proxy-targets.js';
import { hostIntrinsics, isEnumerable, type Intrinsics, type Realm } from './realm.js';

/** `eval` is direct only as the context's own. `JSON` stays so that parsed arrays equal literals. */
const NEVER_BRIDGED = new Set(['globalThis', 'eval', 'JSON', 'undefined', 'NaN', 'Infinity']);

/** The globals that V8 gives every context. */
interface EngineGlobals {
  names: Set<string>;
  bridged: string[];
  constructors: string[];
}

let engineGlobals: EngineGlobals | undefined;

function surveyEngine(global: Bag): EngineGlobals {
  const names = Object.getOwnPropertyNames(global).filter((name) => name !== 'console');
  return {
    names: new Set(names),
    bridged: names.filter((name) => !NEVER_BRIDGED.has(name) && !FOLLOWED.has(name)),
    constructors: names.filter((name) => (global[name] as Bag | undefined)?.prototype),
  };
}

export const ecmaScriptGlobals = (): ReadonlySet<string> =>
  (engineGlobals ??= surveyEngine(createRealContext())).names;

const forwarders = {
  following: new Map<string, PropertyDescriptor>(),
  settling: new Map<string, PropertyDescriptor>(),
};

function sharedForwarder(name: string, settles: boolean): PropertyDescriptor {
  const shared = settles ? forwarders.settling : forwarders.following;
  if (!shared.has(name)) shared.set(name, forwarder(name, settles));
  return shared.get(name)!;
}

export function createContextRealm(name: 'bridged' | 'isolated', allowsEval: boolean): Realm {
  const global = createRealContext(allowsEval ? undefined : { codeGeneration: { strings: false } });
  const engine = (engineGlobals ??= surveyEngine(global));
  const realm = name === 'bridged' ? bridged(global, engine, allowsEval) : isolated(global, engine);
  copyHostGlobals(global, engine.names, name === 'bridged');
  return realm;
}

function bridged(global: Bag, engine: EngineGlobals, allowsEval: boolean): Realm {
  const bridge = new Bridge(global, allowsEval);
  for (const key of engine.bridged) if (key in hostGlobal) global[key] = hostGlobal[key];
  if (global.Proxy === hostProxy) global.Proxy = notingProxy();
  return {
    global,
    scope: undefined,
    intrinsics: hostIntrinsics,
    run(script) {
      const factory: unknown = script.runInContext(global);
      bridge.prepareFor(script, factory);
      return factory;
    },
    catchUp: (afterHostCode) => bridge.catchUp(afterHostCode),
  };
}

function isolated(global: Bag, engine: EngineGlobals): Realm {
  const { Object, Promise, JSON, TypeError } = global as unknown as Intrinsics;
  const intrinsics = { Object, Promise, JSON, TypeError };
  for (const key of engine.constructors) acceptHostInstances(global, key);
  addDisposeSymbols(global.Symbol as Bag);
  if (hostGlobal !== (mainGlobal as unknown)) formatStacksAsHost(global.Error as ErrorConstructor);
  return { global, scope: undefined, intrinsics, run: (script) => script.runInContext(global) };
}

function copyHostGlobals(global: Bag, engineNames: Set<string>, follows: boolean): void {
  for (const name of hostGlobalNames()) {
    if (follows && FOLLOWED.has(name)) {
      Object.defineProperty(global, name, sharedForwarder(name, false));
    } else if (!engineNames.has(name)) {
      Object.defineProperty(global, name, describeHostGlobal(name));
    }
  }
  copySymbolGlobals(global);
  global.global = global;
  Object.defineProperty(global, Symbol.toStringTag, { value: 'global', configurable: true });
}

function describeHostGlobal(name: string): PropertyDescriptor {
  const enumerable = isEnumerable(hostGlobal, name);
  if (name === 'process' || name === 'Buffer' || name === 'console') {
    // sandboxed-module makes `process` enumerable, and code that copies `global` relies on it.
    const value = hostGlobal[name];
    return {
      value,
      enumerable: enumerable || name === 'process',
      writable: true,
      configurable: true,
    };
  }
  const own = isLazy(name, enumerable)
    ? undefined
    : Object.getOwnPropertyDescriptor(hostGlobal, name);
  if (!own || !('value' in own)) return sharedForwarder(name, !own);
  return { value: own.value, enumerable, writable: true, configurable: true };
}

/** Before V8 had them, Node added these to its main context alone. */
function addDisposeSymbols(symbol: Bag): void {
  for (const key of ['dispose', 'asyncDispose'] as const) {
    if (!symbol[key]) Object.defineProperty(symbol, key, { value: Symbol[key] });
  }
}

/** Node formats a context's stacks as its main context does, which under jest is not the test's. */
function formatStacksAsHost(ownError: ErrorConstructor): void {
  ownError.prepareStackTrace = (error, sites): unknown => Error.prepareStackTrace?.(error, sites);
}
