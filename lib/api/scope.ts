/** `inject.scope`. `scope-types.ts` has what the test sees of it. */
import { writtenFacts } from '../compile/sources.js';
import { createEngine, type Engine } from '../engine.js';
import { setForReal } from '../environment/real-overrides.js';
import { startEpoch } from '../files/dependencies.js';
import { disk } from '../files/disk.js';
import { callingFile } from '../host/helper-context.js';
import type { DeepMock } from '../mocks/deep.js';
import type { DerivedMock, MockEntry } from '../mocks/entry.js';
import { createHandle } from '../mocks/handle.js';
import { createEntry } from '../mocks/kinds.js';
import { MockLookup } from '../mocks/lookup.js';
import { verifyMocks } from '../mocks/misses.js';
import { MockTable } from '../mocks/table.js';
import * as is from '../options/check.js';
import { merge } from '../options/configured.js';
import { mock, type Mock } from '../options/mock.js';
import { SANDBOX_CHECKS, variables } from '../options/option-checks.js';
import { settle, withVariables } from '../options/settings.js';
import type { ModuleRequest, ScopeOptions } from '../options/types.js';
import type { Request, Target } from '../resolve/specifiers.js';
import { checkId, codeOf, gloveboxError, orNothing } from '../support/errors.js';
import type { Key } from '../support/values.js';
import { readId } from './ids.js';
import { entryRequest, requireInto } from './load.js';
import type { Scope } from './scope-types.js';

const SCOPE_CHECKS: Record<keyof ScopeOptions, is.Check> = { ...SANDBOX_CHECKS, env: variables };

/** @internal */
export function openScope(options: ScopeOptions | undefined, caller: string): Scope {
  const { env, ...own } = is.checkOptions(options, SCOPE_CHECKS);
  const defaults = { isInjecting: true, isScope: true };
  const settings = settle(own, caller, defaults);
  // Under these options no code may reach the host's variables and globals.
  if (settings.contain || settings.permissions) {
    const inside = env ? settle(withVariables(own, env), caller, defaults) : settings;
    return new OpenScope(createEngine({ ...inside, internals: false })) as Scope;
  }
  const globals = new Map<Key, unknown>(merge(own.globals));
  for (const name of globals.keys()) settings.globals.delete(name as string);
  for (const symbol of Object.getOwnPropertySymbols(own.globals ?? {}))
    globals.set(symbol, Reflect.get(own.globals!, symbol));
  const undo = setForReal(env, globals);
  try {
    const engine = createEngine({ ...settings, internals: false });
    engine.activity.onClose(undo);
    return new OpenScope(engine) as Scope;
  } catch (error) {
    undo();
    throw error;
  }
}

class OpenScope {
  readonly #engine: Engine;
  /** The files that have called `import` or `require`. They are the test's, and no files of the scope. */
  readonly #callers = new Set<string>();

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  get modules(): ModuleRequest[] {
    return this.#open.graph.requests;
  }

  mock(id: unknown, value: unknown): unknown {
    this.#add(this.#request(id, OpenScope.prototype.mock), value);
    return value;
  }

  partial(id: unknown, overrides: object): unknown {
    return this.#handle(this.#request(id, OpenScope.prototype.partial), mock.partial(overrides));
  }

  auto(id: unknown, makeStub?: () => unknown): unknown {
    return this.#handle(this.#request(id, OpenScope.prototype.auto), mock.auto(makeStub));
  }

  spy(id: unknown, makeSpy: (fn: unknown) => unknown): unknown {
    return this.#handle(this.#request(id, OpenScope.prototype.spy), mock.spy(makeSpy));
  }

  deep(id: unknown, makeStub?: () => unknown): unknown {
    const entry = this.#add(this.#request(id, OpenScope.prototype.deep), mock.deep(makeStub));
    return (entry as DeepMock).valueFor();
  }

  async import(id: unknown): Promise<unknown> {
    const { specifier, importer } = this.#request(id, OpenScope.prototype.import);
    this.#callers.add(importer);
    return this.#open.loader.import(entryRequest(specifier, importer, 'import'));
  }

  require(id: unknown): unknown {
    const { specifier, importer } = this.#request(id, OpenScope.prototype.require);
    this.#callers.add(importer);
    return requireInto(this.#open, specifier, importer);
  }

  verify(): void {
    const { mocks, settings } = this.#open;
    const miss = mocks.entries.find((entry) => entry.miss)?.miss;
    if (miss)
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `A mock has missed, and the code may have caught the error: ${miss.message}`,
        miss,
      );
    const hint = (): string => ' A package gets mocks only if "fresh" names it.';
    verifyMocks(mocks, this.modules, settings.injectInto === 'project' ? hint : undefined);
  }

  dispose(): void {
    this.#engine.activity.close();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  get #open(): Engine {
    if (!this.#engine.activity.isClosed) return this.#engine;
    const message = 'This scope has been disposed of. Open a new one with inject.scope().';
    throw gloveboxError('ERR_GLOVEBOX_DISPOSED', message);
  }

  /** The request that the test would make for an id, in a call to `method`. */
  #request(id: unknown, method: unknown): Request {
    const { hasFrom, from } = this.#open.settings;
    const importer = hasFrom ? from : callingFile(method);
    const { specifier, mode } = readId(id, importer);
    checkId(specifier);
    startEpoch();
    return {
      specifier,
      importer,
      mode: mode ?? (writtenFacts(importer, disk).isModule ? 'import' : 'require'),
    };
  }

  #handle(request: Request, recipe: Mock): unknown {
    const { specifier, importer, mode } = request;
    if (specifier.includes('*')) {
      const message = `A handle is on one module, and '${specifier}' is a pattern. Write scope.mock('${specifier}', mock.auto()), or the like.`;
      throw gloveboxError('ERR_GLOVEBOX_MOCK', message);
    }
    const entry = this.#add(request, recipe) as DerivedMock;
    return createHandle(entry, () => {
      const { loader, resolver } = entry.isMade ? this.#engine : this.#open;
      const target = orNothing(() => resolver.resolveEitherWay(specifier, importer, mode));
      try {
        return loader.exportsOf(
          { kind: 'mock', mock: entry, target },
          { ...request, isImport: true },
        );
      } catch (error) {
        if (codeOf(error) !== 'ERR_REQUIRE_ASYNC_MODULE') throw error;
        const message = `The real '${specifier}' has a top-level await, so its handle can load it only after await scope.import('${specifier}'), or of a module that imports it.`;
        throw gloveboxError('ERR_GLOVEBOX_MOCK', message, error);
      }
    });
  }

  /** The mock is tried in a table of its own first, so that a refusal leaves the scope as it was. */
  #add({ specifier, importer }: Request, value: unknown): MockEntry {
    const { settings, resolver, mocks, warnings } = this.#open;
    const entry = createEntry(
      specifier,
      { [specifier]: value },
      { isPerCall: true, base: importer, isOfScope: true },
    );
    const alone = new MockTable(
      { ...settings, requires: { configured: undefined, perCall: undefined } },
      resolver,
      importer,
    );
    alone.addToScope(entry);
    this.#refuseIfLate(entry, new MockLookup(alone, resolver, settings, undefined));

    const files = alone.modulesOf(entry);
    const isSame = (other: MockEntry): boolean =>
      files.length > 0
        ? mocks.modulesOf(other).some((id) => files.includes(id))
        : other.key === specifier;
    mocks.addToScope(
      entry,
      mocks.entries.filter(
        (other) => other.isPerCall && other.isDirect === entry.isDirect && isSame(other),
      ),
    );
    warnings?.noteMocks();
    return entry;
  }

  /** Throws if the mock would have answered a request that a file of the scope has already made. */
  #refuseIfLate({ key }: MockEntry, lookup: MockLookup): void {
    const { graph, resolver } = this.#engine;
    for (const { specifier, importer, answer, resolved } of graph.requests) {
      if (answer === 'denied' || (this.#callers.has(importer) && answer !== 'mock')) continue;
      const resolve = (): Target => resolver.resolve(resolved ?? specifier, importer, 'require');
      const match = orNothing(() =>
        lookup.find({ specifier, importer, mode: 'import' }, graph.roleOf(importer), resolve),
      );
      if (!match?.mock) continue;
      throw gloveboxError(
        'ERR_GLOVEBOX_MOCK',
        `The mock for '${key}' comes too late: ${importer} has taken ${answer === 'mock' ? 'an earlier mock of' : 'the real'} ` +
          `'${specifier}'. Mock it before the scope loads that file, which the first use of a handle may do too, or open a new scope.`,
      );
    }
  }
}
