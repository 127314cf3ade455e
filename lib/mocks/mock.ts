import { argumentError, checkFunction } from '../errors.js';
import type { Untyped } from '../options/types.js';
import { isObject } from '../values.js';

/** What a `mock.factory` function is given. */
export interface FactoryTools<T = Untyped> {
  /** The real module's exports. It is loaded, in the sandbox, when this is first read. */
  readonly original: T;
  /** Loads into the sandbox, resolving from the module under test. */
  readonly require: <U = Untyped>(id: string) => U;
}

/** @internal */
export type MockRecipe =
  | { kind: 'value'; value: unknown }
  | { kind: 'partial'; overrides: object }
  | { kind: 'auto'; makeStub: (() => unknown) | undefined }
  | { kind: 'factory'; factory: (tools: FactoryTools) => unknown }
  | { kind: 'missing' };

/** @internal */
export interface MockDescription {
  recipe: MockRecipe;
  isVirtual: boolean;
  isDirect: boolean;
}

declare const brand: unique symbol;

/** A value for `requires` that says how to mock. It holds no state, so loads can share one. */
export interface Mock {
  readonly [brand]: true;
}

/** The members of a module, any of which may be left out. */
export type Overrides<T> = { [K in keyof T]?: T[K] };

const descriptions = new WeakMap<object, MockDescription>();

/** @internal */
export function describeMock(value: unknown): MockDescription {
  const description = isObject(value) ? descriptions.get(value) : undefined;
  return description ?? { recipe: { kind: 'value', value }, isVirtual: false, isDirect: false };
}

function create(description: MockDescription): Mock {
  const token = Object.freeze({ mock: description.recipe.kind }) as unknown as Mock;
  descriptions.set(token, description);
  return token;
}

const fromRecipe = (recipe: MockRecipe): Mock =>
  create({ recipe, isVirtual: false, isDirect: false });

export const mock = Object.freeze({
  /** The real module with some members replaced. A name that it lacks is an error. */
  partial<T = Record<string, unknown>>(overrides: NoInfer<Overrides<T>>): Mock {
    if (!isObject(overrides)) throw argumentError('overrides', 'an object', overrides);
    return fromRecipe({ kind: 'partial', overrides });
  },

  /** The real module's shape, each function a stub from `makeStub`, such as `sinon.stub`. */
  auto(makeStub?: () => unknown): Mock {
    if (makeStub !== undefined) checkFunction('makeStub', makeStub);
    return fromRecipe({ kind: 'auto', makeStub });
  },

  /** The result of `factory`, which runs once in each sandbox, at first use. */
  factory<T = Untyped>(factory: (tools: FactoryTools<T>) => unknown): Mock {
    checkFunction('factory', factory);
    return fromRecipe({ kind: 'factory', factory });
  },

  /** Fails as a module that is not installed does. */
  missing: (): Mock => fromRecipe({ kind: 'missing' }),

  /** This one id need not exist. */
  virtual: (value: unknown): Mock => create({ ...describeMock(value), isVirtual: true }),

  /** Only the module under test sees it. */
  direct: (value: unknown): Mock => create({ ...describeMock(value), isDirect: true }),
});
