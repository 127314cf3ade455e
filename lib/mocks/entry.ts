import { createView } from '../environment/realm/view.js';
import type { AdaptedRequest, FactoryTools } from '../options/mock.js';
import { gloveboxError } from '../support/errors.js';
import { isNamespace, isObject, type AnyFunction, type Bag, type Key } from '../support/values.js';
import { Shield, type Owner } from './overlay.js';

/** The module that a mock replaces, as the loader provides it. */
export interface RealModule extends AdaptedRequest {
  /** The specifier as the importer wrote it. */
  specifier: string;
  /** The exports as sandboxed code would get them, under its permissions. */
  load(): unknown;
  /** The exports with no permissions applied, for reading their shape. */
  inspect(): unknown;
  /** Whether the module is CommonJS that is still running, so that its exports may grow. */
  isLoading(): boolean;
  /** Whether the exports are the host's: those of a builtin or of a shared module. */
  isHosts(): boolean;
  require: FactoryTools['require'];
}

/** One key of `requires`, with the flags that every kind of mock has. */
export interface MockKey {
  key: string;
  isPerCall: boolean;
  isVirtual: boolean;
  isDirect: boolean;
  /** The file that the key resolves from. */
  base: string;
  /** A scope has made the mock, so the test may hold it before any module asks for it. */
  isOfScope: boolean;
}

/** One key of `requires`, in one sandbox. Each kind of mock is a subclass. */
export abstract class MockEntry implements MockKey {
  readonly key: string;
  readonly isPerCall: boolean;
  readonly isVirtual: boolean;
  readonly isDirect: boolean;
  readonly base: string;
  readonly isOfScope: boolean;
  /** The key has a `*`, and is matched against specifiers. */
  readonly isPattern: boolean;
  isUsed = false;
  /** The first error for a member that the mock lacks, which the code under test may have caught. */
  miss: Error | undefined;
  /** The real module must have run before the mock can be made. */
  readonly needsReal: boolean = false;
  /** The mock never uses the real module, so the request need not be resolved. */
  readonly ignoresReal: boolean = false;
  /** A name that the mock lacks cannot be imported. */
  readonly isClosed: boolean = false;

  constructor({ key, isPerCall, isVirtual, isDirect, base, isOfScope }: MockKey) {
    this.key = key;
    this.isPerCall = isPerCall;
    this.isVirtual = isVirtual;
    this.isDirect = isDirect;
    this.base = base;
    this.isOfScope = isOfScope;
    this.isPattern = key.includes('*');
  }

  /** Whether the mock is a factory that may read this member of its argument. */
  mayUseTool?(name: keyof FactoryTools): boolean;

  /** Whether the mock is a factory that mentions `original`, and so is likely to load it. */
  namesOriginal?(): boolean;

  abstract valueFor(findReal: () => RealModule): unknown;
}

/** A mock that is made from the real module's exports: `partial`, `auto` or `spy`. */
export abstract class DerivedMock extends MockEntry {
  override readonly needsReal = true;
  /** Whether the real exports were the namespace of an ES module. */
  isOfNamespace = false;
  /** By the real module, because a package can have one file for `require` and another for `import`. */
  readonly #made = new Map<string, unknown>();
  /** The view given out in a cycle, which is also the final one if the exports stay the same object. */
  #view: { exports: unknown; view: unknown; shield: Shield | undefined } | undefined;
  /** What the test has assigned through a scope's handle before the real module had loaded. */
  readonly #earlyWrites = new Map<Key, unknown>();
  /** For each member of a namespace that the test has written to, what it was before. */
  readonly #originals = new Map<Key, unknown>();
  #required: unknown;

  get isMade(): boolean {
    return this.#made.size > 0;
  }

  valueFor(findReal: () => RealModule): unknown {
    const real = findReal();
    if (this.#made.has(real.id)) return this.#made.get(real.id);
    // The test has one handle, whose stubs must serve both files of a dual package.
    if (this.isOfScope && this.isMade) {
      const [first] = this.#made.values();
      return this.isOfNamespace && !real.isImport
        ? (this.#required ??= this.#asRequired(first as Bag))
        : first;
    }
    // In a cycle, the real module's own dependencies get a mock of it as far as it has loaded.
    const exports = real.inspect();
    const isWhole = !real.isLoading();
    const value = this.derive(exports, real, isWhole);
    this.isOfNamespace = isNamespace(exports);
    if (isObject(value)) {
      for (const [key, written] of this.#earlyWrites)
        this.write(value, key, () => Reflect.set(value, key, written));
    }
    if (isWhole) {
      this.#earlyWrites.clear();
      this.#made.set(real.id, value);
    }
    return value;
  }

  /** The member that a handle gives without the real module, if the mock has one of its own. */
  ownMember(key: Key): { value: unknown } | undefined {
    return this.#earlyWrites.has(key) ? { value: this.#earlyWrites.get(key) } : undefined;
  }

  /** The member that a handle gives. The test may write to it. */
  memberForTest(value: Bag, key: Key): unknown {
    const shield = this.#view?.shield;
    return shield ? shield.readForTest(value, key) : value[key];
  }

  /** Keeps an assignment through a handle until the mock is made. */
  writeLater(key: Key, value: unknown): void {
    this.#earlyWrites.set(key, value);
  }

  /** Carries out a handle's change to one member of the mock's `value`. */
  write(value: Bag, key: Key, change: () => boolean): boolean {
    if (key === 'default' && !this.isOfNamespace && !(key in value)) {
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `Cannot replace 'default' through the handle on '${this.key}': its default export is the module itself. Replace its members, or write scope.mock(id, value).`,
      );
    }
    if (this.isOfNamespace && !this.#originals.has(key))
      this.#originals.set(key, this.memberForTest(value, key));
    return change();
  }

  protected abstract derive(exports: unknown, real: RealModule, isWhole: boolean): unknown;

  protected viewOf(real: RealModule, create: (exports: unknown, owner: Owner) => unknown): unknown {
    const exports = real.load();
    if (!this.#view || this.#view.exports !== exports) {
      const isBuiltin = real.id.startsWith('node:');
      const shield =
        this.isOfScope && real.isHosts() ? new Shield(this.key, exports, isBuiltin) : undefined;
      this.#view = { exports, shield, view: create(exports, { isBuiltin, shield }) };
    }
    return this.#view.view;
  }

  /**
   * The CommonJS file of a dual package exports what its ES module has as the default, with the names on it.
   * Where both have a name, the default's serves until the test replaces the named export.
   */
  #asRequired(namespace: Bag): unknown {
    const main = namespace.default;
    if (!isObject(main)) return namespace;
    const isReplaced = (key: Key): boolean =>
      this.ownMember(key) !== undefined ||
      (this.#originals.has(key) && this.#originals.get(key) !== namespace[key]);
    const current = (): Bag => Object(namespace.default) as Bag;
    return createView(main, {
      read: (key) =>
        (key !== 'default' && key in current() && !isReplaced(key) ? current() : namespace)[key],
      call: (self, args) => Reflect.apply(namespace.default as AnyFunction, self, args),
    });
  }
}
