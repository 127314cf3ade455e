import { describe, nodeError } from '../../errors.js';
import { fileURLToPath, path } from '../../host/captured.js';
import { NodeModule } from '../../host/node-internals.js';
import { defineValue, type Bag } from '../../values.js';
import { Module, place, type ModuleOwner } from './module.js';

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
  createRequire(module: Module): unknown;
}

/** `base` is the file to resolve from where the caller names none. */
export function createModuleBuiltin(registry: Registry, base: string): ModuleBuiltin {
  const moduleAt = (filename: string): Module => place(new Builtin(filename), filename);
  const toModule = (parent: unknown): Module =>
    parent instanceof Module
      ? parent
      : moduleAt((parent as Partial<Module> | null)?.filename ?? base);

  class Builtin extends Module {
    constructor(id = '', parent?: unknown) {
      super(registry, id, parent, {});
    }
  }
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
    createRequire: (given: unknown) => registry.createRequire(moduleAt(requireBase(given))),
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
