import { isAddon } from '../../transformers/languages.js';
import { writtenFacts } from '../compile/sources.js';
import { watchPromise } from '../environment/activity.js';
import { watchLoad } from '../environment/real-overrides.js';
import type { Realm } from '../environment/realm/realm.js';
import { callingFile } from '../host/helper-context.js';
import {
  createHostRequire,
  hostBuiltin,
  isBuiltin,
  loadWholeOrNot,
  NodeModule,
} from '../host/node-internals.js';
import { hooksAmong, javaScriptHooks } from '../host/require-hooks.js';
import { forCompiledImporter } from '../mocks/compiled-importers.js';
import { MockEntry, type RealModule } from '../mocks/entry.js';
import { FactoryMock } from '../mocks/kinds.js';
import { absentId } from '../mocks/lookup.js';
import { subpathOf } from '../mocks/misses.js';
import { confineVm } from '../permissions/vm.js';
import type { Shared } from '../plan/plan.js';
import { notFound } from '../resolve/resolver.js';
import { urlOf, type Request, type Target } from '../resolve/specifiers.js';
import { checkString, codeOf } from '../support/errors.js';
import type { Bag } from '../support/values.js';
import type { Module } from './commonjs/module.js';
import { CommonJsRegistry } from './commonjs/registry.js';
import { withHostParent } from './commonjs/shared-modules.js';
import { attributesOf, specifierOf } from './esm/attributes.js';
import { EsRegistry } from './esm/es-registry.js';
import { SourceRecord } from './esm/source-record.js';
import type { Answer } from './steps/decider.js';
import type { ModuleLoader, Parts } from './steps/parts.js';
import { Runner, type Code } from './steps/runner.js';

/** Uses Node's own cache: a test runner's module cache would open the addon a second time. */
const requireAddon = (filename: string): unknown => NodeModule.createRequire(filename)(filename);

/** Takes each request of one sandbox to its exports, by carrying out the decider's answer. */
export class Loader implements ModuleLoader {
  readonly runner: Runner;
  readonly commonJs: CommonJsRegistry;
  readonly #parts: Parts;
  readonly #builtins: Builtins;
  #es: EsRegistry | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.runner = new Runner(parts, this);
    this.commonJs = new CommonJsRegistry(parts, this);
    this.#builtins = new Builtins(parts, this);
  }

  /** Made when first asked for, as most loads have no ES module. */
  get es(): EsRegistry {
    return (this.#es ??= new EsRegistry(this.#parts, this, this.commonJs));
  }

  get moduleBuiltin(): object {
    return this.commonJs.moduleBuiltin;
  }

  /** The global object for the test, whose `process` must load modules as it does for the code. */
  get globals(): Realm['global'] {
    this.#builtins.routeProcess();
    return this.#parts.realm.global;
  }

  routeProcess(): void {
    if (this.#parts.mocks.hasBuiltins || this.#parts.settings.isScope)
      this.#parts.process.separate();
    this.#builtins.routeProcess();
  }

  isEsModule(target: Target): boolean {
    return this.#es?.modules.find(target) !== undefined;
  }

  requireEsModule(target: Target, code: Code | undefined, importer: string): unknown {
    return this.es.require(target, code, importer);
  }

  syncBuiltins(): void {
    this.#es?.modules.syncBuiltins();
  }

  require(request: Request, parent: unknown): unknown {
    this.#parts.activity.checkOpen();
    const answer = this.#parts.decider.decide(request);
    let exports: unknown;
    try {
      const module = this.commonJs.moduleInPlaceOf(answer, request, parent);
      exports = module ? module.exports : this.exportsOf(answer, request, parent);
    } catch (error) {
      exports = this.#rescue(error, answer, request);
    }
    const { subject, settings, files } = this.#parts;
    subject?.noteRequire(request, exports);
    if (!this.runner.isRunning) this.warn();
    if (answer.kind !== 'mock' || answer.member || !settings.widensMocks || request.isEntry)
      return exports;
    const importer = writtenFacts(request.importer, files);
    return forCompiledImporter(exports, answer.mock, request.specifier, importer);
  }

  /** Loads the module under test, which no mock or permission applies to. */
  loadSubject(target: Target, caller: string, parent: unknown): Module {
    if (!isAddon(target.id)) return this.commonJs.moduleFor(target, caller, parent);
    return this.#finished(target, parent, requireAddon(target.id));
  }

  async importSubject(
    target: Target,
    caller: string,
    parent: unknown,
  ): Promise<{ module: Module; namespace: unknown }> {
    const request: Request = { specifier: target.id, importer: caller, mode: 'import' };
    const answer = isAddon(target.id)
      ? this.#parts.plan.answer(request, target)
      : { kind: 'file' as const, target };
    const settling = this.#settleFactories();
    if (settling) await settling;
    const record = await this.es.run(() => this.es.modules.forAnswer(answer, request));
    const namespace = record.namespace();
    const module =
      record instanceof SourceRecord
        ? this.#finished(target, parent, namespace)
        : this.loadSubject(target, caller, parent);
    return { module, namespace };
  }

  /** For the test's own `import`. */
  import(request: Request): Promise<unknown> {
    const start = (): Promise<unknown> =>
      this.#import(request.specifier, () => this.es.modules.forRequest(request, {}));
    return this.#settleFactories()?.then(start) ?? start();
  }

  /** A require hook compiles imports to `require`, which cannot wait, so there async factories run first. */
  #settleFactories(): Promise<unknown> | undefined {
    const { mocks, resolver } = this.#parts;
    const factories = mocks.entries.filter(
      (mock) => mock instanceof FactoryMock && !mock.isPattern,
    ) as FactoryMock[];
    if (factories.length === 0 || !(hooksAmong(['.ts'])?.compile ?? javaScriptHooks().compile))
      return undefined;
    const settling = factories.flatMap((mock) => {
      const request: Request = { specifier: mock.key, importer: mock.base, mode: 'require' };
      const findReal = (): RealModule =>
        this.realModule(resolver.tryResolve(mock.key, mock.base, 'require'), request);
      return mock.isPendingFor(findReal) ? mock.settle(findReal) : [];
    });
    return Promise.all(settling);
  }

  /** Prints the warnings for the modules that have finished since the last call. */
  warn(): void {
    this.#parts.warnings?.flush((target) => {
      const record = this.#es?.modules.find(target);
      if (record)
        return record.status === 'evaluated' && !record.evaluationError
          ? { exports: record.namespace() }
          : undefined;
      const module = this.commonJs.cache[target.id];
      return module?.loaded ? module : undefined;
    });
  }

  /** Under `contain`, an unhandled rejection of the `import()` goes to a waiting `idle()`. */
  importCall(importer: string, specifier: unknown, options: unknown): Promise<unknown> {
    const { activity, containment } = this.#parts;
    const imported = this.#importFrom(importer, specifier, options);
    if (containment) return watchPromise(imported, (error) => activity.reportOrThrow(error));
    return this.runner.realmOf(importer).intrinsics.Promise.resolve(imported);
  }

  async #importFrom(importer: string, given: unknown, options: unknown): Promise<unknown> {
    const { intrinsics } = this.runner.realmOf(importer);
    const specifier = specifierOf(given, intrinsics);
    const attributes = attributesOf(options, intrinsics);
    return this.#import(specifier, () =>
      this.es.modules.forRequest({ specifier, importer, mode: 'import' }, attributes),
    );
  }

  async #import(specifier: string, findRoot: Parameters<EsRegistry['run']>[0]): Promise<unknown> {
    const { activity } = this.#parts;
    const end = activity.start({ what: `import('${specifier}')` });
    try {
      const root = await this.es.run(() => (activity.checkOpen(), findRoot()));
      return root.namespace();
    } finally {
      end();
      this.warn();
    }
  }

  exportsOf(answer: Answer, request: Request, parent?: unknown): unknown {
    const { importer } = request;
    switch (answer.kind) {
      case 'mock': {
        const { mock, target } = answer;
        const findReal = (): RealModule => this.realModule(target, request, parent);
        const value = this.runner.run(mock.key, mock.valueFor, mock, [findReal]);
        return answer.member ? subpathOf(value, answer, request) : value;
      }
      case 'denied':
        return answer.standIn;
      case 'builtin': {
        const { id } = answer.target;
        const isOutside =
          !request.isEntry &&
          this.#parts.graph.roleOf(importer) === 'ordinary' &&
          id !== 'node:module';
        return isOutside
          ? hostBuiltin(id.slice('node:'.length))
          : this.#builtins.get(id, answer.isUnrestricted);
      }
      case 'shared':
        return this.#requireShared(answer, request, parent);
      case 'file':
        return this.commonJs.moduleFor(answer.target, importer, parent).exports;
    }
  }

  #requireShared(
    { target: { id }, isExternal }: Shared,
    request: Request,
    parent: unknown,
  ): unknown {
    if (isAddon(id)) return requireAddon(id);
    const { plan, realm, settings } = this.#parts;
    const load = (standIn: unknown): unknown =>
      isExternal
        ? createHostRequire(id)(id)
        : plan.copies().host.require(id, request, standIn, settings.policies.skipsRunnerMocks);
    const endWatch = watchLoad(id);
    const exports = this.runner.run(id, () =>
      loadWholeOrNot(id, () => withHostParent(parent, load)),
    );
    endWatch?.();
    realm.catchUp?.(true);
    return exports;
  }

  realModule(target: Target | undefined, request: Request, parent?: unknown): RealModule {
    const load = (isUnrestricted: boolean): unknown => {
      if (!target) throw notFound(request.specifier, request.importer, request.mode);
      // Importing a mock links the real module, which may be in a cycle or use top-level await.
      const record = this.#es?.modules.find(target);
      if (
        record &&
        record.status !== 'unlinked' &&
        record.status !== 'linked' &&
        !record.evaluationError
      ) {
        return record.required();
      }
      const answer = this.#parts.decider.real(target, request);
      const isImported =
        answer.kind === 'shared' && answer.by === 'import' && answer.target.format === 'module';
      const imported = isImported
        ? this.#parts.plan.copies().host.imported(urlOf(answer.target))
        : undefined;
      if (imported) return imported;
      return this.exportsOf(
        answer.kind === 'builtin' ? { ...answer, isUnrestricted } : answer,
        request,
        parent,
      );
    };
    return {
      id: target?.id ?? absentId(request.specifier, request.importer),
      specifier: request.specifier,
      isImport: request.isImport ?? false,
      isLoading: () => target !== undefined && this.commonJs.cache[target.id]?.loaded === false,
      isHosts: () =>
        target !== undefined && this.#parts.decider.real(target, request).kind !== 'file',
      load: () =>
        request.mode === 'require' && this.commonJs.patches.apply
          ? this.commonJs.patches.real(target, request, parent, () => load(false))
          : load(false),
      inspect: () => load(true),
      require: <T>(specifier: string): T =>
        this.commonJs.load(
          specifier,
          this.commonJs.createModule(this.#parts.mocks.base, undefined),
        ) as T,
    };
  }

  /** A `module` object for an addon or an ES module, which loads without one. */
  #finished({ id }: Target, parent: unknown, exports: unknown): Module {
    return Object.assign(this.commonJs.createModule(id, parent), { exports, loaded: true });
  }

  #rescue(error: unknown, answer: Answer, request: Request): unknown {
    if (!this.#parts.leniency || answer.kind === 'mock' || request.isEntry) throw error;
    const isSubject = this.#parts.graph.roleOf(request.importer) === 'subject';
    const halfLoaded = this.commonJs.cache[answer.target.id];
    const rescue = this.#parts.leniency.rescue(error, request.specifier, isSubject, halfLoaded);
    if (!rescue) throw error;
    if (!(rescue instanceof MockEntry)) return rescue.exports;
    rescue.isUsed = true;
    return this.exportsOf({ kind: 'mock', mock: rescue, target: undefined }, request, undefined);
  }
}

/** Node's builtin modules as one sandbox sees them. */
class Builtins {
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;
  #vm: Bag | undefined;

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#parts = parts;
    this.#loader = loader;
  }

  /** `id` starts with `node:`. */
  get(id: string, isUnrestricted: boolean): unknown {
    const { realm, containment, policy, process } = this.#parts;
    const name = id.slice('node:'.length);
    const isGuarded = policy !== undefined && !isUnrestricted;
    // Code run by `vm` may call `process.getBuiltinModule` although no file mentions it.
    if (name === 'process' || name === 'module' || (name === 'vm' && isGuarded))
      this.routeProcess();
    if (name === 'process') return isGuarded ? policy.guardProcess(process.object) : process.object;
    const exports =
      name === 'module' ? this.#loader.moduleBuiltin : (containment ?? process).builtin(name);
    if (!isGuarded) return exports;
    return policy.guardBuiltin(
      name,
      name === 'vm' ? (this.#vm ??= confineVm(exports as Bag, realm.global)) : exports,
    );
  }

  /** Makes `process.getBuiltinModule` and `process.mainModule` use this sandbox's modules. */
  routeProcess(): void {
    const { process, policy, settings } = this.#parts;
    const loader = this.#loader;
    // The main module, as any `require` of this sandbox shows it.
    const mainModule = (): unknown =>
      (loader.moduleBuiltin as typeof NodeModule).createRequire(__filename).main;
    process.route(() => ({
      getBuiltinModule: builtinGetter(loader),
      mainModule: policy || settings.main ? mainModule : undefined,
    }));
  }
}

const ABSENT: unknown[] = ['MODULE_NOT_FOUND', 'ERR_UNKNOWN_BUILTIN_MODULE'];

const builtinGetter = (loader: ModuleLoader) =>
  function getBuiltinModule(specifier: unknown): unknown {
    checkString('id', specifier);
    if (!isBuiltin(specifier)) return undefined;
    try {
      const importer = callingFile(undefined);
      return loader.require({ specifier, importer, mode: 'require' }, undefined);
    } catch (error) {
      // For `mock.missing()`, return what Node returns for an unknown builtin.
      if (ABSENT.includes(codeOf(error))) return undefined;
      throw error;
    }
  };
