import { bareFunction } from '../environment/realm/view.js';
import { inspect } from '../host/captured.js';
import { once, type AnyFunction, type Bag } from '../support/values.js';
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
    set(_, key, given) {
      if (mock.isMade) return Reflect.set(value(), key, given);
      mock.earlyWrites.set(key, given);
      return true;
    },
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(value(), key);
      // A proxy may call a property permanent only if its target has it.
      return descriptor && { ...descriptor, configurable: true };
    },
    has: (_, key) => own(key) !== undefined || key in value(),
    ownKeys: () => Reflect.ownKeys(value()),
    defineProperty: (_, key, descriptor) => Reflect.defineProperty(value(), key, descriptor),
    deleteProperty: (_, key) => Reflect.deleteProperty(value(), key),
    getPrototypeOf: () => Reflect.getPrototypeOf(value()),
    apply: (_, self, args) => Reflect.apply(value() as unknown as AnyFunction, self, args),
    construct: (_, args) => Reflect.construct(value() as unknown as AnyFunction, args) as object,
  });
  return handle;
}

/** `util.inspect` looks past a proxy at its target, and must not load the real module. */
const inspectable = { [inspect.custom]: () => '[handle on a mock]' };
