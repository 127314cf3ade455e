import { fileURLToPath, path } from '../../host/captured.js';
import { NodeModule } from '../../host/node-internals.js';
import { describe, nodeError } from '../../support/errors.js';
import { defineValue, type Bag } from '../../support/values.js';
import type { ModuleLoader } from '../run/module-loader.js';
import { Module, type ModuleOwner } from './module.js';

/** The parts of `node:module` that load modules, and so must be the sandbox's own. */
export interface ModuleBuiltin extends Bag {
  prototype: object;
  _load(id: unknown, parent: unknown, isMain: boolean): unknown;
  _resolveFilename(id: string, parent: unknown, isMain?: boolean, options?: unknown): string;
}

export interface Registry extends ModuleOwner {
  readonly cache: object;
  /** `require`, past any patch to `_load`. */
  load(id: unknown, parent: Module): unknown;
  resolve(id: unknown, parent: Module, options?: unknown): string;
  createModule(filename: string, parent: unknown): Module;
  variable(module: Module, name: string): unknown;
}

/** `base` is the file to resolve from where the caller names none. */
export function createModuleBuiltin(
  registry: Registry,
  base: string,
  loader: ModuleLoader,
): ModuleBuiltin {
  const moduleAt = (filename: string): Module => registry.createModule(filename, undefined);
  const toModule = (parent: unknown): Module =>
    parent instanceof Module
      ? parent
      : moduleAt((parent as Partial<Module> | null)?.filename ?? base);

  // As in Node, it is a plain function, and its modules have no file until they are given one.
  function Builtin(this: Module, id = '', parent?: unknown): void {
    Object.assign(this, new Module(registry, id, undefined, {}), { filename: null, parent });
    delete this.paths;
    if (parent instanceof Module) parent.children.push(this);
  }
  Object.setPrototypeOf(Builtin.prototype, Module.prototype);
  Object.defineProperty(Builtin, 'name', { value: 'Module' });

  const members: Bag = {
    ...NodeModule,
    wrap: NodeModule.wrap,
    wrapper: NodeModule.wrapper,
    Module: Builtin,
    _cache: registry.cache,
    _load: (id: unknown, parent: unknown) => registry.load(id, toModule(parent)),
    _resolveFilename: (id: unknown, parent: unknown, _isMain: unknown, options: unknown) =>
      registry.resolve(id, toModule(parent), options),
    syncBuiltinESMExports() {
      NodeModule.syncBuiltinESMExports();
      loader.syncBuiltins();
    },
    createRequire: (given: unknown) => registry.variable(moduleAt(requireBase(given)), 'require'),
  };
  for (const [key, value] of Object.entries(members)) defineValue(Builtin, key, value);
  return Builtin as unknown as ModuleBuiltin;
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
