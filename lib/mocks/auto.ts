import { describe, gloveboxError } from '../errors.js';
import { defineLazy, isObject, ownAndInherited, type AnyFunction, type Bag } from '../values.js';

/** Objects whose state is in internal slots cannot be copied, and are data rather than behaviour. */
const DATA =
  /^\[object (?:Date|RegExp|(?:Weak)?(?:Map|Set)|Promise|\w+Array|\w*ArrayBuffer|DataView|URL)\]$/;

const FUNCTION_KEYS = new Set<unknown>(['name', 'length', 'prototype', 'arguments', 'caller']);

const makeEmptyStub = (): unknown => function () {};

export function autoMock(real: unknown, makeStub = makeEmptyStub, id: string): unknown {
  const copies = new Map<unknown, object>();

  function copyOf(value: unknown): unknown {
    if (!isObject(value) || DATA.test(Object.prototype.toString.call(value))) return value;
    return copies.get(value) ?? (typeof value === 'function' ? stubFor(value) : objectFor(value));
  }

  function objectFor(value: Bag): object {
    const [, prototype] = ownAndInherited(value);
    const copy = Array.isArray(value) ? [] : {};
    copies.set(value, copy);
    // The copy of an instance is an instance of the copy of its class.
    if (prototype && !Array.isArray(value))
      Object.setPrototypeOf(copy, prototypeFor(prototype as Bag));
    return fill(copy, value, [value]);
  }

  function prototypeFor(prototype: Bag): object {
    if (Object.hasOwn(prototype, 'constructor')) copyOf(prototype.constructor);
    return copyOf(prototype) as object;
  }

  function stubFor(fn: Bag): object {
    let stub = makeStub() as AnyFunction;
    if (typeof stub !== 'function') {
      const message = `The makeStub of mock.auto for '${id}' returned ${describe(stub)}. It must return a function.`;
      throw gloveboxError('ERR_GLOVEBOX_MOCK', message);
    }
    const { prototype } = fn;
    const isClass =
      isObject(prototype) &&
      (Reflect.ownKeys(prototype).length > 1 ||
        isSubclass(prototype) ||
        /^class\b/.test(String(fn)));
    if (isClass && !Object.hasOwn(stub, 'prototype')) stub = constructible(stub);
    copies.set(fn, stub);
    if (isClass) Reflect.set(stub, 'prototype', copyOf(prototype));
    return fill(stub, fn, ownAndInherited(fn));
  }

  function fill(copy: object, value: Bag, links: Iterable<object>): object {
    for (const link of [...links].reverse()) {
      for (const key of Reflect.ownKeys(link)) {
        if (typeof value === 'function' && FUNCTION_KEYS.has(key)) continue;
        const descriptor = Object.getOwnPropertyDescriptor(link, key)!;
        if ('value' in descriptor) {
          const member = { ...descriptor, value: copyOf(descriptor.value) };
          Reflect.defineProperty(copy, key, { ...member, writable: true, configurable: true });
        } else {
          // Compiled modules export through getters. One that needs a real instance has no value.
          defineLazy(copy, key, () => copyOf(readOrUndefined(value, key)));
          Object.defineProperty(copy, key, { enumerable: descriptor.enumerable });
        }
      }
    }
    return copy;
  }

  return copyOf(real);
}

const isSubclass = (prototype: object): boolean => [...ownAndInherited(prototype)].length > 1;

function readOrUndefined(value: Bag, key: string | symbol): unknown {
  try {
    return value[key];
  } catch {
    return undefined;
  }
}

/** An arrow function cannot follow `new`. This one can, and shows the stub's own members. */
function constructible(stub: AnyFunction): AnyFunction {
  const wrapper = function (this: unknown, ...args: unknown[]): unknown {
    return stub.apply(this, args);
  };
  return Object.setPrototypeOf(wrapper, stub) as AnyFunction;
}
