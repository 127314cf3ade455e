/** The private members of Node's `Module`, other undocumented parts, and version differences. */
// eslint-disable-next-line @typescript-eslint/no-require-imports -- a default import copies each property, and so loads what the lazy ones stand for
import ambientModule = require('node:module');
import { isObject, sourceOf, type AnyFunction, type Bag } from '../support/values.js';
import {
  createContext,
  hostGlobal,
  isContext,
  Script,
  vmConstants,
  withCleanup,
} from './captured.js';
import { readFlags } from './flags.js';

export type ExtensionHandler = (module: object, filename: string) => void;

interface ModuleInternals {
  new (id: string): NodeJS.Module;
  /** Require hooks get an instance with `_compile` replaced, which is the method they all call. */
  prototype: object;
  builtinModules: string[];
  /** Not enumerable, and so copied by name to a sandbox's own `node:module`. */
  wrapper: string[];
  _stat: unknown;
  _readPackage: unknown;
  /** A copy of the folders of `NODE_PATH`. `_initPaths` replaces it when it reads them anew. */
  globalPaths: string[];
  _initPaths(): void;
  createRequire(filename: string): NodeJS.Require;
  isBuiltin(specifier: string): boolean;
  syncBuiltinESMExports(): void;
  register(specifier: string, options: object): void;
  /** These came with Node 22. */
  registerHooks?: (hooks: unknown) => { deregister(): void };
  getSourceMapsSupport?(): object;
  setSourceMapsSupport?: AnyFunction;
  constants?: { compileCacheStatus: Bag };
  stripTypeScriptTypes?: (source: string, options: object) => string;
  /** Holds the calling test's own module, which is what `module.parent` must be. */
  _cache: Record<string, NodeJS.Module | undefined>;
  /** Where require hooks register. */
  _extensions: Record<string, ExtensionHandler | undefined>;
  /** What mockery and mock-require replace. */
  _load(specifier: string, parent: object): unknown;
  /** What alias tools and Plug'n'Play replace. */
  _resolveFilename(specifier: string, parent: object, isMain: boolean, options?: object): string;
  _findPath(specifier: string, folders: string[] | null, isMain: boolean): string | false;
  _resolveLookupPaths(specifier: string, parent: object): string[] | null;
  /** Gives a module its `paths`. app-module-path and module-alias replace it. */
  _nodeModulePaths(directory: string): string[];
}

/**
 * Jest runs tests in a context of its own, with imitations of `process` and `node:module`. A
 * script run "in this context" runs in Node's main one, where the real ones are.
 */
export const mainGlobal = new Script('globalThis').runInThisContext() as typeof globalThis;

/** A test may have deleted the global before glovebox was loaded. */
export const nodeProcess = mainGlobal.process ?? process;

/** The `process` that the test sees. */
export const hostProcess = process;

export const flags = readFlags(nodeProcess);

export const getBuiltin = nodeProcess.getBuiltinModule.bind(nodeProcess) as (id: string) => Bag;

/** The host's own exports of the builtin `name`, given without `node:`. */
export const hostBuiltin = (name: string): Bag =>
  name === 'process' ? (hostProcess as unknown as Bag) : getBuiltin(`node:${name}`);

export const NodeModule = getBuiltin('module') as unknown as ModuleInternals;

export const { isBuiltin } = NodeModule;

/** Experimental, and absent before Node 22.13. It is the last resort for compiling TypeScript. */
export const stripTypes = NodeModule.stripTypeScriptTypes;

/** The `require` that the test has: the runner's, where that keeps a module cache of its own. */
export const { createRequire: createHostRequire } = ambientModule;

/** Read at each use: the entry script is set after preloaded files have run. */
export const mainModule = (): NodeJS.Module | undefined => nodeProcess.mainModule;

/** Only Node's own source calls "primordials". A false negative costs only time. */
export const isNodesOwn = (fn: unknown): boolean =>
  /\b(?:String|Array)Prototype[A-Z]\w+\(/.test(sourceOf(fn));

/** A context whose global is a real global object. Reading globals in any other is far slower. */
export function createRealContext(options?: Parameters<typeof createContext>[1]): Bag {
  // Node's flag holds for its main context alone.
  const limits = flags.allowsCodeFromStrings ? {} : { codeGeneration: { strings: false } };
  return createContext(vmConstants.DONT_CONTEXTIFY, { ...options, ...limits }) as Bag;
}

/**
 * The contextified object of the test's context, if that is not Node's main context. Code inside
 * sees only the global proxy, but a getter defined on the proxy gets the object as its `this`.
 */
function findHostContext(): Bag | undefined {
  if (hostGlobal === (mainGlobal as unknown)) return undefined;
  const key = '__gloveboxContext';
  const receivers: Bag[] = [hostGlobal];
  Reflect.defineProperty(hostGlobal, key, {
    configurable: true,
    get(this: Bag) {
      return receivers.push(this);
    },
  });
  Reflect.get(hostGlobal, key);
  Reflect.deleteProperty(hostGlobal, key);
  return receivers.find((receiver) => isContext(receiver));
}

const hostContext = findHostContext();

/** Runs a script in the test's realm, which under jest is not Node's main one. */
export const runInHost = (script: InstanceType<typeof Script>): unknown =>
  hostContext ? script.runInContext(hostContext) : script.runInThisContext();

/** Node 20 does not list what a context's object has as non-enumerable, such as jsdom's classes. */
export function hostGlobalNames(): string[] {
  const names = Object.getOwnPropertyNames(hostGlobal);
  return hostContext ? [...new Set([...names, ...Object.getOwnPropertyNames(hostContext)])] : names;
}

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
const since = (sinceMajor: number, sinceMinor: number): boolean =>
  major > sinceMajor || (major === sinceMajor && minor >= sinceMinor);

/** Where the lines of Node differ in ways that only loading a module would show. */
export const nodeTraits = {
  /** The namespace of an imported CommonJS module has a `'module.exports'` export. */
  namesModuleExports: since(23, 1),
  /** `require` takes the `type` of a package to hold for its files that have no extension. */
  typesExtensionlessFiles: since(26, 0),
  /** A key of `imports` may start with `#/`. */
  hasSlashImports: since(25, 4) || (major === 24 && minor >= 14),
  /** A `data:` URL needs no media type, and its query is part of its text. */
  readsDataUrlsAsFetch: since(22, 0),
  /** `diagnostics_channel` tells of each `require` and `import()`. */
  tracesRequests: since(22, 12),
  hasUsingDeclarations: since(24, 0),
  importsWasm: since(24, 5) || (major === 22 && minor >= 19),
  hasImportMetaMain: since(24, 2) || (major === 22 && minor >= 18),
  /** Import attributes may also be written with `assert`. */
  hasImportAssertions: !since(22, 0),
  stripsTypes: Boolean((nodeProcess.features as { typescript?: unknown }).typescript),
  /** In the comment that it adds to a stripped file. Node 22 uses the path of one that is required. */
  namesStrippedFilesByUrl: since(23, 0),
  importAttributeCodes: since(21, 1)
    ? {
        missing: 'ERR_IMPORT_ATTRIBUTE_MISSING',
        wrongType: 'ERR_IMPORT_ATTRIBUTE_TYPE_INCOMPATIBLE',
        unknownType: 'ERR_IMPORT_ATTRIBUTE_UNSUPPORTED',
      }
    : {
        missing: 'ERR_IMPORT_ASSERTION_TYPE_MISSING',
        wrongType: 'ERR_IMPORT_ASSERTION_TYPE_FAILED',
        unknownType: 'ERR_IMPORT_ASSERTION_TYPE_UNSUPPORTED',
      },
};

/** Returns a quick test of whether Node has loaded an internal module, from `moduleLoadList`. */
export function watchForLoad(id: string): () => boolean {
  const list = (nodeProcess as { moduleLoadList?: string[] }).moduleLoadList ?? [];
  const entry = `NativeModule ${id}`;
  let [seen, isLoaded] = [0, false];
  return () => {
    if (seen < list.length) isLoaded ||= list.includes(entry, seen);
    seen = list.length;
    return isLoaded;
  };
}

/** Counts the registrations of `glovebox/register`, and of each copy of this package in the process. */
const OWN_HOOKS = Symbol.for('glovebox.hooks');
const registerHooks = NodeModule.registerHooks as
  (NonNullable<ModuleInternals['registerHooks']> & { [OWN_HOOKS]?: number }) | undefined;

/** Registers hooks that `haveOthersRegisteredHooks` ignores, so sandboxes do not run them. */
export function registerOwnHooks(hooks: object): { deregister(): void } {
  registerHooks![OWN_HOOKS] = (registerHooks![OWN_HOOKS] ?? 0) + 1;
  return registerHooks!(hooks);
}

/**
 * Whether other code has called `module.registerHooks`. Node has no way to ask, but numbers each
 * registration in a symbol, so an empty registration tells. Without the number, this gives `true`.
 */
export function haveOthersRegisteredHooks(): boolean {
  if (!registerHooks) return false;
  const expected = `module-hook-${registerHooks[OWN_HOOKS] ?? 0}`;
  const empty = registerOwnHooks({}) as Record<symbol, symbol | undefined>;
  return empty[Object.getOwnPropertySymbols(empty)[0]!]?.description !== expected;
}

/**
 * Ends the chain of `resolve` hooks with `last`, for each `require` by the file `parent`. Node ends
 * the chain in `_resolveFilename`, which knows neither URLs nor virtual files, but Node passes on
 * any URL that the function returns.
 */
export function withLastResolveStep<T>(
  parent: string,
  last: (specifier: string) => string,
  task: () => T,
): T {
  type Resolve = ModuleInternals['_resolveFilename'];
  const original = Reflect.get(NodeModule, '_resolveFilename');
  // A hook may wrap the function meanwhile, and that wrapper stays.
  const swap = (from: Resolve, to: Resolve): void => {
    if (NodeModule._resolveFilename === from) NodeModule._resolveFilename = to;
  };
  let isRunning = true;
  const standIn: Resolve = (...args) => {
    const [specifier, module] = args;
    if (!isRunning || (module as NodeJS.Module | undefined)?.filename !== parent) {
      return original.apply(NodeModule, args);
    }
    swap(standIn, original);
    return withCleanup(
      () => last(specifier),
      () => swap(original, standIn),
    );
  };
  swap(original, standIn);
  return withCleanup(task, () => {
    isRunning = false;
    swap(standIn, original);
  });
}

/** A timer that has fired or was cleared, by whatever means. Node has no public flag for it. */
export const isSpentTimer = (handle: unknown): boolean =>
  (handle as { _destroyed?: boolean } | null)?._destroyed === true;

/** The private field in which a Node timer keeps its callback. Nothing public exposes it. */
export const callbackKeyOf = (handle: unknown): string | undefined =>
  ['_onTimeout', '_onImmediate'].find((key) => isObject(handle) && key in handle);

/** Gives an emitter a list of listeners of its own, in the fields where `EventEmitter` keeps it. */
export const emptyListenerFields = (): Bag => ({
  _events: Object.create(null),
  _eventsCount: 0,
  _maxListeners: undefined,
});

/** How Node names the files that it writes to `NODE_V8_COVERAGE`. `node --test` reads no others. */
export const coverageFileName = (time: number | string, thread: number): string =>
  `coverage-${nodeProcess.pid}-${time}-${thread}.json`;

/** Tells `node --watch` to restart when a file changes. Undefined outside watch mode. */
export const reportToWatchMode =
  nodeProcess.env.WATCH_REPORT_DEPENDENCIES && nodeProcess.send
    ? (filename: string): void =>
        void (nodeProcess.connected && nodeProcess.send!({ 'watch:require': [filename] }))
    : undefined;

/** Has Node run a text as the module `name`, outside `require.cache`. Only `_compile` can. */
export function compileInHost(text: string, name: string, format?: 'module'): NodeJS.Module {
  const module = new NodeModule(name) as NodeJS.Module & { _compile: AnyFunction };
  module._compile(text, name, format);
  return module;
}

/** The files from `filename` on in `require.cache`, which is in the order in which loads began. */
export function loadedSince(filename: string): string[] {
  const ids = Object.keys(NodeModule._cache);
  return filename in NodeModule._cache ? ids.slice(ids.lastIndexOf(filename)) : [];
}

/**
 * Calls `load`, which has Node require `filename`. A timeout skips Node's own clean-up, and would
 * leave the stopped modules in `require.cache`, half loaded, for good.
 */
export function loadWholeOrNot<T>(filename: string, load: () => T): T {
  if (filename in NodeModule._cache) return load();
  const forgetStopped = (): void => {
    if (NodeModule._cache[filename]?.loaded !== false) return;
    for (const id of loadedSince(filename)) {
      if (NodeModule._cache[id]?.loaded === false) delete NodeModule._cache[id];
    }
  };
  return withCleanup(load, forgetStopped);
}

/**
 * Has Node's own source map support apply `map` to the script `name`, for as long as the result
 * lives. Node takes maps only from what it compiles itself, so it is given an empty module.
 */
export function lendSourceMap(name: string, map: object): object {
  const url = `data:application/json;base64,${Buffer.from(JSON.stringify(map)).toString('base64')}`;
  return compileInHost(`//# sourceMappingURL=${url}`, name);
}

/** V8 keeps each script that it compiles until memory runs short, and only a flag stops it. */
export function withoutEngineCache<T>(compile: () => T): T {
  const setFlags = getBuiltin('v8').setFlagsFromString as (flags: string) => void;
  setFlags('--no-compilation-cache');
  return withCleanup(compile, () => setFlags('--compilation-cache'));
}
