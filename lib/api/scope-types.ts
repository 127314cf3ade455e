/** The types of `inject.scope`: what a mock of a module may be, and what its handle has. */
import type { Mock } from '../options/mock.js';
import type { ModuleRequest, Untyped } from '../options/types.js';
import type { Importing } from './ids.js';

type Fn = (...args: Untyped[]) => unknown;
type Class = abstract new (...args: Untyped[]) => unknown;

/** Objects that a mock gives whole, and whose methods are no stubs. */
type Data =
  | readonly unknown[]
  | Date
  | RegExp
  | Error
  | PromiseLike<unknown>
  | ReadonlyMap<unknown, unknown>
  | ReadonlySet<unknown>
  | ArrayBufferView;

/** The parameters and the result of each of a function's last six overloads. */
type Overloads<F> = F extends {
  (...args: infer A1): infer R1;
  (...args: infer A2): infer R2;
  (...args: infer A3): infer R3;
  (...args: infer A4): infer R4;
  (...args: infer A5): infer R5;
  (...args: infer A6): infer R6;
}
  ? [A1, R1] | [A2, R2] | [A3, R3] | [A4, R4] | [A5, R5] | [A6, R6]
  : never;

/** A stand-in need only fit one overload. As a method, it may take narrower parameters. */
type Signature<F extends Fn> = { method(...args: Parameters<F>): Overloads<F>[1] }['method'];

/** A stub of Jest, Vitest or node:test. It has no call signature here, which would hide the real one. */
interface Stub {
  readonly mock: { readonly calls: unknown };
}

/** What may stand for a value. Members may be left out, at any depth. */
type Like<T> = T extends Fn
  ? Signature<T> | Stub | (keyof T extends never ? never : Members<T> & { apply?: never })
  : T extends Class
    ? | (abstract new (...args: ConstructorParameters<T>) => Like<InstanceType<T>>)
      | Stub
      | Members<T>
    : T extends Data
      ? T
      : T extends object
        ? Members<T>
        : T;

type Members<T> = { [K in keyof T]?: Like<T[K]> | Mock };

/** A stub that was made with no implementation has a type that says nothing, and fits any function. */
type IsBlank<V extends Fn> =
  unknown[] extends Parameters<V> ? (undefined extends ReturnType<V> ? true : false) : false;

/** `V` if it fits `T`, with `never` for each name that `T` lacks and each stub of another signature. */
type Checked<V, T> = unknown extends T
  ? V
  : V extends Mock | Data | Class
    ? V
    : V extends Fn
      ? V extends Stub
        ? IsBlank<V> extends true
          ? V
          : [T] extends [Fn]
            ? V extends Signature<T>
              ? V
              : never
            : V
        : V
      : V extends object
        ? string extends keyof T
          ? V
          : { [K in keyof V]: K extends keyof T ? Checked<V[K], NonNullable<T[K]>> : never }
        : V;

/** What a function such as `sinon.stub` or `vi.fn` gives when it is called with `Args`. */
type Made<Maker, Args> = [Overloads<Maker>] extends [never]
  ? unknown
  : Overloads<Maker> extends infer Each
    ? Each extends [infer A, infer R]
      ? Args extends A
        ? R
        : never
      : never
    : never;

/** The blank stubs of Jest and node:test take no result, so these give them the real function's. */
type Typed<S, F> = F extends Fn
  ? S extends { mockResolvedValue: unknown }
    ? {
        [K in 'mockResolvedValue' | 'mockResolvedValueOnce']: (
          value: Awaited<Overloads<F>[1]>,
        ) => Stubbed<F, S>;
      } & {
        [K in 'mockRejectedValue' | 'mockRejectedValueOnce']: (error: unknown) => Stubbed<F, S>;
      }
    : S extends { mock: { mockImplementation: unknown } }
      ? {
          mock: Record<'mockImplementation' | 'mockImplementationOnce', (fn: Signature<F>) => void>;
        }
      : unknown
  : unknown;

/** A module or a member whose functions, at any depth, are also stubs of the type `S`. */
export type Stubbed<T, S> = 0 extends 1 & T
  ? Untyped
  : T extends Fn | Class
    ? StubbedMembers<T, S> & T & Typed<S, T> & S
    : T extends Data
      ? T
      : T extends object
        ? StubbedMembers<T, S>
        : T;

type StubbedMembers<T, S> = { -readonly [K in keyof T]: Stubbed<T[K], S> };

/** The real module with the overrides' own types. */
type Overridden<T, V> = {
  -readonly [K in keyof T]: K extends keyof V ? (V[K] extends Mock ? T[K] : V[K]) : T[K];
};

/**
 * Each file of the project runs afresh, once in the scope. Packages are the test's own, and get no
 * mocks unless `fresh` names them. Each id resolves from the calling file.
 */
export interface Scope {
  /** `value` is the whole module, and is returned. Members may be left out. */
  mock<T, V extends Like<T> | Mock>(id: Importing<T>, value: V & Checked<V, T>): V;
  mock<V>(id: string, value: V): V;
  /** The real module with some members replaced. */
  partial<T, V extends Members<T>>(
    id: Importing<T>,
    overrides: V & Checked<V, T>,
  ): Overridden<T, V>;
  partial<T = Untyped>(id: string, overrides: object): T;
  /** The real module's shape, each function a stub from `makeStub`, such as `sinon.stub`. */
  auto<T, Maker extends () => unknown = () => unknown>(
    id: Importing<T>,
    makeStub?: Maker,
  ): Stubbed<T, Made<Maker, []>>;
  auto<T = Untyped>(id: string, makeStub?: () => unknown): T;
  /** The real module, each function wrapped by `makeSpy`, such as `sinon.spy`. */
  spy<T, Maker extends (fn: Untyped) => unknown>(
    id: Importing<T>,
    makeSpy: Maker,
  ): Stubbed<T, Made<Maker, [Fn]>>;
  spy<T = Untyped>(id: string, makeSpy: (fn: Untyped) => unknown): T;
  /** Each member, to any depth, is a stub from `makeStub`. The real module never runs. */
  deep<T, Maker extends () => unknown = () => unknown>(
    id: Importing<T>,
    makeStub?: Maker,
  ): Stubbed<T, Made<Maker, []>>;
  deep<T = Untyped>(id: string, makeStub?: () => unknown): T;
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
