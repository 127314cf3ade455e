/**
 * A literal always has its own context's prototype, whatever the global `Array` is. These are the
 * mends that make `instanceof` hold across the boundary all the same.
 */
import { hostGlobal } from '../host/captured.js';
import { isObject, once, type Bag } from '../support/values.js';

type Constructor = (new () => unknown) & { prototype: object };

const ordinaryHasInstance = Function.prototype[Symbol.hasInstance];

/**
 * The errors that the engine itself throws. Any other comes from a constructor, which is the host's.
 * The lists are no longer than they must be: for each change to a prototype, V8 visits every context.
 */
const ERRORS = ['RangeError', 'ReferenceError', 'SyntaxError', 'TypeError', 'SuppressedError'];

/**
 * `Array.prototype` and `RegExp.prototype` are left alone: V8 takes a change to the first as a
 * reason to slow down array methods in the whole process, and to the second, regular expressions.
 */
const REPARENTED = ['Function', 'Promise', ...ERRORS];

/** Not `Promise`, for the same reason. */
const GIVEN_CONSTRUCTOR = ['Function', 'String', 'Number', 'Boolean', ...ERRORS];

/** Its constructor returns the object that it is given, so a subclass adds its fields to that. */
const Extending = function (target: object): object {
  return target;
} as unknown as new (target: object) => object;

/**
 * Marks a literal prototype of a bridged realm with the host's constructor for it. A private
 * field cannot be seen, and unlike an entry in a `WeakMap` costs the garbage collector nothing.
 */
class LiteralMark extends Extending {
  readonly #hostConstructor: unknown;

  constructor(prototype: object, hostConstructor: unknown) {
    super(prototype);
    this.#hostConstructor = hostConstructor;
  }

  static read(prototype: object): unknown {
    return #hostConstructor in prototype ? prototype.#hostConstructor : undefined;
  }
}

const LITERALS = ['Object', 'Array', 'RegExp'];

const constructorOf = (global: Bag, name: string): Constructor => global[name] as Constructor;

const defineHasInstance = (constructor: object, value: unknown): boolean =>
  Reflect.defineProperty(constructor, Symbol.hasInstance, {
    value,
    configurable: true,
    writable: true,
  });

/** Lets the host's constructors accept bridged literals. With frozen intrinsics it does nothing. */
const markHost = once(() => {
  for (const name of LITERALS) {
    const constructor = constructorOf(hostGlobal, name);
    // Another copy of this package may have been here first.
    const earlier = constructor[Symbol.hasInstance];
    defineHasInstance(constructor, function (this: unknown, value: unknown): boolean {
      if (earlier.call(this, value)) return true;
      // Subclasses inherit this method, and must not accept what is only an array.
      if (this !== constructor || !isObject(value)) return false;
      let link = Object.getPrototypeOf(value) as object | null;
      for (; link !== null; link = Object.getPrototypeOf(link) as object | null) {
        if (LiteralMark.read(link) === constructor) return true;
      }
      return false;
    });
  }
});

/** For a context that is about to get the host's constructors as its globals. */
export function bridgePrototypes(global: Bag): void {
  markHost();
  for (const name of LITERALS) {
    new LiteralMark(constructorOf(global, name).prototype, hostGlobal[name]);
  }
  const isPresent = (name: string): boolean => name in global;
  for (const name of REPARENTED.filter(isPresent)) {
    const { prototype } = constructorOf(global, name);
    Object.setPrototypeOf(prototype, constructorOf(hostGlobal, name).prototype);
  }
  for (const name of GIVEN_CONSTRUCTOR.filter(isPresent)) {
    constructorOf(global, name).prototype.constructor = constructorOf(hostGlobal, name);
  }
  // Libraries compare `valueOf` and `constructor` with the host's, and chai adds `should`.
  const { prototype } = constructorOf(global, 'Object');
  for (const key of Reflect.ownKeys(Object.prototype)) {
    if (key === '__proto__') continue;
    Object.defineProperty(prototype, key, Object.getOwnPropertyDescriptor(Object.prototype, key)!);
  }
}

const acceptors = new Map<string, unknown>();

/** Makes an isolated context's own constructor accept instances of the host's of that name. */
export function acceptHostInstances(global: Bag, name: string): void {
  let acceptor = acceptors.get(name);
  if (!acceptor) {
    acceptor = function (this: object, value: unknown): boolean {
      if (ordinaryHasInstance.call(this, value)) return true;
      return (
        Object.hasOwn(this, Symbol.hasInstance) && value instanceof constructorOf(hostGlobal, name)
      );
    };
    acceptors.set(name, acceptor);
  }
  defineHasInstance(constructorOf(global, name), acceptor);
}
