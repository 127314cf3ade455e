import { mentions } from '../../../transformers/scan/names.js';
import { isModuleNamespaceObject, isProxy, withCleanup } from '../../host/captured.js';
import { TIMEOUT_CODE } from '../../host/helper-context.js';
import {
  describeMock,
  isMock,
  mock,
  type AdaptedRequest,
  type FactoryTools,
  type MockRecipe,
} from '../../options/mock.js';
import {
  codeOf,
  gloveboxError,
  isStackOverflow,
  messageOf,
  optionError,
} from '../../support/errors.js';
import { isPlainObject, sourceOf, type Bag } from '../../support/values.js';
import { AutoMock } from './auto.js';
import { checkOverrides, partialMock } from './partial.js';
import { spyMock } from './spy.js';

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

/** A proxy is left alone, as it may record or refuse each question. */
const isPlainData = (value: unknown): value is Bag =>
  !isProxy(value) && isPlainObject(value) && !isModuleNamespaceObject(value);

/** One key of `requires`, in one sandbox. */
export class MockEntry {
  isUsed = false;
  readonly isVirtual: boolean;
  readonly isDirect: boolean;
  /** Its key has a `*`, and so matches specifiers. */
  readonly isPattern: boolean;
  readonly kind: MockRecipe['kind'];
  readonly #requires: Bag;
  readonly #given: unknown;
  readonly #recipe: MockRecipe;
  /** By the real module: a package can have one file for `require` and another for `import`. */
  #made: Map<string, unknown> | undefined;
  #isChecked = false;
  #auto: AutoMock | undefined;
  /** The view given out in a cycle, which is also the final one if the exports stay. */
  #view: { exports: unknown; view: unknown } | undefined;
  /** The modules that its factory is running for. */
  #running: Set<string> | undefined;

  constructor(
    readonly key: string,
    requires: Bag,
    readonly isPerCall: boolean,
  ) {
    const given = requires[key];
    if (given === mock.auto || given === mock.spy || given === mock.missing) {
      const name = `mock.${(given as () => unknown).name}`;
      throw optionError(`The option "requires" has ${name} itself for '${key}'. Write ${name}().`);
    }
    const { recipe, isVirtual, isDirect } = describeMock(given);
    this.#requires = requires;
    this.#given = given;
    this.#recipe = recipe;
    this.kind = recipe.kind;
    this.isVirtual = isVirtual;
    this.isDirect = isDirect;
    this.isPattern = key.includes('*');
  }

  /** Whether the real module must have run before the mock can be made. */
  get needsReal(): boolean {
    if (this.#recipe.kind === 'adapter') return this.#recipe.adapter.needsReal;
    return this.kind === 'partial' || this.kind === 'auto' || this.kind === 'spy';
  }

  /** Whether a name that it lacks cannot be imported. */
  get isClosed(): boolean {
    return this.#recipe.kind === 'adapter' && this.#recipe.adapter.isClosed === true;
  }

  /** Whether the real module may run for it. */
  get mayUseReal(): boolean {
    return this.needsReal || this.kind === 'factory' || this.kind === 'adapter';
  }

  /** Whether it is a factory whose text names that one of its tools. */
  mentionsTool(name: keyof FactoryTools): boolean {
    return this.#recipe.kind === 'factory' && mentions(sourceOf(this.#recipe.factory), name);
  }

  valueFor(findReal: () => RealModule): unknown {
    const recipe = this.#recipe;
    if (recipe.kind === 'value') {
      // sandboxed-module reads the caller's object at each request, and tests change it in between.
      const isPlain = Object.is(recipe.value, this.#given) && this.key in this.#requires;
      if (!this.#isChecked) this.#refuseMockMembers(recipe.value);
      return isPlain ? this.#requires[this.key] : recipe.value;
    }
    const made = (this.#made ??= new Map());
    const real = findReal();
    if (recipe.kind === 'factory') {
      const id = this.isPattern ? real.id : '';
      if (!made.has(id)) made.set(id, this.#runFactory(recipe.factory, real, id));
      return made.get(id);
    }
    // It comes this far only in the place of a module that has failed, and fails as that did.
    if (recipe.kind === 'missing') return real.load();
    if (recipe.kind === 'adapter' && !real.isImport) return recipe.adapter.make(real);
    if (made.has(real.id)) return made.get(real.id);
    if (recipe.kind === 'adapter') return made.set(real.id, recipe.adapter.make(real)).get(real.id);

    // In a cycle, the real module's own dependencies get a mock of it as far as it has loaded.
    const exports = real.inspect();
    const isWhole = !real.isLoading();
    let value: unknown;
    if (recipe.kind === 'auto') {
      value = (this.#auto ??= new AutoMock(this.key, recipe.makeStub)).of(exports);
    } else if (recipe.kind === 'spy') {
      const { key } = this;
      value = this.#viewOf(real, (exports, isBuiltin) =>
        spyMock(exports, recipe.makeSpy, { key, isBuiltin }),
      );
    } else {
      if (isWhole) checkOverrides(recipe.overrides, exports, this.key);
      value = this.#viewOf(real, (exports, isBuiltin) =>
        partialMock(exports, recipe.overrides, isBuiltin),
      );
    }
    if (isWhole) made.set(real.id, value);
    return value;
  }

  #viewOf(real: RealModule, create: (exports: unknown, isBuiltin: boolean) => unknown): unknown {
    const exports = real.load();
    if (!this.#view || this.#view.exports !== exports) {
      this.#view = { exports, view: create(exports, real.id.startsWith('node:')) };
    }
    return this.#view.view;
  }

  #refuseMockMembers(value: unknown): void {
    for (const name of isPlainData(value) ? Object.keys(value) : []) {
      if (!isMock(Object.getOwnPropertyDescriptor(value, name)!.value)) continue;
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `The mock for '${this.key}' has a mock.* value as its '${name}'. Only mock.partial can ` +
          `be nested, and only in another: mock.partial({ ${name}: mock.partial({ … }) }).`,
      );
    }
    this.#isChecked = true;
  }

  #runFactory(factory: (tools: FactoryTools) => unknown, real: RealModule, id: string): unknown {
    const { key } = this;
    const running = (this.#running ??= new Set());
    if (running.has(id)) {
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `The factory for '${key}' requires '${key}' itself, directly or through another module. ` +
          'For the real module, use the "original" that the factory is given. ' +
          'If that is part of a cycle, wrap the factory in mock.direct().',
      );
    }
    const tools = {
      get original() {
        return real.load();
      },
      id: real.specifier,
      require: real.require,
    };
    running.add(id);
    try {
      return withCleanup(
        () => factory(tools),
        () => running.delete(id),
      );
    } catch (error) {
      const code = String(codeOf(error));
      if (/^ERR_GLOVEBOX_/.test(code) || code === TIMEOUT_CODE || isStackOverflow(error))
        throw error;
      const hint =
        code === 'ERR_REQUIRE_ASYNC_MODULE'
          ? '\nA factory cannot wait for a module. mock.partial can.'
          : '';
      const message = `The factory for '${key}' threw: ${messageOf(error)}${hint}`;
      throw gloveboxError('ERR_GLOVEBOX_MOCK', message, error);
    }
  }
}
