import { cwd, fileURLToPath, path } from '../../host/captured.js';
import { NodeModule } from '../../host/node-internals.js';
import { hostPaths } from '../../resolve/host-state.js';
import { describe, nodeError } from '../../support/errors.js';
import { defineValue, type Bag } from '../../support/values.js';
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

/** `base` is the file to resolve from where the caller names none. `contained` replaces members. */
export function createModuleBuiltin(
  registry: CommonJsRegistry,
  base: string,
  loader: ModuleLoader,
  contained: Bag | undefined,
): ModuleBuiltin {
  const moduleAt = (filename: string): Module => registry.createModule(filename, undefined);
  const toModule = (parent: unknown): Module =>
    parent instanceof Module
      ? parent
      : moduleAt((parent as Partial<Module> | null)?.filename ?? base);

  // As in Node, it is a plain function, and its modules have no file until they are given one.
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
    // Node's own would load these in the host, past every mock and permission.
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
