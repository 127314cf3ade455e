/** The realms that have a `vm` context of their own: `bridged` and `isolated`. */
import { hostGlobal } from '../../host/captured.js';
import { createRealContext, mainGlobal } from '../../host/node-internals.js';
import type { AnyFunction, Bag } from '../../support/values.js';
import { Bridge } from './bridge.js';
import { copyHostGlobals, FOLLOWED } from './host-globals.js';
import { hostProxy, notingProxy } from './host-marks.js';
import { hostIntrinsics, type Intrinsics, type Realm } from './realm.js';

/** Only the context's own `eval` is direct, and only its own `JSON` parses arrays like literals. */
const NEVER_BRIDGED = new Set(['globalThis', 'eval', 'JSON', 'undefined', 'NaN', 'Infinity']);

/** The globals that V8 gives every context. */
interface V8Globals {
  names: Set<string>;
  bridged: string[];
  constructors: string[];
}

let v8Globals: V8Globals | undefined;

function listV8Globals(global: Bag): V8Globals {
  const names = Object.getOwnPropertyNames(global).filter((name) => name !== 'console');
  return {
    names: new Set(names),
    bridged: names.filter((name) => !NEVER_BRIDGED.has(name) && !FOLLOWED.has(name)),
    constructors: names.filter((name) => (global[name] as Bag | undefined)?.prototype),
  };
}

export const ecmaScriptGlobals = (): ReadonlySet<string> =>
  (v8Globals ??= listV8Globals(createRealContext())).names;

export function createContextRealm(name: 'bridged' | 'isolated', allowsEval: boolean): Realm {
  const global = createRealContext(allowsEval ? undefined : { codeGeneration: { strings: false } });
  const v8 = (v8Globals ??= listV8Globals(global));
  const realm = name === 'bridged' ? bridged(global, v8, allowsEval) : isolated(global, v8);
  copyHostGlobals(global, v8.names, name === 'bridged');
  return realm;
}

function bridged(global: Bag, v8: V8Globals, allowsEval: boolean): Realm {
  const bridge = new Bridge(global, allowsEval);
  v8.bridged.forEach((key) => {
    if (key in hostGlobal) global[key] = hostGlobal[key];
    else delete global[key];
  });
  if (global.Proxy === hostProxy) global.Proxy = notingProxy();
  return {
    global,
    scope: undefined,
    intrinsics: hostIntrinsics,
    run(script, code) {
      if (code) bridge.prepareFor(code);
      return script.runInContext(global);
    },
    catchUp: (afterHostCode) => bridge.catchUp(afterHostCode),
  };
}

function isolated(global: Bag, v8: V8Globals): Realm {
  const { Object, Promise, JSON, TypeError } = global as unknown as Intrinsics;
  const intrinsics = { Object, Promise, JSON, TypeError };
  for (const key of v8.constructors) acceptHostInstances(global, key);
  addDisposeSymbols(global.Symbol as Bag);
  if (hostGlobal !== (mainGlobal as unknown)) formatStacksAsHost(global.Error as ErrorConstructor);
  return { global, scope: undefined, intrinsics, run: (script) => script.runInContext(global) };
}

/** Before V8 had these symbols, Node added them to its main context alone. */
function addDisposeSymbols(symbol: Bag): void {
  for (const key of ['dispose', 'asyncDispose'] as const) {
    if (!symbol[key]) Object.defineProperty(symbol, key, { value: Symbol[key] });
  }
}

/** Node formats a context's stacks as its main context does, which under jest is not the test's. */
function formatStacksAsHost(ownError: ErrorConstructor): void {
  ownError.prepareStackTrace = (error, sites): unknown => Error.prepareStackTrace?.(error, sites);
}

const ordinaryHasInstance = Function.prototype[Symbol.hasInstance];

const acceptors = new Map<string, unknown>();

/** Makes `instanceof` in an isolated context accept instances of the host's constructor `name`. */
function acceptHostInstances(global: Bag, name: string): void {
  let acceptor = acceptors.get(name);
  if (!acceptor) {
    acceptor = function (this: object, value: unknown): boolean {
      if (ordinaryHasInstance.call(this, value)) return true;
      return (
        Object.hasOwn(this, Symbol.hasInstance) &&
        value instanceof (hostGlobal[name] as AnyFunction)
      );
    };
    acceptors.set(name, acceptor);
  }
  Reflect.defineProperty(global[name] as object, Symbol.hasInstance, {
    value: acceptor,
    configurable: true,
    writable: true,
  });
}
