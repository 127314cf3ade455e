/**
 * The types of `inject.scope`: what a mock of a module may be, and what its handle has. `T` is the
 * real thing, `V` what the test gave for it, and `S` the type of a stub. Stubs are known by their
 * shape, so that no stub library need be installed. `fixtures/api/types` pins all of it.
 */
import type { Mock } from '../options/mock.js';
import type { Importing, ModuleRequest, Untyped } from '../options/types.js';

type Fn = (...args: Untyped[]) => Untyped;
type Class = abstract new (...args: Untyped[]) => unknown;
type Primitive = string | number | boolean | bigint | symbol | null | undefined;

/** An object literal's type fits this, and a function, a class or an instance does not. */
type Literal = Record<string, unknown>;

/** Objects whose methods are no stubs. */
type Data =
  | readonly unknown[]
  | Date
  | RegExp
  | Error
  | PromiseLike<unknown>
  | ReadonlyMap<unknown, unknown>
  | ReadonlySet<unknown>
  | ArrayBufferView;

// Functions

/**
 * `[parameters, result]` for each of a function's last six overloads, or for a constructor. `| Fn`
 * lets a generic function through, which need not fit what has been inferred from it.
 */
type Overloads<F> = F extends
  | Fn
  | {
      (...args: infer A1): infer R1;
      (...args: infer A2): infer R2;
      (...args: infer A3): infer R3;
      (...args: infer A4): infer R4;
      (...args: infer A5): infer R5;
      (...args: infer A6): infer R6;
    }
  ? [A1, R1] | [A2, R2] | [A3, R3] | [A4, R4] | [A5, R5] | [A6, R6]
  : F extends abstract new (...args: infer A) => infer R
    ? [A, R | void]
    : never;

/** One list for all overloads, as TypeScript infers no parameters from a union of signatures. */
type Arguments<F, A extends unknown[] = Overloads<F>[0]> = F extends (
  ...args: infer Last
) => unknown
  ? [A] extends [Last]
    ? Last
    : [A[0], A[1], A[2], A[3], ...Untyped[]]
  : A;

type Result<F> = Like<Overloads<F>[1]>;

/** Unlike a function, a method is met by one with narrower parameters: a `string` for a `PathLike`. */
type Method<A extends unknown[], R> = { method(...args: A): R }['method'];

type Signature<F> = Method<Arguments<F>, Result<F>>;

// What a mock may be

/** A stub of sinon, or one of Jest, Vitest or node:test. */
type AnyStub = { callCount: number } | { mock: { calls: unknown } };

/**
 * A stub with no implementation fits any function, though its type may say otherwise: `jest.fn()`
 * gives `unknown`, and node:test's `mock.fn()` gives `undefined` or is a bare `Function`.
 */
type BlankStub =
  | {
      mock: { calls: { push: (args: unknown[]) => void } };
      mockReturnValue: (value: unknown) => void;
    }
  | { mock: { calls: { result: undefined }[] } }
  | { mock: { mockImplementation: (fn: CallableFunction) => void } };

/** What may stand for a function or a class. A stub can be constructed, whatever its type says. */
type Callable<T> = T extends Fn
  ? Signature<T> | BlankStub
  : T extends Class
    ? | (abstract new (...args: ConstructorParameters<T>) => Like<InstanceType<T>>)
      | (AnyStub & Signature<T>)
      | BlankStub
    : never;

/** What may stand for a value. Members may be left out, at any depth and in results too. */
type Like<T> = T extends Fn | Class
  ? Callable<T> | (keyof T extends never ? never : Members<T> & NoFunction)
  : T extends PromiseLike<infer Value>
    ? PromiseLike<Like<Value>>
    : T extends Primitive | Exclude<Data, readonly unknown[]>
      ? T
      : T extends readonly unknown[]
        ? Items<T>
        : T extends object
          ? Members<T> | Extract<T, CallableFunction>
          : T;

type Members<T> = { [K in keyof T]?: Like<T[K]> };

/** A tuple is given whole. */
type Items<T extends readonly unknown[]> = T[number][] extends T ? readonly Like<T[number]>[] : T;

/** Keeps a function of the wrong signature from passing as an object with no members. */
type NoFunction = { caller?: never };

/** `export const limit = 100` has the type `100`, and a mock is there to change it. Unions stay. */
type Widened<T, Whole = T> = T extends string | number | boolean | bigint
  ? [Whole] extends [T]
    ? ReturnType<T['valueOf']>
    : T
  : T;

type Default<T> = T extends { default: infer D } ? (unknown extends D ? never : D) : never;

/**
 * A mock with no `default` is its own default export, so it may have that one's members too.
 * Without `Pick`, TypeScript drops from the intersection the namespace that it makes for `export =`.
 */
type Flat<T> = [Exclude<Default<T>, Primitive | Data>] extends [never]
  ? T
  : (keyof T extends 'default' ? Pick<T, keyof T> : T) & Default<T>;

type Exports<T, Also = never> = { [K in keyof T]?: Like<Widened<T[K]>> | Also };

/** What `scope.mock` takes. */
type ModuleLike<T> = unknown extends T
  ? unknown
  : Exports<Flat<T>> | Callable<T | Default<T>> | Extract<T | Default<T>, Primitive | Data> | Mock;

/** What `scope.partial` takes. */
type Overrides<T> = unknown extends T ? object : Exports<Flat<T>, Mock>;

/** `keyof T` and `T[K]`, over all members of a union. */
type Keys<T> = T extends unknown ? keyof T : never;
type Member<T, K> = T extends unknown ? (K extends keyof T ? T[K] : never) : never;

/** Nothing fits this. It is for the error message. */
interface NoSuchMember<Name> {
  'the real module has no member of this name': Name;
}

/** Refuses each name in `V` that `T` lacks. TypeScript lets those pass in an inferred type. */
type KnownNames<V, T> = [Keys<T>] extends [never]
  ? unknown
  : V extends Literal
    ? {
        [K in keyof V]: K extends Keys<T> | '__esModule' | number | symbol
          ? KnownNames<V[K], Member<T, K>>
          : Refusal<K, V[K]>;
      }
    : unknown;

/** An index signature names nothing, and only `never` refuses a value that has no type. */
type Refusal<K, V> = string extends K ? unknown : 0 extends 1 & V ? never : NoSuchMember<K>;

// What the test gets back

/** The callable results of those overloads of `sinon.stub`, or the like, that take `Args`. */
type Made<Maker, Args, Each = Overloads<Maker>> = Each extends [infer A, infer R]
  ? Args extends A
    ? Extract<R, Fn | AnyStub>
    : never
  : never;

type Replace<T, New> = Omit<T, keyof New> & New;
type OrOnce<Name extends string> = Name | `${Name}Once`;
type Fake<F> = Signature<F> | Callable<F>;

/** The parameters of those methods of a stub that say what `F` gives or does. */
type Setters<F> = Record<'returns' | OrOnce<'mockReturnValue'>, [value: Result<F>]> &
  Record<'resolves', [value?: Awaited<Result<F>>]> &
  Record<OrOnce<'mockResolvedValue'>, [value: Awaited<Result<F>>]> &
  Record<OrOnce<'mockRejectedValue'>, [error: unknown]> &
  Record<'callsFake' | OrOnce<'mockImplementation'>, [fn: Fake<F>]>;

/** A stub's `mock`: under node:test, or else under Jest and Vitest. */
type MockState<F, M, Args = Overloads<F>[0]> = Replace<
  M,
  M extends { calls: (infer Call)[]; mockImplementation: unknown }
    ? {
        calls: Replace<Call, { arguments: Args; result: Overloads<F>[1] | undefined }>[];
        mockImplementation(fn: Fake<F>): void;
        mockImplementationOnce(fn: Fake<F>, onCall?: number): void;
      }
    : { calls: Args[]; lastCall: Args | undefined }
>;

/** What is read from the type of `sinon.stub` has read-only arguments, which `sinon.assert` refuses. */
type SinonCalls<S, Call = Replace<Member<S, 'lastCall'>, { args: Untyped }>> = {
  args: Untyped[];
  getCall(index: number): Call;
  getCalls(): Call[];
} & Record<`${'first' | 'second' | 'third' | 'last'}Call`, Call>;

/** A method that gives the stub, such as `mockReset` or `withArgs`, keeps the chain typed. */
type Chained<M, F, S, R = Overloads<M>[1]> = unknown extends R
  ? M
  : [M, R] extends [Fn, S]
    ? Method<Overloads<M>[0], Stubbed<F, S>>
    : M;

/** The members of the stub `S`, as they are for `F`. */
type StubMembers<F, S> = {
  [K in Exclude<keyof S, keyof F | keyof CallableFunction>]: K extends keyof Setters<F>
    ? Method<Setters<F>[K], Stubbed<F, S>>
    : K extends keyof SinonCalls<S>
      ? SinonCalls<S>[K]
      : K extends 'mock'
        ? MockState<F, S[K]>
        : Chained<S[K], F, S>;
};

/** The libraries' own types want each stub to be callable, and some constructible too. */
type OtherSignature<F, S> = F extends Fn
  ? S extends Class
    ? new (...args: Untyped[]) => Untyped
    : unknown
  : Fn;

/**
 * A module or a member whose functions, at any depth, are also stubs of the type `S`. It is no
 * conditional type, so that messages and a consumer's declarations give it by name.
 */
export type Stubbed<T, S> = {
  -readonly [K in keyof T]: StubbedMember<T[K], S>;
} & (unknown extends T
  ? T
  : T extends Fn | Class
    ? T & StubMembers<T, S> & OtherSignature<T, S>
    : T extends Literal
      ? unknown
      : T);

type StubbedMember<T, S, Whole = T> = T extends Primitive | Data
  ? Widened<T, Whole>
  : Stubbed<T, S>;

/** `V`, with each stub knowing the real function, and each datum open to the real one's values. */
type Given<V, T, F = Extract<T, Fn | Class>> = unknown extends T
  ? V
  : [T] extends [never]
    ? V
    : V extends Mock | Primitive | readonly unknown[]
      ? Widened<T>
      : V extends Literal
        ? { -readonly [K in keyof V]: Given<V[K], Member<T, K>> }
        : [F] extends [never]
          ? V
          : V extends AnyStub
            ? Stubbed<F, V>
            : V;

type Writable<T> = { -readonly [K in keyof T]: Widened<T[K]> };

/** The real module with the overrides in it. Where the call names `T`, nothing is inferred for `V`. */
type Overridden<T, V> = unknown extends T
  ? T
  : Overrides<T> extends V
    ? Writable<T>
    : Writable<Omit<T, keyof V>> & Given<V, Flat<T>>;

/**
 * Each file of the project runs afresh, once in the scope. Packages are the test's own, and get no
 * mocks unless `fresh` names them. Each id resolves from the calling file.
 */
export interface Scope {
  // No method that takes a mock has overloads: the error would be about the id, and not the mock.

  /** `value` is the whole module, and is returned. Members may be left out. */
  mock<T = Untyped, V extends ModuleLike<T> = ModuleLike<T>>(
    id: string | Importing<T>,
    value: V & NoInfer<KnownNames<V, Flat<T>>>,
  ): ModuleLike<T> extends V ? T : V extends Mock ? V : Given<V, Flat<T>>;
  /** The real module with some members replaced. */
  partial<T = Untyped, V extends Overrides<T> = Overrides<T>>(
    id: string | Importing<T>,
    overrides: V & NoInfer<KnownNames<V, Flat<T>>>,
  ): Overridden<T, V>;
  /** The real module's shape, each function a stub from `makeStub`, such as `sinon.stub`. */
  auto<T = Untyped, Maker extends () => unknown = () => Fn>(
    id: string | Importing<T>,
    makeStub?: Maker,
  ): Stubbed<T, Made<Maker, []>>;
  /** The real module, each function wrapped by `makeSpy`, such as `sinon.spy`. */
  spy<T = Untyped, Maker extends (fn: Fn) => unknown = (fn: Fn) => Fn>(
    id: string | Importing<T>,
    makeSpy: Maker,
  ): Stubbed<T, Made<Maker, [Fn]>>;
  /** Each member, to any depth, is a stub from `makeStub`. The real module never runs. */
  deep<T = Untyped, Maker extends () => unknown = () => Fn>(
    id: string | Importing<T>,
    makeStub?: Maker,
  ): Stubbed<T, Made<Maker, []>>;
  /** The namespace of the module in this scope. */
  import<T>(id: Importing<T>): Promise<T>;
  import<T = Untyped>(id: string): Promise<T>;
  /** What `require` gives for the module in this scope. */
  require<T>(id: Importing<T>): T;
  require<T = Untyped>(id: string): T;
  /** Throws for a mock that nothing asked for, and for a miss that the code under test caught. */
  verify(): void;
  /** Each distinct request so far: who asked for what, and what answered. */
  readonly modules: ModuleRequest[];
  /** Puts the variables and globals back. It may be called again. */
  dispose(): void;
  [Symbol.dispose](): void;
}
