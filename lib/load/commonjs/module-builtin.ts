/** The sandbox's own `node:module`. */
import type { Containment } from '../../environment/containment.js';
import { registerUntil } from '../../environment/host-switches.js';
import { cwd, fileURLToPath, path } from '../../host/captured.js';
import { NodeModule } from '../../host/node-internals.js';
import { hostPaths } from '../../resolve/host-state.js';
import type { Resolver } from '../../resolve/resolver.js';
import { urlOf } from '../../resolve/specifiers.js';
import { describe, nodeError } from '../../support/errors.js';
import { defineValue, isObject, type Bag } from '../../support/values.js';
import type { ModuleLoader } from '../steps/parts.js';
import { Module, PARENT } from './module.js';
import type { CommonJsRegistry } from './registry.js';

/** The parts of `node:module` that load modules, and so must be the sandbox's own. */
export interface ModuleBuiltin extends Bag {
  prototype: object;
  _load(id: unknown, parent: unknown, isMain: boolean): unknown;
  _resolveFilename(id: string, parent: unknown, isMain?: boolean, options?: unknown): string;
  _nodeModulePaths(directory: string): string[];
  _resolveLookupPaths(id: string, parent: unknown): string[] | null;
  _findPath(id: string, folders: string[] | null, isMain: boolean): string | false;
}

/** `base` is the file to resolve from if a call has no parent. `contained` overrides members. */
export function createModuleBuiltin(
  registry: CommonJsRegistry,
  base: string,
  loader: ModuleLoader,
  contained: Bag | undefined,
): ModuleBuiltin {
  const moduleAt = (filename: string): Module => registry.createModule(filename, undefined);
  const toModule = (parent: unknown): Module => {
    if (parent instanceof Module) return parent;
    const { filename, paths } = (parent ?? {}) as Partial<Module>;
    return Object.assign(moduleAt(filename ?? base), Array.isArray(paths) && { paths });
  };

  // As in Node, the constructor is a plain function, and a new module has no filename.
  function Builtin(this: Module, id = '', parent?: unknown): void {
    Object.assign(this, new Module(registry, id, undefined, {}), {
      filename: null,
      [PARENT]: parent,
    });
    delete this.paths;
    if (parent instanceof Module) parent.children.push(this);
  }
  Object.setPrototypeOf(Builtin.prototype, Module.prototype);
  Object.defineProperty(Builtin.prototype, 'constructor', { get: () => registry.moduleClass });
  Object.defineProperty(Builtin, 'name', { value: 'Module' });

  const builtin = Builtin as unknown as ModuleBuiltin;
  const members: Bag = {
    ...NodeModule,
    wrap: (text: string) => (builtin.wrapper as string[]).join(text),
    wrapper: [...NodeModule.wrapper],
    _stat: NodeModule._stat,
    _readPackage: NodeModule._readPackage,
    Module: Builtin,
    _cache: registry.shownCache,
    _extensions: registry.extensions,
    _nodeModulePaths: (directory: string) => hostPaths(path.resolve(directory)),
    _resolveLookupPaths: (id: string, parent: Partial<Module> | null | undefined) =>
      registry.requests.usualLookUpPaths(id, parent ?? {}),
    _initPaths() {
      NodeModule._initPaths();
      builtin.globalPaths = NodeModule.globalPaths;
    },
    // Node's version would load the modules in the host, bypassing mocks and permissions.
    _preloadModules(ids: unknown) {
      const parent = moduleAt(path.join(cwd(), '[preload]'));
      if (Array.isArray(ids)) for (const id of ids) parent.require(id);
    },
    runMain: (filename = process.argv[1]!) => void moduleAt(base).require(path.resolve(filename)),
    _load: (id: unknown, parent: unknown) => registry.load(id, toModule(parent)),
    _resolveFilename: (id: unknown, parent: unknown, _isMain: unknown, options: unknown) =>
      registry.resolve(id, toModule(parent), options),
    syncBuiltinESMExports() {
      if (!contained) NodeModule.syncBuiltinESMExports();
      loader.syncBuiltins();
    },
    createRequire: (given: unknown) => registry.variable(moduleAt(requireBase(given)), 'require'),
    ...contained,
  };
  for (const [key, value] of Object.entries(members)) defineValue(Builtin, key, value);
  return Object.defineProperty(builtin, '_cache', {
    get: () => registry.shownCache,
    set: (cache: object) => (registry.shownCache = cache),
  });
}

function requireBase(given: unknown): string {
  const text = typeof given === 'string' ? given : (given as Partial<URL> | null)?.href;
  if (text === undefined || !(text.startsWith('file:') || path.isAbsolute(text))) {
    const message = `The argument 'filename' must be a file URL object, file URL string, or absolute path string. Received ${describe(given)}`;
    throw nodeError(TypeError, 'ERR_INVALID_ARG_VALUE', message);
  }
  const filename = text.startsWith('file:') ? fileURLToPath(text) : text;
  return /[/\\]$/.test(filename) ? path.join(filename, 'noop.js') : filename;
}

/** The members of `node:module` that change the process, in forms that `dispose()` undoes. */
export function containedMembers(
  containment: Containment,
  resolver: Resolver,
  initPaths: () => void,
): Bag {
  const members: Bag = {
    globalPaths: [...NodeModule.globalPaths],
    _pathCache: Object.create(null),
    _initPaths: initPaths,
    register(specifier: unknown, parent?: unknown, given?: Bag) {
      const hasOnlyOptions = isObject(parent) && !('href' in parent);
      const options = hasOnlyOptions ? parent : given;
      const base = String((hasOnlyOptions ? parent.parentURL : parent) ?? 'data:');
      containment.onDispose(registerUntil(locate(resolver, String(specifier), base), options));
    },
    registerHooks(hooks: unknown) {
      const registered = NodeModule.registerHooks!(hooks);
      containment.onDispose(() => registered.deregister());
      return registered;
    },
    setSourceMapsSupport:
      NodeModule.setSourceMapsSupport &&
      containment.sourceMapsSwitch(NodeModule.setSourceMapsSupport),
    // The compile cache cannot be turned off again, and sandboxed files do not use it.
    enableCompileCache: () => ({
      status: NodeModule.constants!.compileCacheStatus.DISABLED,
      message: 'The compile cache cannot be enabled from a contained sandbox',
    }),
  };
  return Object.fromEntries(Object.entries(members).filter(([key]) => key in NodeModule));
}

function locate(resolver: Resolver, specifier: string, base: string): string {
  if (URL.canParse(specifier) || !base.startsWith('file:')) return specifier;
  const importer = fileURLToPath(base);
  const from = importer.endsWith(path.sep) ? `${importer}noop.js` : importer;
  return urlOf(resolver.resolve(specifier, from, 'import'));
}
