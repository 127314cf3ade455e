import type { Activity } from '../containment/activity.js';
import type { Containment } from '../containment/containment.js';
import { watchPromise } from '../containment/watched-promise.js';
import { Decider, type Answer } from '../decide/decider.js';
import { Externals } from '../decide/externals.js';
import type { ModuleGraph } from '../decide/graph.js';
import { Leniency } from '../decide/leniency.js';
import { MockEntry, type RealModule } from '../decide/mocks/entry.js';
import type { MockTable } from '../decide/mocks/table.js';
import type { Policy } from '../decide/permissions/policy.js';
import { callingFile } from '../host/caller.js';
import { createHostRequire, hostBuiltin, NodeModule } from '../host/node-internals.js';
import type { Settings } from '../options/settings.js';
import type { Realm } from '../realm/realm.js';
import { notFound, type Resolver, type Target } from '../resolve/resolver.js';
import type { Request } from '../resolve/specifiers.js';
import { defineLazy, defineValue } from '../support/values.js';
import { Builtins } from './builtins.js';
import type { Module } from './commonjs/module.js';
import { CommonJsRegistry } from './commonjs/registry.js';
import { attributesOf, specifierOf } from './es/attributes.js';
import { EsRegistry } from './es/registry.js';
import { SourceRecord } from './es/source-record.js';
import { Runner } from './run/runner.js';

interface Parts {
  settings: Settings;
  realm: Realm;
  resolver: Resolver;
  graph: ModuleGraph;
  mocks: MockTable;
  activity: Activity;
  containment: Containment | undefined;
  policy: Policy | undefined;
  /** The file that mock keys resolve from. */
  base: string;
  /** The file that a `SandboxedModule` loads. */
  subject: string | undefined;
  /** Throws once the sandbox is disposed of. */
  checkOpen: () => void;
}

/** Takes each request of one sandbox to its exports: decide, and then do as was decided. */
export class Loader {
  readonly runner: Runner;
  readonly commonJs: CommonJsRegistry;
  /** Where to note what the subject asks for, by the id that it uses. */
  required: object | undefined;
  readonly #parts: Parts;
  readonly #decider: Decider;
  readonly #builtins: Builtins;
  readonly #leniency: Leniency | undefined;
  #es: EsRegistry | undefined;

  constructor(parts: Parts) {
    const { settings, realm, resolver, graph, mocks, containment, policy, base, subject } = parts;
    const leniency = settings.ignoreMissing ? new Leniency(mocks) : undefined;
    const externals =
      settings.external.length > 0 ? new Externals(settings.external, base) : undefined;
    const decider = new Decider({ resolver, graph, mocks, leniency, policy, externals, subject });
    [this.#parts, this.#decider, this.#leniency] = [parts, decider, leniency];

    this.runner = new Runner({
      settings,
      realm,
      files: resolver.files,
      graph,
      subject,
      importFrom: (importer, specifier, options) => this.#importCall(importer, specifier, options),
      onProcessRoute: () => {
        const builtins = this.openRoutes();
        if (mocks.hasBuiltins) builtins.routeProcess();
      },
    });
    this.commonJs = new CommonJsRegistry({
      resolver,
      decider,
      runner: this.runner,
      leniency,
      policy,
      base,
      loader: this,
      isEsModule: (target) => this.#es?.records.find(target) !== undefined,
      requireEsModule: (target, code, importer) => this.es.require(target, code, importer),
      syncBuiltins: () => this.#es?.records.syncBuiltins(),
    });
    this.#builtins = new Builtins({ realm, containment, policy });
    if (containment) this.openRoutes();
  }

  /** Lets `process` and `node:module` make requests. */
  openRoutes(): Builtins {
    this.#builtins.routes ??= {
      moduleBuiltin: () => this.commonJs.moduleBuiltin,
      requireFromCaller: (specifier) =>
        this.require({ specifier, importer: callingFile(undefined), mode: 'require' }, undefined),
    };
    return this.#builtins;
  }

  get es(): EsRegistry {
    return (this.#es ??= new EsRegistry({
      resolver: this.#parts.resolver,
      decider: this.#decider,
      runner: this.runner,
      commonJs: this.commonJs,
      exportsOf: (answer, request) => this.#exportsOf(answer, request, undefined),
      onImport: ({ specifier, importer }, value) => {
        if (importer === this.#parts.subject) defineLazy(this.required!, specifier, value);
      },
    }));
  }

  /** `parent` becomes the `module.parent` of a file that this loads. */
  require(request: Request, parent: unknown): unknown {
    this.#parts.checkOpen();
    const answer = this.#decider.decide(request);
    let exports: unknown;
    try {
      exports =
        answer.kind === 'file'
          ? this.commonJs.moduleFor(answer.target, request.importer, parent).exports
          : this.#exportsOf(answer, request, parent);
    } catch (error) {
      exports = this.#rescue(error, answer, request);
    }
    if (request.importer === this.#parts.subject)
      defineValue(this.required!, request.specifier, exports);
    return exports;
  }

  /** Loads the module of a `SandboxedModule`, about which there is nothing to decide. */
  loadSubject(target: Target, caller: string, parent: unknown): Module {
    const answer = this.#subjectAnswer(target);
    if (answer.kind === 'file') return this.commonJs.moduleFor(target, caller, parent);
    const exports = this.#exportsOf(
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

  /** `import()`. Under `contain`, a failure that the code ignores goes to a waiting `idle()`. */
  #importCall(importer: string, specifier: unknown, options: unknown): Promise<unknown> {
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
    const { activity, checkOpen } = this.#parts;
    const end = activity.start({ what: `import('${specifier}')` });
    try {
      const root = await this.es.run(() => (checkOpen(), findRoot()));
      return root.namespace();
    } finally {
      end();
    }
  }

  #exportsOf(answer: Answer, request: Request, parent: unknown): unknown {
    const { importer } = request;
    switch (answer.kind) {
      case 'mock': {
        const { mock, target } = answer;
        const findReal = (): RealModule => this.#realModule(target, request, parent);
        return this.runner.run(mock.key, mock.valueFor, mock, [findReal]);
      }
      case 'denied':
        return answer.standIn;
      case 'builtin': {
        const { id } = answer.target;
        const isOutside =
          !request.isEntry &&
          this.#parts.graph.roleOf(importer) === 'ordinary' &&
          id !== 'node:module';
        if (id === 'node:module' || id === 'node:process') this.openRoutes();
        return isOutside
          ? hostBuiltin(id.slice('node:'.length))
          : this.#builtins.get(id, answer.isUnrestricted);
      }
      case 'external': {
        const { id } = answer.target;
        // A runner with a module cache of its own would open an addon a second time.
        return (id.endsWith('.node') ? NodeModule.createRequire(id) : createHostRequire(id))(id);
      }
      case 'file':
        return this.commonJs.moduleFor(answer.target, importer, parent).exports;
    }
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
      const answer = this.#decider.real(target, request.specifier);
      return this.#exportsOf(
        answer.kind === 'builtin' ? { ...answer, isUnrestricted } : answer,
        request,
        parent,
      );
    };
    return {
      id: target?.id ?? '',
      isLoading: () => target !== undefined && this.commonJs.cache[target.id]?.loaded === false,
      load: () => load(false),
      inspect: () => load(true),
      require: <T>(specifier: string): T =>
        this.commonJs.load(specifier, this.commonJs.createModule(this.#parts.base, undefined)) as T,
    };
  }

  #subjectAnswer(target: Target): Answer {
    return { kind: target.id.endsWith('.node') ? 'external' : 'file', target };
  }

  /** A `module` object for what has loaded without one. */
  #finished({ id }: Target, parent: unknown, exports: unknown): Module {
    return Object.assign(this.commonJs.createModule(id, parent), { exports, loaded: true });
  }

  #rescue(error: unknown, answer: Answer, request: Request): unknown {
    if (!this.#leniency || answer.kind === 'mock' || request.isEntry) throw error;
    const isSubject = this.#parts.graph.roleOf(request.importer) === 'subject';
    const halfLoaded = this.commonJs.cache[answer.target.id];
    const rescue = this.#leniency.rescue(error, request.specifier, isSubject, halfLoaded);
    if (!rescue) throw error;
    if (!(rescue instanceof MockEntry)) return rescue.exports;
    rescue.isUsed = true;
    return this.#exportsOf({ kind: 'mock', mock: rescue, target: undefined }, request, undefined);
  }
}
