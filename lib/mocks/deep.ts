/** `mock.deep`: a stub whose members, to any depth, are stubs that are made when first read. */
import { bareFunction } from '../environment/realm/view.js';
import {
  defineValue,
  memoize,
  once,
  type AnyFunction,
  type Bag,
  type Key,
} from '../support/values.js';
import { MockEntry, type MockKey } from './entry.js';
import { classFrom, makeFunction } from './stub-functions.js';

/** sinon's stubs have these too, and they are far likelier to be the module's. */
const ALWAYS_MEMBERS = new Set<Key>(['get', 'set', 'value']);

/** What `await`, printers, matchers and stub libraries look up to tell what kind of thing a value is. */
const PROBES = new Set<Key>([
  ...['then', 'toJSON', 'asymmetricMatch', '$$typeof', 'nodeType', 'tagName', 'displayName'],
  ...['isSinonProxy', 'calledBefore', 'wrappedMethod', '_isMockFunction', 'mock', 'getMockName'],
]);

/** The same one level down: sinon asks for `restore.sinon`, and Jest takes `calls.all` for Jasmine's. */
const NESTED_PROBES = new Map<Key, Key>([
  ['restore', 'sinon'],
  ['proxy', 'isSinonProxy'],
  ['calls', 'all'],
]);

export class DeepMock extends MockEntry {
  override readonly ignoresReal = true;

  readonly valueFor = once((): unknown => {
    const root = this.#node('');
    // One stub serves the default export and the named ones, as `module.exports` does for CommonJS.
    Object.defineProperty(root, 'default', { value: root, writable: true, configurable: true });
    return Object.defineProperty(root, '__esModule', { value: true, configurable: true });
  });

  constructor(
    key: MockKey,
    readonly makeStub: (() => unknown) | undefined,
  ) {
    super(key);
  }

  /** The member `name` of `parent`. A `prototype` is no function, as instances inherit from it. */
  #node(name: Key, parent?: Bag): Bag {
    const { key, makeStub = () => function () {} } = this;
    const stub =
      name === 'prototype'
        ? undefined
        : makeFunction(`The makeStub of mock.deep for '${key}'`, makeStub);
    // The target holds the members that have been read or written.
    const members = (stub ? bareFunction() : {}) as Bag;
    const own = (stub ?? { constructor: parent }) as Bag;

    const isStubs = (member: Key): boolean =>
      member !== 'prototype' &&
      !ALWAYS_MEMBERS.has(member) &&
      (member in own || own[member] !== undefined);
    const isProbe = (member: Key): boolean =>
      typeof member === 'symbol' ||
      PROBES.has(member) ||
      member.startsWith('@@') ||
      NESTED_PROBES.get(name) === member;
    const hasMember = (member: Key): boolean => {
      if (Object.hasOwn(members, member)) return true;
      return (
        !isStubs(member) &&
        !isProbe(member) &&
        defineValue(members, member, this.#node(member, node))
      );
    };
    // A stub's own methods look for members that it may lack, and must not find new nodes there.
    const methodOf = memoize((fn: AnyFunction) => (...args: unknown[]) => {
      const result = Reflect.apply(fn, stub, args);
      return result === stub ? node : result;
    });
    const read = (member: Key): unknown => {
      if (NESTED_PROBES.get(name) === member) return undefined;
      if (hasMember(member)) return members[member];
      const value = own[member];
      const isMethod =
        stub &&
        typeof value === 'function' &&
        typeof member === 'string' &&
        member !== 'constructor';
      return isMethod ? methodOf(value as AnyFunction) : value;
    };
    // esbuild's interop helper copies a module to an object with the same prototype.
    const prototype =
      name === ''
        ? new Proxy({}, { get: (_, member) => read(member) })
        : (Object.getPrototypeOf(members) as object);

    const node: Bag = new Proxy(members, {
      get: (_, member) => read(member),
      has: (_, member) => hasMember(member) || member in own,
      getOwnPropertyDescriptor: (_, member) =>
        hasMember(member) ? Reflect.getOwnPropertyDescriptor(members, member) : undefined,
      set: (_, member, value, receiver: object) =>
        defineValue(receiver === node ? members : receiver, member, value),
      getPrototypeOf: () => prototype,
      apply: (_, self, args) => Reflect.apply(stub!, self, args),
      construct(_, args, newTarget) {
        const constructor = classFrom(stub!);
        const made = Reflect.construct(constructor, args) as object;
        // A stub that was told to return an object of the test's leaves that as it is.
        const isNew = Object.getPrototypeOf(made) === constructor.prototype;
        return isNew
          ? (Object.setPrototypeOf(made, newTarget.prototype as object) as object)
          : made;
      },
    });
    return node;
  }
}
