import { bareFunction } from '../environment/realm/view.js';
import { inspect } from '../host/captured.js';
import { orNothing } from '../support/errors.js';
import { defineValue, once, type AnyFunction, type Bag } from '../support/values.js';
import type { DerivedMock } from './entry.js';

/**
 * What a scope gives the test for a `partial`, `auto` or `spy` mock. `load` makes the mock's value, and
 * so loads the real module, which is put off for as long as the test touches only its own members.
 */
export function createHandle(mock: DerivedMock, load: () => unknown): unknown {
  const value = once(() => Object(load()) as Bag);
  const own = (key: string | symbol): { value: unknown } | undefined =>
    mock.isMade ? undefined : mock.ownMember(key);

  // The module may turn out to be a function.
  const handle: Bag = new Proxy(Object.setPrototypeOf(bareFunction(), inspectable) as Bag, {
    get(_, key) {
      const known = own(key);
      // `await` and an async function's `return` ask any value for `then`.
      if (known || (key === 'then' && !mock.isMade)) return known?.value;
      // The default export of CommonJS is the module itself.
      return key === 'default' && !(key in value()) ? handle : mock.memberForTest(value(), key);
    },
    set(_, key, given, receiver: object) {
      if (receiver !== handle) return defineValue(receiver, key, given);
      if (mock.isMade) return mock.write(value(), key, () => Reflect.set(value(), key, given));
      mock.writeLater(key, given);
      return true;
    },
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(value(), key);
      // Stub libraries pass over an accessor in silence, so a function behind one shows as data.
      const member = descriptor?.get && orNothing(() => value()[key]);
      const shown =
        typeof member === 'function'
          ? { value: member, writable: true, enumerable: descriptor!.enumerable }
          : descriptor;
      // A proxy may call a property permanent only if its target has it.
      return shown && { ...shown, configurable: true };
    },
    has: (_, key) => own(key) !== undefined || key in value(),
    ownKeys: () => Reflect.ownKeys(value()),
    defineProperty: (_, key, descriptor) =>
      mock.write(value(), key, () => Reflect.defineProperty(value(), key, descriptor)),
    deleteProperty: (_, key) => Reflect.deleteProperty(value(), key),
    getPrototypeOf: () => Reflect.getPrototypeOf(value()),
    apply: (_, self, args) => Reflect.apply(value() as unknown as AnyFunction, self, args),
    construct(_, args, newTarget) {
      const real = value() as unknown as AnyFunction;
      return Reflect.construct(
        real,
        args,
        (newTarget as unknown) === handle ? real : newTarget,
      ) as object;
    },
  });
  return handle;
}

/** `util.inspect` looks past a proxy at its target, and must not load the real module. */
const inspectable = { [inspect.custom]: () => '[handle on a mock]' };
