import { flags, NodeModule } from '../../host/node-internals.js';
import { once } from '../../support/values.js';
import type { CommonJsRegistry } from './registry.js';
import { locationOf } from './search-paths.js';

// Symbols rather than private fields, which `Module.call(this)` in an old-style subclass cannot add.
export const OWNER = Symbol('owner');
export const PARENT = Symbol('parent');
export const REQUIRE = Symbol('require');
/** Set once the module has run or thrown: its exports at that time, which is what `import` gets. */
export const OUTCOME = Symbol('outcome');

/** Code may have put any object in `require.cache`. */
export const importedExports = (module: Module): unknown => (module[OUTCOME] ?? module).exports;

const warnOfParent = once(() =>
  process.emitWarning(
    'module.parent is deprecated due to accuracy issues. Please use require.main to find program entry point instead.',
    'DeprecationWarning',
    'DEP0144',
  ),
);

/** The `module` of sandboxed CommonJS. Node's own constructor would tie it to the test's module. */
export class Module {
  declare id: string;
  declare path: string;
  declare exports: unknown;
  declare filename: string | null;
  declare loaded: boolean;
  declare children: Module[];
  declare paths: string[] | undefined;
  declare [OWNER]: CommonJsRegistry;
  declare [PARENT]: unknown;
  declare [REQUIRE]: unknown;
  declare [OUTCOME]: { exports: unknown } | undefined;

  constructor(owner: CommonJsRegistry, id: string, parent: unknown, exports: unknown) {
    this.id = id;
    this.path = locationOf(id).directory;
    this.exports = exports;
    this.filename = id;
    this.loaded = false;
    this.children = [];
    this.paths = owner.requests.pathsFor(id);
    this[OWNER] = owner;
    this[PARENT] = parent;
    this[REQUIRE] = this[OUTCOME] = undefined;
    if (parent instanceof Module) parent.children.push(this);
  }

  get parent(): unknown {
    if (flags.warnsOfPendingDeprecations) warnOfParent();
    return this[OWNER].showParent(this[PARENT], 'module.parent');
  }

  set parent(parent: unknown) {
    if (flags.warnsOfPendingDeprecations) warnOfParent();
    this[PARENT] = parent;
  }

  require(id: unknown): unknown {
    return this[OWNER].requireFor(this, id);
  }

  load(filename: string): void {
    this.filename = filename;
    this.paths = this[OWNER].requests.pathsFor(filename);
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
    return this[OWNER]?.moduleClass ?? Module;
  },
});
