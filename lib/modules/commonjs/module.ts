import { BoundedCache, MIB } from '../../bounded-cache.js';
import { path } from '../../host/captured.js';
import { NodeModule } from '../../host/node-internals.js';
import { nodeModulesFolders } from '../resolve/specifiers.js';

/** What a `module` object needs from the registry that it belongs to. */
export interface ModuleOwner {
  /** The sandbox's own `node:module`. */
  readonly moduleBuiltin: object;
  requireFor(module: Module, id: unknown): unknown;
  /** Loads a file, or the given text as that file, into an existing module. */
  fill(module: Module, filename: string, text?: string): unknown;
  /** What `module.parent` shows for the real parent. */
  showParent(parent: unknown): unknown;
}

const folders = new BoundedCache<string[]>(4 * MIB);

export function defaultPaths(directory: string): readonly string[] {
  return folders.get(directory) ?? folders.set(directory, nodeModulesFolders(directory), 1000);
}

/** The `module` of sandboxed CommonJS. Node's own constructor would tie it to the test's module. */
export class Module {
  id: string;
  path: string;
  exports: unknown;
  filename: string | null = null;
  loaded = false;
  children: Module[] = [];
  paths: string[] | undefined;
  readonly #owner: ModuleOwner;
  #parent: unknown;

  constructor(owner: ModuleOwner, id: string, parent: unknown, exports: unknown) {
    this.id = id;
    this.path = path.dirname(id);
    this.exports = exports;
    this.#owner = owner;
    this.#parent = parent;
    if (parent instanceof Module) parent.children.push(this);
  }

  static parentOf(module: Module): unknown {
    return module.#parent;
  }

  static ownerOf(module: Module): ModuleOwner {
    return module.#owner;
  }

  get parent(): unknown {
    return this.#owner.showParent(this.#parent);
  }

  set parent(parent: unknown) {
    this.#parent = parent;
  }

  require(id: unknown): unknown {
    return this.#owner.requireFor(this, id);
  }

  load(filename: string): void {
    place(this, filename);
    this.#owner.fill(this, filename);
    this.loaded = true;
  }

  _compile(text: string, filename: string): unknown {
    return this.#owner.fill(this, filename, text);
  }
}

Object.setPrototypeOf(Module.prototype, NodeModule.prototype);
Object.defineProperty(Module.prototype, 'constructor', {
  configurable: true,
  get(this: Module) {
    return this instanceof Module ? Module.ownerOf(this).moduleBuiltin : Module;
  },
});

export function place(module: Module, filename: string): Module {
  module.filename = filename;
  module.paths = [...defaultPaths(filename === module.id ? module.path : path.dirname(filename))];
  return module;
}
