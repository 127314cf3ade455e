import { codeOf, gloveboxError, isStackOverflow, messageOf } from '../errors.js';
import { withCleanup } from '../host/captured.js';
import type { Bag } from '../values.js';
import { autoMock } from './auto.js';
import { describeMock, type FactoryTools, type MockRecipe } from './mock.js';
import { checkOverrides, partialMock } from './partial.js';

/** The loader's part in making a mock: the module that it stands for. */
export interface RealModule {
  id: string;
  /** The exports as sandboxed code would get them, under its permissions. */
  load(): unknown;
  /** The exports whole, for reading their shape. */
  inspect(): unknown;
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
  #isMaking = false;

  constructor(
    readonly key: string,
    requires: Bag,
    readonly isPerCall: boolean,
  ) {
    const { recipe, isVirtual, isDirect } = describeMock((this.#given = requires[key]));
    [this.#requires, this.#recipe, this.kind] = [requires, recipe, recipe.kind];
    [this.isVirtual, this.isDirect] = [isVirtual, isDirect];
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
    const real = findReal();
    const id = recipe.kind === 'factory' ? '' : real.id;
    const made = (this.#made ??= new Map());
    if (made.has(id)) return made.get(id);
    // The real module's own dependencies have come back to it, and get it as far as it has loaded.
    if (this.#isMaking) return this.#make(recipe, real);

    this.#isMaking = true;
    const value = withCleanup(
      () =>
        recipe.kind === 'factory'
          ? this.#runFactory(recipe.factory, real)
          : this.#make(recipe, real),
      () => (this.#isMaking = false),
    );
    if (recipe.kind === 'partial') checkOverrides(recipe.overrides, real.inspect(), this.key);
    made.set(id, value);
    return value;
  }

  #make(recipe: MockRecipe, real: RealModule): unknown {
    if (recipe.kind === 'partial') return partialMock(real.load(), recipe.overrides, this.key);
    if (recipe.kind === 'auto') return autoMock(real.inspect(), recipe.makeStub, this.key);
    throw gloveboxError(
      'ERR_GLOVEBOX_MOCK',
      `The factory for '${this.key}' requires '${this.key}' itself, directly or through another ` +
        'module. For the real module, use the "original" that the factory is given.',
    );
  }

  #runFactory(factory: (tools: FactoryTools) => unknown, real: RealModule): unknown {
    try {
      return factory({
        get original() {
          return real.load();
        },
        require: real.require,
      });
    } catch (error) {
      if (/^ERR_GLOVEBOX_/.test(String(codeOf(error))) || isStackOverflow(error)) throw error;
      const message = `The factory for '${this.key}' threw: ${messageOf(error)}`;
      throw gloveboxError('ERR_GLOVEBOX_MOCK', message, error);
    }
  }
}
