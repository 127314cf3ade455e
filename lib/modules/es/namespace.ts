import type { Bag } from '../../values.js';

export type Namespace = Bag;

const emptyNamespace = (): Bag =>
  Object.defineProperty(Object.create(null) as Bag, Symbol.toStringTag, { value: 'Module' });

const asExport = (value: unknown, configurable: boolean): PropertyDescriptor => ({
  value,
  writable: true,
  enumerable: true,
  configurable,
});

/**
 * `util.inspect` skips a proxy's traps and reads its target, which a namespace cannot keep current.
 * So the target is a proxy too: inspection goes past one, but not past two.
 */
const inspectable = (namespace: Bag): Bag => new Proxy(namespace, {});

/** A module namespace exotic object. Only a proxy can have data properties that are live. */
export function createNamespace(bindings: Map<string, () => unknown>): Namespace {
  const names = [...bindings.keys()].sort();
  const target = emptyNamespace();
  for (const name of names) Object.defineProperty(target, name, asExport(undefined, false));
  Object.preventExtensions(target);

  const describe = (key: string | symbol): PropertyDescriptor | undefined => {
    const read = bindings.get(key as string);
    return read ? asExport(read(), false) : Reflect.getOwnPropertyDescriptor(target, key);
  };
  return inspectable(
    new Proxy(target, {
      get: (_target, key) => (typeof key === 'string' ? bindings.get(key)?.() : target[key]),
      set: () => false,
      ownKeys: () => [...names, Symbol.toStringTag],
      getOwnPropertyDescriptor: (_target, key) => describe(key),
      defineProperty(_target, key, wanted) {
        const current = describe(key);
        // It succeeds where it would change nothing.
        const isSame = (field: string): boolean =>
          field in current! && Object.is((current as Bag)[field], (wanted as Bag)[field]);
        return current !== undefined && Object.keys(wanted).every(isSame);
      },
    }),
  );
}

/** The namespace of something whose names can change, such as a mock. Any name can be read. */
export function createOpenNamespace(
  names: () => string[],
  read: (name: string) => unknown,
): Namespace {
  const has = (key: string | symbol): key is string => names().includes(key as string);
  return inspectable(
    new Proxy(emptyNamespace(), {
      get: (target, key) => (typeof key === 'string' ? read(key) : target[key]),
      set: () => false,
      defineProperty: () => false,
      has: (target, key) => has(key) || key in target,
      ownKeys: () => [...names().sort(), Symbol.toStringTag],
      getOwnPropertyDescriptor: (target, key) =>
        has(key) ? asExport(read(key), true) : Reflect.getOwnPropertyDescriptor(target, key),
    }),
  );
}
