import { inspect } from '../../host/captured.js';
import { defineValue, type Bag } from '../../values.js';

export type Namespace = Bag;

/** V8 remembers which class made an object, and `util.inspect` prints that name. A bundler keeps a key's. */
const { Module } = { Module: class {} };

const blank = (): Bag => Object.setPrototypeOf(new Module(), null) as Bag;

const UNINITIALIZED = { [inspect.custom]: () => '<uninitialized>' };

const asExport = (value: unknown, configurable: boolean): PropertyDescriptor => ({
  value,
  writable: true,
  enumerable: true,
  configurable,
});

/**
 * The target for a namespace's proxy. `util.inspect` skips the traps and reads the target, so this
 * has a method to show the current values, which the traps hide from everything else.
 */
function createTarget(names: () => string[], read: (name: string) => unknown): Bag {
  // The same object each time, so that a namespace within itself shows as circular.
  let shown: Bag | undefined;
  const show = (): Bag => {
    shown ??= blank();
    for (const name of Object.keys(shown)) delete shown[name];
    for (const name of names()) defineValue(shown, name, valueToShow(name, read));
    return shown;
  };
  return Object.defineProperties(blank(), {
    [Symbol.toStringTag]: { value: 'Module' },
    [inspect.custom]: { value: show, configurable: true },
  });
}

function valueToShow(name: string, read: (name: string) => unknown): unknown {
  try {
    return read(name);
  } catch {
    return UNINITIALIZED;
  }
}

const tagOf = (key: symbol): string | undefined =>
  key === Symbol.toStringTag ? 'Module' : undefined;

const describeTag = (target: Bag, key: string | symbol): PropertyDescriptor | undefined =>
  key === Symbol.toStringTag ? Reflect.getOwnPropertyDescriptor(target, key) : undefined;

/** A module namespace exotic object. Only a proxy can have data properties that are live. */
export function createNamespace(bindings: Map<string, () => unknown>): Namespace {
  const names = [...bindings.keys()].sort();
  const read = (name: string): unknown => bindings.get(name)?.();
  const target = createTarget(() => names, read);
  for (const name of names) Object.defineProperty(target, name, asExport(undefined, false));

  // What a proxy hides, its target may have only while it is extensible. So the target is sealed
  // no sooner than someone asks, and from then on shows the values that were last described.
  const seal = (): boolean => {
    delete target[inspect.custom];
    for (const name of names) target[name] = valueToShow(name, read);
    return Reflect.preventExtensions(target);
  };
  const describe = (key: string | symbol): PropertyDescriptor | undefined =>
    bindings.has(key as string)
      ? asExport((target[key] = read(key as string)), false)
      : describeTag(target, key);

  return new Proxy(target, {
    get: (_target, key) => (typeof key === 'string' ? read(key) : tagOf(key)),
    set: () => false,
    has: (_target, key) => key !== inspect.custom && key in target,
    deleteProperty: (_target, key) => key === inspect.custom || !(key in target),
    ownKeys: () => [...names, Symbol.toStringTag],
    getOwnPropertyDescriptor: (_target, key) => describe(key),
    defineProperty(_target, key, wanted) {
      const current = describe(key);
      // It succeeds where it would change nothing.
      const isSame = (field: string): boolean =>
        field in current! && Object.is((current as Bag)[field], (wanted as Bag)[field]);
      return current !== undefined && Object.keys(wanted).every(isSame);
    },
    setPrototypeOf: (_target, prototype) => prototype === null,
    isExtensible: () => !seal(),
    preventExtensions: seal,
  });
}

/** The namespace of something whose names can change, such as a mock. Any name can be read. */
export function createOpenNamespace(
  names: () => string[],
  read: (name: string) => unknown,
): Namespace {
  const sorted = (): string[] => names().sort();
  const isExport = (key: string | symbol): key is string => names().includes(key as string);
  return new Proxy(createTarget(sorted, read), {
    get: (_target, key) => (typeof key === 'string' ? read(key) : tagOf(key)),
    set: () => false,
    has: (_target, key) => isExport(key) || key === Symbol.toStringTag,
    deleteProperty: (_target, key) => !isExport(key) && key !== Symbol.toStringTag,
    ownKeys: () => [...sorted(), Symbol.toStringTag],
    getOwnPropertyDescriptor: (target, key) =>
      isExport(key) ? asExport(read(key), true) : describeTag(target, key),
    defineProperty: () => false,
    setPrototypeOf: (_target, prototype) => prototype === null,
    preventExtensions: () => false,
  });
}
