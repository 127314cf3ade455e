import { withCleanup } from '../../host/captured.js';
import { TIMEOUT_CODE } from '../../host/helper-context.js';
import { describeMock, mock, type FactoryTools, type MockRecipe } from '../../options/mock.js';
import {
  codeOf,
  gloveboxError,
  isStackOverflow,
  messageOf,
  optionError,
} from '../../support/errors.js';
import type { Bag } from '../../support/values.js';
import { AutoMock } from './auto.js';
import { checkOverrides, partialMock } from './partial.js';

/** The loader's part in making a mock: the module that it stands for. */
export interface RealModule {
  id: string;
  /** The exports as sandboxed code would get them, under its permissions. */
  load(): unknown;
  /** The exports whole, for reading their shape. */
  inspect(): unknown;
  /** Whether it is CommonJS that has started and not finished, so that its exports may grow. */
  isLoading(): boolean;
  require: FactoryTools['require'];
}

/** One key of `requires`, in one sandbox. */
export class MockEntry {
  isUsed = false;
  readonly isVirtual: boolean;
  readonly isDirect: boolean;
  readonly kind: MockRecipe['kind'];
  readonly #requires: Bag;
  readonly #given: unknown;
  readonly #recipe: MockRecipe;
  /** By the real module: a package can have one file for `require` and another for `import`. */
  #made: Map<string, unknown> | undefined;
  #auto: AutoMock | undefined;
  /** The partial mock given out in a cycle, which is also the final one if the exports stay. */
  #partial: { exports: unknown; view: unknown } | undefined;
  #isFactoryRunning = false;

  constructor(
    readonly key: string,
    requires: Bag,
    readonly isPerCall: boolean,
  ) {
    const given = requires[key];
    if (given === mock.auto || given === mock.missing) {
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
  }

  /** Whether the real module must have run before the mock can be made. */
  get needsReal(): boolean {
    return this.kind === 'partial' || this.kind === 'auto';
  }

  valueFor(findReal: () => RealModule): unknown {
    const recipe = this.#recipe;
    if (recipe.kind === 'value') {
      // sandboxed-module reads the caller's object at each request, and tests change it in between.
      const isPlain = Object.is(recipe.value, this.#given) && this.key in this.#requires;
      return isPlain ? this.#requires[this.key] : recipe.value;
    }
    const made = (this.#made ??= new Map());
    if (recipe.kind === 'factory') {
      if (!made.has('')) made.set('', this.#runFactory(recipe.factory, findReal()));
      return made.get('');
    }
    const real = findReal();
    // It comes this far only in the place of a module that has failed, and fails as that did.
    if (recipe.kind === 'missing') return real.load();
    if (made.has(real.id)) return made.get(real.id);

    // In a cycle, the real module's own dependencies get a mock of it as far as it has loaded.
    const exports = real.inspect();
    const isWhole = !real.isLoading();
    let value: unknown;
    if (recipe.kind === 'auto') {
      value = (this.#auto ??= new AutoMock(this.key, recipe.makeStub)).of(exports);
    } else {
      if (isWhole) checkOverrides(recipe.overrides, exports, this.key);
      value = this.#partialOf(real, recipe.overrides);
    }
    if (isWhole) made.set(real.id, value);
    return value;
  }

  #partialOf(real: RealModule, overrides: object): unknown {
    const exports = real.load();
    if (!this.#partial || this.#partial.exports !== exports) {
      const view = partialMock(exports as Bag, overrides, real.id.startsWith('node:'));
      this.#partial = { exports, view };
    }
    return this.#partial.view;
  }

  #runFactory(factory: (tools: FactoryTools) => unknown, real: RealModule): unknown {
    const { key } = this;
    if (this.#isFactoryRunning) {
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
      require: real.require,
    };
    this.#isFactoryRunning = true;
    try {
      return withCleanup(
        () => factory(tools),
        () => (this.#isFactoryRunning = false),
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
