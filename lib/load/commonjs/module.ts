/** The `module` object, and Node's warning for an export that is read too early in a cycle. */
import { isProxy } from '../../host/captured.js';
import { flags, NodeModule } from '../../host/node-internals.js';
import { isObject, once, type Bag } from '../../support/values.js';
import type { CommonJsRegistry } from './registry.js';
import { locationOf } from './requests.js';

// Symbols rather than private fields, which `Module.call(this)` in an old-style subclass cannot add.
const OWNER = Symbol('owner');
export const PARENT = Symbol('parent');
export const REQUIRE = Symbol('require');
/** The exports at the moment when the module finished or threw, which is what `import` gets. */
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

/** The real prototypes of the exports that `watchExports` is watching. */

const originals = new WeakMap<object, object>();
const watchers = new WeakSet<object>();

/** Each warning is shown once: Node runs a file once, but a suite loads it for every test. */
const warned = new Set<string>();

function warn(filename: string, key: string | symbol): undefined {
  const name = String(key);
  if (name === '__esModule' || warned.has(`${filename}\0${name}`)) return;
  warned.add(`${filename}\0${name}`);
  process.emitWarning(
    `Accessing non-existent property '${name}' of module exports inside circular dependency`,
  );
}

/** Warns when a cycle reads a missing export. As in Node, only a plain object is watched. */
export function watchExports(exports: unknown, filename: string): void {
  if (!isObject(exports) || originals.has(exports) || isProxy(exports)) return;
  const prototype = Object.getPrototypeOf(exports) as Bag | null;
  if (!prototype || !Object.hasOwn(prototype, 'isPrototypeOf') || exports.__esModule) return;
  const watcher = new Proxy(Object.create(prototype) as Bag, {
    get: (target, key, receiver) =>
      key in target ? Reflect.get(target, key, receiver) : warn(filename, key),
  });
  if (!Reflect.setPrototypeOf(exports, watcher)) return;
  originals.set(exports, prototype);
  watchers.add(watcher);
}

/** Restores the prototype once the module has run. */
export function unwatchExports(exports: unknown): void {
  const prototype = originals.get(exports as object);
  if (!prototype) return;
  originals.delete(exports as object);
  if (watchers.has(Object.getPrototypeOf(exports) as object))
    Reflect.setPrototypeOf(exports as object, prototype);
}
