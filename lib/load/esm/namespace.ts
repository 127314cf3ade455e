import { inspect } from '../../host/captured.js';
import { callSites } from '../../host/helper-context.js';
import { isSpy } from '../../host/stubs.js';
import { nodeError } from '../../support/errors.js';
import { defineValue, type Bag, type Key } from '../../support/values.js';

export type Namespace = Bag;

type Bindings = Pick<Map<string, () => unknown>, 'get' | 'has' | 'keys'>;

/** `util.inspect` prints the name of an object's class. As a key, the name survives bundling. */
const { Module } = { Module: class {} };

const UNINITIALIZED = { [inspect.custom]: () => '<uninitialized>' };
const TAG = { value: 'Module', writable: false, enumerable: false, configurable: false };

const asExport = (value: unknown, configurable: boolean): PropertyDescriptor => ({
  value,
  writable: true,
  enumerable: true,
  configurable,
});

/** The object printed for each namespace. It is reused so that `inspect` detects cycles. */
const printouts = new WeakMap<object, Bag>();

/**
 * A namespace is a proxy, because only a proxy can have data properties that are live. Its target
 * stays empty for as long as the rules for proxies allow, since most namespaces are only read.
 */
abstract class NamespaceTraps implements ProxyHandler<Bag> {
  /** Sorted. */
  abstract names(): string[];
  abstract isExport(key: Key): key is string;
  abstract read(name: string): unknown;

  get(_target: Bag, key: Key): unknown {
    if (typeof key === 'string') return this.read(key);
    return key === Symbol.toStringTag ? TAG.value : undefined;
  }

  set(target: Bag, key: Key, value: unknown): boolean {
    return this.has(target, key) && refuseSpy(key, value, this.set);
  }

  has(_target: Bag, key: Key): boolean {
    return key === Symbol.toStringTag || this.isExport(key);
  }

  deleteProperty(target: Bag, key: Key): boolean {
    return !this.has(target, key);
  }

  ownKeys(): Key[] {
    return [...this.names(), Symbol.toStringTag];
  }

  getOwnPropertyDescriptor(target: Bag, key: Key): PropertyDescriptor | undefined {
    if (!this.has(target, key)) return undefined;
    const descriptor = typeof key === 'string' ? this.describe(this.read(key)) : TAG;
    // A proxy may report a property as non-configurable only if it is so on the target.
    if (!descriptor.configurable) Object.defineProperty(target, key, descriptor);
    return descriptor;
  }

  /** As specified, a definition succeeds only if it changes nothing. */
  defineProperty(target: Bag, key: Key, wanted: PropertyDescriptor): boolean {
    const current = this.getOwnPropertyDescriptor(target, key) as Bag | undefined;
    const isSame = (field: string): boolean =>
      field in current! && Object.is(current![field], (wanted as Bag)[field]);
    if (current === undefined) return false;
    return (
      Object.keys(wanted).every(isSame) ||
      refuseSpy(key, wanted.value ?? wanted.get, this.defineProperty)
    );
  }

  getPrototypeOf(): null {
    return null;
  }

  setPrototypeOf(_target: Bag, prototype: object | null): boolean {
    return prototype === null;
  }

  protected abstract describe(value: unknown): PropertyDescriptor;
}

/** A module namespace exotic object. */
class ModuleNamespace extends NamespaceTraps {
  constructor(readonly bindings: Bindings) {
    super();
  }

  names(): string[] {
    return [...this.bindings.keys()].sort();
  }

  isExport(key: Key): key is string {
    return this.bindings.has(key as string);
  }

  read(name: string): unknown {
    return this.bindings.get(name)?.();
  }

  isExtensible(target: Bag): boolean {
    return !this.preventExtensions(target);
  }

  /**
   * A non-extensible proxy's target must have all its keys. `inspect` then prints this snapshot.
   */
  preventExtensions(target: Bag): boolean {
    const namespace = new Proxy(target, this);
    for (const name of this.names()) {
      Object.defineProperty(target, name, this.describe(valueToShow(namespace, name)));
    }
    Object.setPrototypeOf(Object.defineProperty(target, Symbol.toStringTag, TAG), null);
    return Reflect.preventExtensions(target);
  }

  protected describe(value: unknown): PropertyDescriptor {
    return asExport(value, false);
  }
}

/** The namespace of something whose names can change, such as a mock. Any name can be read. */
class OpenNamespace extends NamespaceTraps {
  constructor(
    readonly currentNames: () => string[],
    readonly read: (name: string) => unknown,
  ) {
    super();
  }

  names(): string[] {
    return this.currentNames().sort();
  }

  isExport(key: Key): key is string {
    return this.currentNames().includes(key as string);
  }

  preventExtensions(): boolean {
    return false;
  }

  protected describe(value: unknown): PropertyDescriptor {
    return asExport(value, true);
  }
}

// `util.inspect` bypasses the traps and reads the target, but calls this method on the proxy.
Object.defineProperty(Module.prototype, inspect.custom, {
  value(this: Namespace): Bag {
    const shown = printouts.get(this) ?? (Object.setPrototypeOf(new Module(), null) as Bag);
    printouts.set(this, shown);
    for (const name of Object.keys(shown)) delete shown[name];
    for (const name of Object.getOwnPropertyNames(this)) {
      defineValue(shown, name, valueToShow(this, name));
    }
    return shown;
  },
});

/**
 * A namespace takes no writes, and V8's words for that name only a proxy's trap. So where a function is
 * to replace an export, and V8 would throw, this throws first and says how to spy on a module.
 */
function refuseSpy(key: Key, value: unknown, trap: unknown): false {
  const [caller] = typeof value === 'function' ? callSites(1, trap) : [];
  // `Reflect` answers with `false`, and sloppy code, whose function V8 shows, ignores the refusal.
  if (!caller || caller.getTypeName() === 'Reflect' || caller.getFunction()) return false;
  const message =
    `Cannot replace '${String(key)}': the namespace of an ES module cannot be changed. To spy on a ` +
    'module, write scope.spy(id, makeSpy) or scope.partial(id, overrides) with inject.scope(), or give ' +
    'mock.spy(makeSpy) as its mock.';
  throw isSpy(value as Bag)
    ? nodeError(TypeError, 'ERR_GLOVEBOX_MOCK', message)
    : new TypeError(message);
}

function valueToShow(namespace: Namespace, name: string): unknown {
  try {
    return namespace[name];
  } catch {
    return UNINITIALIZED;
  }
}

export const createNamespace = (bindings: Bindings): Namespace =>
  new Proxy(new Module() as Bag, new ModuleNamespace(bindings));

export const createOpenNamespace = (
  names: () => string[],
  read: (name: string) => unknown,
): Namespace => new Proxy(new Module() as Bag, new OpenNamespace(names, read));
