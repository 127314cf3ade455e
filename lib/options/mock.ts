import { argumentError, checkFunction, gloveboxError } from '../support/errors.js';
import { intendedKeys, isObject, type AnyFunction } from '../support/values.js';
import type { Untyped } from './types.js';

/** What a `mock.factory` function is given. */
export interface FactoryTools<T = Untyped> {
  /** The real module's exports. It is loaded, in the sandbox, when this is first read. */
  readonly original: T;
  /** The specifier as the importer wrote it, which shows what a key with `*` has matched. */
  readonly id: string;
  /** Loads into the sandbox, resolving from the module under test. */
  readonly require: <U = Untyped>(id: string) => U;
}

/** @internal */
export type MockRecipe =
  | { kind: 'value'; value: unknown }
  | { kind: 'partial'; overrides: object }
  | { kind: 'auto'; makeStub: (() => unknown) | undefined }
  | { kind: 'deep'; makeStub: (() => unknown) | undefined }
  | { kind: 'spy'; makeSpy: (fn: AnyFunction) => unknown }
  | { kind: 'factory'; factory: (tools: FactoryTools) => unknown }
  | { kind: 'adapter'; adapter: Adapter }
  | { kind: 'missing' };

/** @internal A mock that follows the rules of proxyquire or esmock. */
export interface Adapter {
  /** Runs at each `require`, and once for all imports. */
  make(request: AdaptedRequest): unknown;
  needsReal: boolean;
  /** A name that the mock lacks cannot be imported. */
  isClosed?: boolean;
}

/** @internal */
export interface AdaptedRequest {
  /** A real path or `node:name`, or else the specifier made absolute. */
  id: string;
  isImport: boolean;
  /** The real module's exports. */
  load(): unknown;
}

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

/** Any of a module's members. Where the module has no type, any object will do. */
type Overrides<T> = unknown extends T ? object : { [K in keyof T]?: T[K] | Mock };

/** Each function among a module's members, or the module if it is one. */
type FunctionOf<T> = unknown extends T
  ? Untyped
  : Extract<T | T[keyof T], CallableFunction | NewableFunction>;

/** One `makeStub` serves every function of the module, so no signature can be required of it. */
type StubFor<T> = unknown extends T ? unknown : CallableFunction;

const descriptions = new WeakMap<object, MockDescription>();

/** @internal Whether a `mock.*` function made the value. */
export const isMock = (value: unknown): boolean => descriptions.has(value as object);

/** @internal */
export const describeMock = (value: unknown): MockDescription =>
  descriptions.get(value as object) ?? ordinary({ kind: 'value', value });

const ordinary = (recipe: MockRecipe): MockDescription => ({
  recipe,
  isVirtual: false,
  isDirect: false,
});

function create(description: MockDescription): Mock {
  const token = Object.freeze({ mock: description.recipe.kind }) as unknown as Mock;
  descriptions.set(token, description);
  return token;
}

/** @internal The mock is virtual, so its key need not resolve. */
export const adapterMock = (adapter: Adapter, isDirect: boolean): Mock =>
  create({ recipe: { kind: 'adapter', adapter }, isVirtual: true, isDirect });

/** Makes values for `requires` that do more than stand in for a module. */
export const mock = Object.freeze({
  /** The real module with some members replaced. A member may be a partial mock too. */
  partial<T = unknown>(overrides: NoInfer<Overrides<T>>): Mock {
    if (!isObject(overrides) || isMock(overrides)) {
      throw argumentError('overrides', 'an object with the members to replace', overrides);
    }
    if (typeof overrides === 'function' && intendedKeys(overrides).length === 0) {
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        'mock.partial lays members over the real module, and this function or class has none, so ' +
          'the real one would run. To replace the module, give the function itself as the mock. ' +
          'To replace a default export, write mock.partial({ default: fn }).',
      );
    }
    return create(ordinary({ kind: 'partial', overrides }));
  },

  /** The real module's shape, each function a stub from `makeStub`, such as `sinon.stub`. */
  auto<T = unknown>(makeStub?: () => StubFor<NoInfer<T>>): Mock {
    if (makeStub !== undefined) checkFunction('makeStub', makeStub);
    return create(ordinary({ kind: 'auto', makeStub }));
  },

  /** Each member, to any depth, is a stub from `makeStub`. The real module never runs. */
  deep(makeStub?: () => unknown): Mock {
    if (makeStub !== undefined) checkFunction('makeStub', makeStub);
    return create(ordinary({ kind: 'deep', makeStub }));
  },

  /** The real module, each function wrapped by `makeSpy`, such as `sinon.spy`. */
  spy<T = Untyped>(makeSpy: (fn: FunctionOf<NoInfer<T>>) => unknown): Mock {
    checkFunction('makeSpy', makeSpy);
    return create(ordinary({ kind: 'spy', makeSpy: makeSpy as (fn: AnyFunction) => unknown }));
  },

  /** The result of `factory`, which runs once in each sandbox, at first use. It may be `async` for an import. */
  factory<T = Untyped>(factory: (tools: FactoryTools<T>) => unknown): Mock {
    checkFunction('factory', factory);
    return create(ordinary({ kind: 'factory', factory }));
  },

  /** Makes each request fail as if the module were not installed. */
  missing(): Mock {
    return create(ordinary({ kind: 'missing' }));
  },

  /** The mocked module need not exist. `value` is a plain mock or a `mock.*` value. */
  virtual(value: unknown): Mock {
    return create({ ...describeMock(value), isVirtual: true });
  },

  /** Only the module under test sees the mock. `value` is a plain mock or a `mock.*` value. */
  direct(value: unknown): Mock {
    return create({ ...describeMock(value), isDirect: true });
  },
});
