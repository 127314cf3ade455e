import type { AdaptedRequest, FactoryTools } from '../options/mock.js';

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
  require: FactoryTools['require'];
}

/** One key of `requires`, with the flags that every kind of mock has. */
export interface MockKey {
  key: string;
  isPerCall: boolean;
  isVirtual: boolean;
  isDirect: boolean;
}

/** One key of `requires`, in one sandbox. Each kind of mock is a subclass. */
export abstract class MockEntry implements MockKey {
  readonly key: string;
  readonly isPerCall: boolean;
  readonly isVirtual: boolean;
  readonly isDirect: boolean;
  /** The key has a `*`, and is matched against specifiers. */
  readonly isPattern: boolean;
  isUsed = false;
  /** The real module must have run before the mock can be made. */
  readonly needsReal: boolean = false;
  /** The mock never uses the real module, so the request need not be resolved. */
  readonly ignoresReal: boolean = false;
  /** A name that the mock lacks cannot be imported. */
  readonly isClosed: boolean = false;

  constructor({ key, isPerCall, isVirtual, isDirect }: MockKey) {
    this.key = key;
    this.isPerCall = isPerCall;
    this.isVirtual = isVirtual;
    this.isDirect = isDirect;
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
  /** Keyed by the real module's id: a package may have one file for `require`, one for `import`. */
  readonly #made = new Map<string, unknown>();
  /** The view returned during a cycle. It is reused unless `module.exports` is reassigned. */
  #view: { exports: unknown; view: unknown } | undefined;

  valueFor(findReal: () => RealModule): unknown {
    const real = findReal();
    if (this.#made.has(real.id)) return this.#made.get(real.id);
    // In a cycle, the real module's own dependencies get a mock of it as far as it has loaded.
    const exports = real.inspect();
    const isWhole = !real.isLoading();
    const value = this.derive(exports, real, isWhole);
    if (isWhole) this.#made.set(real.id, value);
    return value;
  }

  protected abstract derive(exports: unknown, real: RealModule, isWhole: boolean): unknown;

  protected viewOf(
    real: RealModule,
    create: (exports: unknown, isBuiltin: boolean) => unknown,
  ): unknown {
    const exports = real.load();
    if (!this.#view || this.#view.exports !== exports) {
      this.#view = { exports, view: create(exports, real.id.startsWith('node:')) };
    }
    return this.#view.view;
  }
}
