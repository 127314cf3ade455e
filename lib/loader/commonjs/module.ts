import { path } from '../../host/captured.js';
import { NodeModule } from '../../host/node-internals.js';
import { nodeModulesFolders } from '../../resolve/specifiers.js';
import { BoundedCache, MIB } from '../../support/bounded-cache.js';

/** What a `module` object needs from the registry that it belongs to. */
export interface ModuleOwner {
  /** The sandbox's own `node:module`. */
  readonly moduleBuiltin: object;
  requireFor(module: Module, id: unknown): unknown;
  /** Loads a file, or the given text as that file, into an existing module. */
  fill(module: Module, filename: string, text?: string): unknown;
  /** What `module.parent` or `require.main` shows for the real module. */
  showParent(parent: unknown, route: string): unknown;
}

// Symbols rather than private fields, which `Module.call(this)` in an old-style subclass cannot add.
export const OWNER = Symbol('owner');
export const PARENT = Symbol('parent');
export const REQUIRE = Symbol('require');

interface Location {
  directory: string;
  paths: readonly string[];
}

const locations = new BoundedCache<Location>(16 * MIB);

/** A file's folder, and the `module.paths` that it starts with. */
export function locationOf(filename: string): Location {
  const known = locations.get(filename);
  if (known) return known;
  const directory = path.dirname(filename);
  return locations.set(filename, { directory, paths: nodeModulesFolders(directory) }, 800);
}

/** The `module` of sandboxed CommonJS. Node's own constructor would tie it to the test's module. */
export class Module {
  declare id: string;
  declare path: string;
  declare exports: unknown;
  declare filename: string | null;
  declare loaded: boolean;
  declare children: Module[];
  declare paths: string[] | undefined;
  declare [OWNER]: ModuleOwner;
  declare [PARENT]: unknown;
  declare [REQUIRE]: unknown;

  constructor(owner: ModuleOwner, id: string, parent: unknown, exports: unknown) {
    const { directory, paths } = locationOf(id);
    this.id = id;
    this.path = directory;
    this.exports = exports;
    this.filename = id;
    this.loaded = false;
    this.children = [];
    this.paths = paths.slice();
    this[OWNER] = owner;
    this[PARENT] = parent;
    this[REQUIRE] = undefined;
    if (parent instanceof Module) parent.children.push(this);
  }

  get parent(): unknown {
    return this[OWNER].showParent(this[PARENT], 'module.parent');
  }

  set parent(parent: unknown) {
    this[PARENT] = parent;
  }

  require(id: unknown): unknown {
    return this[OWNER].requireFor(this, id);
  }

  load(filename: string): void {
    this.filename = filename;
    this.paths = [...locationOf(filename).paths];
    this[OWNER].fill(this, filename);
    this.loaded = true;
  }

  _compile(text: string, filename: string): unknown {
    return this[OWNER].fill(this, filename, text);
  }
}

Object.setPrototypeOf(Module.prototype, NodeModule.prototype);
Object.defineProperty(Module.prototype, 'constructor', {
  configurable: true,
  get(this: Module) {
    return this[OWNER]?.moduleBuiltin ?? Module;
  },
});
