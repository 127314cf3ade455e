import { isAddon } from '../../transformers/languages.js';
import type { Activity } from '../containment/activity.js';
import type { Containment } from '../containment/containment.js';
import { watchPromise } from '../containment/watched-promise.js';
import type { Answer, Decider } from '../decide/decider.js';
import type { ModuleGraph } from '../decide/graph.js';
import type { Leniency } from '../decide/leniency.js';
import { absentId } from '../decide/mocks/absent.js';
import { forCompiledImporter } from '../decide/mocks/compiled-importers.js';
import { MockEntry, type RealModule } from '../decide/mocks/entry.js';
import { subpathOf } from '../decide/mocks/misses.js';
import type { MockTable } from '../decide/mocks/table.js';
import type { Policy } from '../decide/permissions/policy.js';
import type { Shared } from '../decide/sharing/sharing.js';
import { createHostRequire, hostBuiltin, NodeModule } from '../host/node-internals.js';
import type { Settings } from '../options/settings.js';
import type { Realm } from '../realm/realm.js';
import { notFound, type Resolver } from '../resolve/resolver.js';
import { urlOf, type Request, type Target } from '../resolve/specifiers.js';
import { Builtins } from './builtins.js';
import { withHostParent } from './commonjs/host-parent.js';
import type { Module } from './commonjs/module.js';
import { CommonJsRegistry } from './commonjs/registry.js';
import { attributesOf, specifierOf } from './es/attributes.js';
import { EsRegistry } from './es/registry.js';
import { SourceRecord } from './es/source-record.js';
import { SandboxProcess } from './process.js';
import type { Code } from './run/code.js';
import type { ModuleLoader } from './run/module-loader.js';
import { Runner } from './run/runner.js';
import type { Subject } from './run/subject.js';

interface Parts {
  settings: Settings;
  realm: Realm;
  resolver: Resolver;
  graph: ModuleGraph;
  mocks: MockTable;
  decider: Decider;
  leniency: Leniency | undefined;
  activity: Activity;
  containment: Containment | undefined;
  policy: Policy | undefined;
  /** The file that mock keys resolve from. */
  base: string;
  subject: Subject | undefined;
}

/** Apart, so that the global `process` does not hold the loader through it. */
const entryPointOf = (graph: ModuleGraph) => (): string | undefined => graph.entryPoint;

/** Takes each request of one sandbox to its exports: decide, and then do as was decided. */
export class Loader implements ModuleLoader {
  readonly runner: Runner;
  readonly commonJs: CommonJsRegistry;
  readonly #parts: Parts;
  readonly #process: SandboxProcess;
  readonly #builtins: Builtins;
  #es: EsRegistry | undefined;

  constructor(parts: Parts) {
    const { settings, realm, resolver, graph, decider, leniency } = (this.#parts = parts);
    const { containment, policy, base, subject } = parts;
    const { files } = resolver;
    const runner = (this.runner = new Runner({ settings, realm, files, graph, subject }, this));
    const entryPoint = entryPointOf(graph);
    const process = (this.#process = new SandboxProcess({
      settings,
      entryPoint,
      realm,
      containment,
      policy,
    }));
    this.commonJs = new CommonJsRegistry(
      {
        resolver,
        decider,
        runner,
        leniency,
        policy,
        containment,
        base,
        isSharing: settings.share !== false,
        main: settings.main ? entryPoint : undefined,
      },
      this,
    );
    this.#builtins = new Builtins({ settings, realm, containment, policy, process }, this);
    if (containment) process.routeThrough(this);
  }

  /** Made when first asked for, as most loads have no ES module. */
  get es(): EsRegistry {
    const { runner, commonJs } = this;
    const { settings, resolver, graph, decider, subject } = this.#parts;
    return (this.#es ??= new EsRegistry(
      { settings, graph, resolver, decider, runner, commonJs, subject },
      this,
    ));
  }

  get moduleBuiltin(): object {
    return this.commonJs.moduleBuiltin;
  }

  /** The global object, for the test, which may use its `process` as the code would. */
  get globals(): Realm['global'] {
    this.#process.routeThrough(this);
    return this.#parts.realm.global;
  }

  routeProcess(): void {
    if (this.#parts.mocks.hasBuiltins) this.#process.separate();
    this.#process.routeThrough(this);
  }

  isEsModule(target: Target): boolean {
    return this.#es?.records.find(target) !== undefined;
  }

  requireEsModule(target: Target, code: Code | undefined, importer: string): unknown {
    return this.es.require(target, code, importer);
  }

  syncBuiltins(): void {
    this.#es?.records.syncBuiltins();
  }

  require(request: Request, parent: unknown): unknown {
    this.#parts.activity.checkOpen();
    const answer = this.#parts.decider.decide(request);
    let exports: unknown;
    try {
      const module =
        answer.kind === 'file'
          ? this.commonJs.moduleFor(answer.target, request.importer, parent)
          : this.commonJs.planted(answer, request.specifier);
      exports = module ? module.exports : this.exportsOf(answer, request, parent);
    } catch (error) {
      exports = this.#rescue(error, answer, request);
    }
    const { subject, settings, resolver } = this.#parts;
    subject?.noteRequire(request, exports);
    if (answer.kind !== 'mock' || answer.member || !settings.strict || request.isEntry)
      return exports;
    const text = resolver.files.read(request.importer, true) ?? '';
    return forCompiledImporter(exports, answer.mock.key, request, text);
  }

  /** Loads the module of a `SandboxedModule`, about which there is nothing to decide. */
  loadSubject(target: Target, caller: string, parent: unknown): Module {
    const answer = this.#subjectAnswer(target);
    if (answer.kind === 'file') return this.commonJs.moduleFor(target, caller, parent);
    const exports = this.exportsOf(
      answer,
      { specifier: target.id, importer: caller, mode: 'require' },
      parent,
    );
    return this.#finished(target, parent, exports);
  }

  async importSubject(
    target: Target,
    caller: string,
    parent: unknown,
  ): Promise<{ module: Module; namespace: unknown }> {
    const request: Request = { specifier: target.id, importer: caller, mode: 'import' };
    const record = await this.es.run(() =>
      this.es.records.forAnswer(this.#subjectAnswer(target), request),
    );
    const namespace = record.namespace();
    const module =
      record instanceof SourceRecord
        ? this.#finished(target, parent, namespace)
        : this.loadSubject(target, caller, parent);
    return { module, namespace };
  }

  /** For the test's own `import`. */
  import(request: Request): Promise<unknown> {
    return this.#import(request.specifier, () => this.es.records.forRequest(request, {}));
  }

  /** Under `contain`, a failure that the code ignores goes to a waiting `idle()`. */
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
      this.es.records.forRequest({ specifier, importer, mode: 'import' }, attributes),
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
    }
  }

  exportsOf(answer: Answer, request: Request, parent?: unknown): unknown {
    const { importer } = request;
    switch (answer.kind) {
      case 'mock': {
        const { mock, target } = answer;
        const findReal = (): RealModule => this.#realModule(target, request, parent);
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
      case 'shared': {
        const exports = withHostParent(parent, (standIn) =>
          this.#requireShared(answer, request, standIn),
        );
        this.#parts.realm.catchUp?.(true);
        return exports;
      }
      case 'file':
        return this.commonJs.moduleFor(answer.target, importer, parent).exports;
    }
  }

  #requireShared(
    { target: { id }, isExternal }: Shared,
    request: Request,
    parent: unknown,
  ): unknown {
    // A runner with a module cache of its own would open an addon a second time.
    if (isAddon(id)) return NodeModule.createRequire(id)(id);
    return isExternal
      ? createHostRequire(id)(id)
      : this.#parts.decider.host.require(id, request, parent);
  }

  #realModule(target: Target | undefined, request: Request, parent: unknown): RealModule {
    const load = (isUnrestricted: boolean): unknown => {
      if (!target) throw notFound(request.specifier, request.importer, request.mode);
      // An imported mock has had the real module linked, which may be in a cycle or asynchronous.
      const record = this.#es?.records.find(target);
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
        ? this.#parts.decider.host.imported(urlOf(answer.target))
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
      load: () => load(false),
      inspect: () => load(true),
      require: <T>(specifier: string): T =>
        this.commonJs.load(specifier, this.commonJs.createModule(this.#parts.base, undefined)) as T,
    };
  }

  #subjectAnswer(target: Target): Answer {
    if (!isAddon(target.id)) return { kind: 'file', target };
    return { kind: 'shared', target, by: 'require', isExternal: true };
  }

  /** A `module` object for what has loaded without one. */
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
