import type { AdaptedRequest, Mock } from '../../options/mock.js';
import type { Policies } from '../../options/settings.js';
import type { Untyped } from '../../options/types.js';
import type { Bag } from '../../support/values.js';
import {
  adapterMock,
  callingFile,
  createHostRequire,
  dropInSettings,
  isBuiltin,
  isLoaderPatched,
  isNamespace,
  isObject,
  mock,
  moduleOf,
  path,
  requireSubject,
  requireThroughPatches,
  resolveFrom,
  resolveInHost,
  takeRequirer,
} from '../internal.js';

const isGlobal = (stub: unknown): boolean =>
  stub !== null && ['@global', '@runtimeGlobal'].some((key) => Object.hasOwn(stub as object, key));

/** By proxyquire's rules, the module gets the stub itself, filled from the real module. */
function stubMock(stub: unknown, callsThrough: boolean): Mock {
  if (stub === null) return mock.virtual(mock.missing());
  const needsReal = Object.hasOwn(stub as object, '@noCallThru')
    ? !(stub as Bag)['@noCallThru']
    : callsThrough;
  const make = (request: AdaptedRequest): unknown => {
    if (needsReal) fillFromModule(stub, request.load(), request.isImport);
    return stub;
  };
  return adapterMock({ make, needsReal }, !isGlobal(stub));
}

function fillFromModule(stub: unknown, real: unknown, isImport: boolean): void {
  if (!isObject(stub) || !isObject(real)) return;
  const hasDefault = (isNamespace(real) || real.__esModule) && 'default' in real;
  if (hasDefault && standsForDefault(stub, real, isImport)) {
    // Defined first, or `fill` would copy the real default export, which would run instead.
    Object.defineProperty(stub, 'default', { value: stub, writable: true, configurable: true });
    if (isObject(real.default)) fill(stub, real.default);
  }
  fill(stub, real);
}

/**
 * Whether the stub replaces the default export. Between two compiled modules, proxyquire fills in
 * the real default export, and so does this if the stub looks like named exports.
 */
function standsForDefault(stub: Bag, real: Bag, isImport: boolean): boolean {
  if (Object.hasOwn(stub, 'default')) return stub.default === stub;
  if (isImport || isNamespace(real) || typeof stub === 'function') return true;
  const names = Object.keys(stub).filter((name) => !name.startsWith('@'));
  return (
    names.length > 0 &&
    isObject(real.default) &&
    names.every((name) => !(name in real) && name in (real.default as Bag))
  );
}

function fill(stub: Bag, real: Bag): void {
  for (const name of Object.getOwnPropertyNames(real)) {
    if (Object.hasOwn(stub, name)) continue;
    Object.defineProperty(
      stub,
      name,
      isNamespace(real) ? exportOf(real, name) : Object.getOwnPropertyDescriptor(real, name)!,
    );
  }
  if (typeof stub === 'function' && typeof real === 'function') {
    const [own, inherited] = [(stub as Bag).prototype, (real as Bag).prototype];
    if (isObject(own) && isObject(inherited)) fill(own, inherited);
  }
}

/** An export as a property that a test can replace. In a cycle, it may be uninitialized. */
function exportOf(namespace: Bag, name: string): PropertyDescriptor {
  const usual = { enumerable: name !== '__esModule', configurable: true };
  try {
    return { ...usual, value: namespace[name], writable: true };
  } catch {
    return { ...usual, get: () => namespace[name] };
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export beside `export =`
declare namespace proxyquire {
  interface Proxyquire {
    /** Loads a module afresh, with `stubs` for some of its dependencies. */
    <T = Untyped>(request: string, stubs: unknown): T;
    load<T = Untyped>(request: string, stubs: unknown): T;
    /** From now on, stubs are not filled from the real modules. */
    noCallThru(): Proxyquire;
    callThru(): Proxyquire;
    /** From now on, a load takes the module and what was stubbed out of `require.cache`. */
    noPreserveCache(): Proxyquire;
    preserveCache(): Proxyquire;
    compat(): never;
  }
}

interface Switches {
  callsThrough: boolean;
  preservesCache: boolean;
}

class ProxyquireError extends Error {
  override readonly name = 'ProxyquireError';
}

const requirer = takeRequirer(module);

/** Keyed by test file, because all files that import this module share one copy of it. */
const switches = new Map<string, Switches>();

function switchesOf(callee: unknown): [from: string, Switches] {
  const from = requirer ?? callingFile(callee);
  if (!switches.has(from)) switches.set(from, { callsThrough: true, preservesCache: true });
  return [from, switches.get(from)!];
}

function load(request: unknown, stubs: unknown): unknown {
  checkArguments(request, stubs);
  const [from, own] = switchesOf(load);
  if (isBuiltin(request as string)) return createHostRequire(from)(request as string);
  const entries = withLaterStubs(Object.entries(stubs as Bag), request as string, from);
  const requires = Object.fromEntries(
    entries.map(([key, stub]) => [key, stubMock(stub, own.callsThrough)]),
  );
  const settings = dropInSettings(from, {
    requires,
    policies: policiesFor(entries.map(([, stub]) => stub)),
  });
  const subject = { load: () => requireSubject(request as string, settings).module.exports };
  try {
    // proxyquire gets the module with the test's `require`, so a patch may answer for it too.
    return isLoaderPatched()
      ? requireThroughPatches(
          'require',
          request as string,
          moduleOf(from) as NodeJS.Module,
          subject,
        )
      : subject.load();
  } finally {
    if (!own.preservesCache) forget(request as string, Object.keys(requires), from);
  }
}

function policiesFor(stubs: unknown[]): Policies {
  return {
    // proxyquire gives each module a `require` of its own, which calls `Module._load`.
    entersNodeAt: '_load',
    matchesKeysAsNode: true,
    // `null` reaches whatever loads for the first time, and under a global stub everything does.
    mocksOnlyUnloaded: stubs.includes(null) && !stubs.some(isGlobal),
  };
}

type Entry = [key: string, stub: unknown];

/** Gives all the keys for one file the stub of the last, however the module spells its request. */
function withLaterStubs(entries: Entry[], request: string, from: string): Entry[] {
  if (entries.length < 2) return entries;
  const subject = resolveInHost(request, from) ?? resolveFrom(request, from).at(-1) ?? from;
  const ids = entries.map(
    ([key]) =>
      resolveInHost(key, subject) ?? (key[0] === '.' ? path.resolve(subject, '..', key) : key),
  );
  return entries.map(([key], index) => [key, entries[ids.lastIndexOf(ids[index]!)]![1]]);
}

function checkArguments(request: unknown, stubs: unknown): void {
  const refuse = (message: string): never => {
    throw new ProxyquireError(message);
  };
  if (!request) refuse('Missing argument: "request", the id of the module to load.');
  if (!stubs) refuse('Missing argument: "stubs". Without any, use regular require instead.');
  if (typeof request !== 'string')
    refuse('Invalid argument: "request" needs to be a requirable string.');
  if (!isObject(stubs)) refuse('Invalid argument: "stubs" needs to be an object of ids and stubs.');
  for (const key in stubs as Bag) {
    if ((stubs as Bag)[key] === undefined) refuse(`Invalid stub: "${key}" cannot be undefined`);
  }
}

function forget(request: string, keys: string[], from: string): void {
  const subject = resolveFrom(request, from).at(-1);
  if (subject === undefined) return;
  const { cache } = createHostRequire(from);
  for (const id of [subject, ...keys.flatMap((key) => resolveFrom(key, subject))]) delete cache[id];
}

const turning = (change: Partial<Switches>) =>
  function turn(): proxyquire.Proxyquire {
    Object.assign(switchesOf(turn)[1], change);
    return proxyquire;
  };

const proxyquire = Object.assign(load, {
  load,
  noCallThru: turning({ callsThrough: false }),
  callThru: turning({ callsThrough: true }),
  noPreserveCache: turning({ preservesCache: false }),
  preserveCache: turning({ preservesCache: true }),
  compat(): never {
    throw new Error('The compat mode has been removed. Call proxyquire(request, stubs).');
  },
}) as proxyquire.Proxyquire;

export = proxyquire;
