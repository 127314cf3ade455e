import type { AdaptedRequest, FactoryTools } from '../options/mock.js';

/** The loader's part in making a mock: the module that it stands for. */
export interface RealModule extends AdaptedRequest {
  /** As the request has it. */
  specifier: string;
  /** The exports as sandboxed code would get them, under its permissions. */
  load(): unknown;
  /** The exports whole, for reading their shape. */
  inspect(): unknown;
  /** Whether it is CommonJS that has started and not finished, so that its exports may grow. */
  isLoading(): boolean;
  require: FactoryTools['require'];
}

/** One key of `requires`, and what the test said of it beside the kind of mock. */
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
  /** Its key has a `*`, and so matches specifiers. */
  readonly isPattern: boolean;
  isUsed = false;
  /** The real module must have run before the mock can be made. */
  readonly needsReal: boolean = false;
  /** The mock never looks at the real module, so that need not be resolved. */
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

  /** Whether it is a factory that can get at this one of its tools. */
  mayUseTool?(name: keyof FactoryTools): boolean;

  /** Whether it is a factory whose text names `original`, and which so is all but sure to load it. */
  namesOriginal?(): boolean;

  abstract valueFor(findReal: () => RealModule): unknown;
}

/** A mock that is made from the real module's exports: `partial`, `auto` or `spy`. */
export abstract class DerivedMock extends MockEntry {
  override readonly needsReal = true;
  /** By the real module: a package can have one file for `require` and another for `import`. */
  readonly #made = new Map<string, unknown>();
  /** The view given out in a cycle, which is also the final one if the exports stay the same object. */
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
