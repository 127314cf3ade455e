/** Picks the class for each mock, and defines all but those of `partial`, `auto` and `spy`. */
import type * as AsyncHooks from 'node:async_hooks';
import { mayReadMember } from '../../transformers/scan/functions.js';
import { mentions } from '../../transformers/scan/names.js';
import {
  fileURLToPath,
  isModuleNamespaceObject,
  isProxy,
  pathToFileURL,
  withCleanup,
} from '../host/captured.js';
import { TIMEOUT_CODE } from '../host/helper-context.js';
import { getBuiltin } from '../host/node-internals.js';
import { isPath } from '../host/paths.js';
import { describeMock, isMock, mock, type Adapter, type FactoryTools } from '../options/mock.js';
import { notFound } from '../resolve/resolver.js';
import type { Request } from '../resolve/specifiers.js';
import {
  codeOf,
  gloveboxError,
  isStackOverflow,
  messageOf,
  nodeError,
  optionError,
  type CodedError,
} from '../support/errors.js';
import { isAsync, isNative, isPlainObject, once, type Bag } from '../support/values.js';
import { AutoMock } from './auto.js';
import { DeepMock } from './deep.js';
import { MockEntry, type MockKey, type RealModule } from './entry.js';
import { PartialMock } from './partial.js';
import { SpyMock } from './spy.js';
import { tokensOf } from './stub-functions.js';

export function createEntry(
  key: string,
  requires: Bag,
  origin: Pick<MockKey, 'isPerCall' | 'base' | 'isOfScope'>,
): MockEntry {
  const given = requires[key];
  if (given === mock.auto || given === mock.spy || given === mock.deep || given === mock.missing) {
    const name = `mock.${(given as () => unknown).name}`;
    throw optionError(`The option "requires" has ${name} itself for '${key}'. Write ${name}().`);
  }
  const { recipe, isVirtual, isDirect } = describeMock(given);
  const mockKey = {
    key,
    isVirtual,
    isDirect,
    isPerCall: origin.isPerCall,
    base: origin.base,
    isOfScope: origin.isOfScope,
  };
  switch (recipe.kind) {
    case 'value':
      return new ValueMock(mockKey, recipe.value, isMock(given) ? undefined : requires);
    case 'factory':
      return new FactoryMock(mockKey, recipe.factory);
    case 'deep':
      return new DeepMock(mockKey, recipe.makeStub);
    case 'missing':
      return new MissingMock(mockKey);
    case 'adapter':
      return new AdapterMock(mockKey, recipe.adapter);
    case 'partial':
      return new PartialMock(mockKey, recipe.overrides);
    case 'auto':
      return new AutoMock(mockKey, recipe.makeStub);
    case 'spy':
      return new SpyMock(mockKey, recipe.makeSpy);
  }
}

/** A proxy is not inspected, as its traps may record each access or throw. */
const isPlainData = (value: unknown): value is Bag =>
  !isProxy(value) && isPlainObject(value) && !isModuleNamespaceObject(value);

class ValueMock extends MockEntry {
  override readonly ignoresReal = true;
  #isChecked = false;

  /** `requires` is the caller's object, given only if no `mock.*` call wraps the value. */
  constructor(
    key: MockKey,
    readonly value: unknown,
    readonly requires: Bag | undefined,
  ) {
    super(key);
  }

  valueFor(): unknown {
    const { key, value, requires } = this;
    if (!this.#isChecked) this.#refuseMockMembers(value);
    // sandboxed-module reads the caller's object at each request, and tests change it in between.
    return requires && key in requires ? requires[key] : value;
  }

  #refuseMockMembers(value: unknown): void {
    for (const name of isPlainData(value) ? Object.keys(value) : []) {
      if (!isMock(Object.getOwnPropertyDescriptor(value, name)!.value)) continue;
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `The mock for '${this.key}' has a mock.* value as its '${name}'. Only mock.partial can ` +
          `be nested, and only in another: mock.partial({ ${name}: mock.partial({ … }) }).`,
      );
    }
    this.#isChecked = true;
  }
}

export class FactoryMock extends MockEntry {
  /** Keyed by the real module's id for a pattern, and otherwise by the empty string. */
  readonly #made = new Map<string, unknown>();
  readonly #running = new Set<string>();
  readonly #settling = new Map<string, Promise<void>>();
  /** The slot whose async factory has started the code that runs now. */
  readonly #calling = once(
    () =>
      new (getBuiltin('async_hooks') as unknown as typeof AsyncHooks).AsyncLocalStorage<string>(),
  );

  constructor(
    key: MockKey,
    readonly factory: (tools: FactoryTools) => unknown,
  ) {
    super(key);
  }

  override mayUseTool(name: keyof FactoryTools): boolean {
    return isNative(this.factory) || mayReadMember(tokensOf(this.factory), name);
  }

  override namesOriginal(): boolean {
    return mentions(tokensOf(this.factory), 'original');
  }

  /** Whether the factory is `async` and has yet to give its value, which only `settle` waits for. */
  isPendingFor(findReal: () => RealModule): boolean {
    return isAsync(this.factory) && !this.#made.has(this.#slotOf(findReal()));
  }

  settle(findReal: () => RealModule): Promise<void> {
    const real = findReal();
    const slot = this.#slotOf(real);
    if (this.#settling.has(slot) && this.#calling().getStore() === slot) {
      const message = `The factory for '${this.key}' imports that module itself, and would wait for ever. Use its argument's "original".`;
      throw gloveboxError('ERR_GLOVEBOX_MOCK', message);
    }
    const start = async (): Promise<void> => {
      try {
        this.#made.set(
          slot,
          this.#checked(await this.#calling().run(slot, () => this.#run(real, slot))),
        );
      } catch (error) {
        throw this.#failure(error);
      }
    };
    // After a failure it runs again, as a synchronous factory does.
    if (!this.#settling.has(slot))
      this.#settling.set(
        slot,
        start().finally(() => {
          this.#settling.delete(slot);
          // While it is on, every promise of the process is slower.
          if (this.#settling.size === 0) this.#calling().disable();
        }),
      );
    return this.#settling.get(slot)!;
  }

  valueFor(findReal: () => RealModule): unknown {
    const real = findReal();
    const slot = this.#slotOf(real);
    if (this.#made.has(slot)) return this.#made.get(slot);
    if (isAsync(this.factory) && !this.#running.has(slot)) {
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `The factory for '${this.key}' is async, and a require or a synchronous load does not await ` +
          'it. Await what it needs before the load, and write a plain function, or import the ' +
          'module in an asynchronous load such as await inject(…).',
      );
    }
    try {
      return this.#made.set(slot, this.#checked(this.#run(real, slot))).get(slot);
    } catch (error) {
      throw this.#failure(error);
    }
  }

  #checked(value: unknown): unknown {
    if (!isMock(value)) return value;
    const message = `The factory for '${this.key}' must give the module itself, and not what a function of mock makes. Use that as the mock, or build on "original".`;
    throw gloveboxError('ERR_GLOVEBOX_MOCK', message);
  }

  #slotOf({ id }: RealModule): string {
    return this.isPattern ? id : '';
  }

  #run(real: RealModule, id: string): unknown {
    const { key, factory } = this;
    const running = this.#running;
    if (running.has(id)) {
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `The factory for '${key}' requires '${key}' itself, directly or through another module. ` +
          'For the real module, use the "original" that the factory is given. ' +
          'If that is part of a cycle, wrap the factory in mock.direct().',
      );
    }
    const tools = {
      get original() {
        return real.load();
      },
      id: real.specifier,
      require: real.require,
    };
    running.add(id);
    return withCleanup(
      () => factory(tools),
      () => running.delete(id),
    );
  }

  #failure(error: unknown): unknown {
    const code = String(codeOf(error));
    if (/^ERR_GLOVEBOX_/.test(code) || code === TIMEOUT_CODE || isStackOverflow(error))
      return error;
    const hint =
      code === 'ERR_REQUIRE_ASYNC_MODULE'
        ? "\nA factory's original cannot wait for a module. mock.partial can."
        : '';
    return gloveboxError(
      'ERR_GLOVEBOX_MOCK',
      `The factory for '${this.key}' threw: ${messageOf(error)}${hint}`,
      error,
    );
  }
}

export class MissingMock extends MockEntry {
  override readonly ignoresReal = true;

  /** Only a rescue by `ignoreMissing` gets here. Otherwise the decider has already thrown. */
  valueFor(findReal: () => RealModule): unknown {
    return findReal().load();
  }

  /** The error that Node would throw for this request if the module did not exist. */
  errorFor({ specifier, importer, mode }: Request): CodedError {
    if (specifier.startsWith('node:')) {
      return nodeError(
        Error,
        'ERR_UNKNOWN_BUILTIN_MODULE',
        `No such built-in module: ${specifier}`,
      );
    }
    if (mode === 'require' || !(isPath(specifier) || specifier.startsWith('file:'))) {
      return notFound(specifier, importer, mode);
    }
    const url = new URL(specifier, pathToFileURL(importer));
    return Object.assign(notFound(fileURLToPath(url), importer, mode), { url: url.href });
  }
}

/** A stub by the rules of proxyquire or esmock. */
class AdapterMock extends MockEntry {
  override readonly needsReal: boolean;
  override readonly isClosed: boolean;
  readonly #imported = new Map<string, unknown>();

  constructor(
    key: MockKey,
    readonly adapter: Adapter,
  ) {
    super(key);
    this.needsReal = adapter.needsReal;
    this.isClosed = adapter.isClosed ?? false;
  }

  valueFor(findReal: () => RealModule): unknown {
    const real = findReal();
    if (!real.isImport) return this.adapter.make(real);
    if (!this.#imported.has(real.id)) this.#imported.set(real.id, this.adapter.make(real));
    return this.#imported.get(real.id);
  }
}
