import type { Script } from 'node:vm';
import type { Facts } from '../../source/facts.js';
import type { Bag, Key } from '../../support/values.js';

/** Where a sandbox's code runs. */
export interface Realm {
  /** What sandboxed code sees as `globalThis`. */
  readonly global: Bag;
  /** Without a context of its own, a realm puts its globals in scope with `with (scope)`. */
  readonly scope: object | undefined;
  /** The sandbox's own globals, in a realm whose global object is the host's. */
  readonly shadows?: Bag;
  /** The constructors for what the loader makes on the code's behalf, such as `exports`. */
  readonly intrinsics: Intrinsics;
  /** `code` is the user's source in the script, if it has any. */
  run(script: Script, code?: Facts): unknown;
  /** To be called when code has run, which may have added to the host's built-in prototypes. */
  catchUp?(afterHostCode: boolean): void;
}

/** Where to define a global for the sandbox alone. */
export const ownGlobals = (realm: Realm): Bag => realm.shadows ?? realm.global;

export type Intrinsics = Pick<typeof globalThis, 'Object' | 'Promise' | 'JSON' | 'TypeError'>;

export const hostIntrinsics: Intrinsics = { Object, Promise, JSON, TypeError };

/** Sets a global without calling its setter, and keeps its enumerability. */
export function setGlobal(global: object, name: Key, value: unknown): boolean {
  const enumerable = !Object.hasOwn(global, name) || isEnumerable(global, name);
  const descriptor = { value, enumerable, writable: true, configurable: true };
  return Reflect.defineProperty(global, name, descriptor);
}

export const isEnumerable = (target: object, name: Key): boolean =>
  Object.prototype.propertyIsEnumerable.call(target, name);
