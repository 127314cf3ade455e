/** The module records that have no ES module source. In each, `format` is the importer's. */
import type { ImportGetter } from '../../../transformers/esm.js';
import { isCompiledLanguage, isJson } from '../../../transformers/languages.js';
import { DerivedMock, type MockEntry, type RealModule } from '../../mocks/entry.js';
import { FactoryMock } from '../../mocks/kinds.js';
import { describeMiss, lacks, missError } from '../../mocks/misses.js';
import { defersDenials } from '../../permissions/guard.js';
import { mayAwaitInHost } from '../../plan/host-copies.js';
import type { Plan, Shared } from '../../plan/plan.js';
import { urlOf } from '../../resolve/specifiers.js';
import type { Facts } from '../../source/facts.js';
import { isNamespace, type Bag } from '../../support/values.js';
import {
  exportNamesOf,
  liveView,
  namespaceView,
  type ExportsView,
  type Format,
  type ImportedFile,
} from './formats.js';
import { createOpenNamespace, type Namespace } from './namespace.js';
import { ERASED, ModuleRecord, type Binding, type Visited } from './record.js';

/** CommonJS, JSON or any other value. */
export class ValueRecord extends ModuleRecord {
  #names: Set<string> | undefined;
  readonly #bindings = new Map<string, Binding>();

  constructor(
    name: string,
    readonly format: Format,
    public view: ExportsView,
  ) {
    super(name);
  }

  /** Whether any name can be imported. */
  get isOpen(): boolean {
    return this.view.isOpen ?? false;
  }

  protected override createNamespace(): Namespace {
    const { view } = this;
    return (
      this.format.namespaceOf(view) ??
      (this.isOpen ? createOpenNamespace(view.names, view.read) : super.createNamespace())
    );
  }

  execute(): void {
    this.view.run?.();
    // Before the module ran, its export names may have been a guess.
    this.#names = undefined;
  }

  ownNames(): Set<string> {
    return (this.#names ??= new Set(this.listNames()));
  }

  resolveExport(name: string, { skipsPending }: Visited): Binding | undefined {
    if (skipsPending && [this, ...this.dependencies()].some((one) => one.isPending()))
      return undefined;
    return this.ownNames().has(name) ? this.#binding(name) : undefined;
  }

  override resolveImport(name: string, visited: Visited): Binding | undefined {
    return this.resolveAbsent(name) ?? this.resolveExport(name, visited);
  }

  resolveAbsent(name: string): Binding | undefined {
    return this.isOpen ? this.#binding(name) : undefined;
  }

  protected listNames(): Iterable<string> {
    return this.view.names();
  }

  protected createBinding(name: string): Binding {
    return () => this.view.read(name);
  }

  #binding(name: string): Binding {
    if (!this.#bindings.has(name)) this.#bindings.set(name, this.createBinding(name));
    return this.#bindings.get(name)!;
  }
}

/** Stands for a module from which the importer takes only types. */
export class TypesRecord extends ValueRecord {
  constructor(name: string, format: Format) {
    super(name, format, namespaceView({}));
  }

  override resolveAbsent(): Binding {
    return ERASED;
  }
}

/**
 * As in Node, a named export of a builtin keeps its value through a later patch, until `sync`.
 * `exports` may be guarded by permissions and hide members, so the names come from `unguarded`.
 */
export class BuiltinRecord extends ValueRecord {
  readonly #values = new Map<string, unknown>();
  readonly #known = new Set<string>();

  constructor(
    name: string,
    format: Format,
    readonly exports: Bag,
    readonly unguarded: unknown,
  ) {
    super(name, format, {
      names: () => ['default', ...exportNamesOf(unguarded)],
      whole: () => exports,
      read: (key) => (this.#values.has(key) ? this.#values.get(key) : exports[key]),
    });
    this.#values.set('default', exports);
    // Getters are left until they are read: some load a module, or open standard input.
    this.sync({ readsGetters: false });
  }

  sync({ readsGetters = true } = {}): void {
    const { exports } = this;
    // Listing a guarded module counts as copying it, after which denied imports would not throw.
    if (this.format.readsLive || exports !== this.unguarded) return;
    for (const name of exportNamesOf(exports)) this.#known.add(name);
    for (const name of this.#known) {
      const own = Object.getOwnPropertyDescriptor(exports, name);
      if (readsGetters || !own?.get) this.#values.set(name, own && exports[name]);
    }
  }

  /** Reading a denied member throws, which makes its import fail at link time. */
  override resolveImport(name: string, visited: Visited): Binding | undefined {
    const binding = super.resolveImport(name, visited);
    const isGuarded = this.exports !== this.unguarded && !defersDenials(this.exports);
    if (binding && isGuarded) this.view.read(name);
    return binding;
  }
}

interface MockSource {
  value(): unknown;
  isStrict: boolean;
  /** The record of the real module, where that must have run before the mock is made. */
  findRecord: (() => ModuleRecord) | undefined;
  findReal(): RealModule;
}

/** Any name can be imported from a mock. Under `strict`, using a name that it lacks throws. */
export class MockRecord extends ValueRecord {
  readonly #source: MockSource;
  #isWhole: boolean | undefined;

  constructor(
    readonly mock: MockEntry,
    format: Format,
    source: MockSource,
  ) {
    super(
      mock.key,
      format,
      liveView(source.value, (value) => 'default' in value && !this.#isOfCommonJs()),
    );
    this.#source = source;
  }

  override get isOpen(): boolean {
    return this.format.readsLive || !this.mock.isClosed;
  }

  protected override fetchDependencies(): ModuleRecord[] {
    return this.#source.findRecord ? [this.#source.findRecord()] : [];
  }

  /** An async factory takes its turn as a shared module does, so that its names are known at the link. */
  override isPending(): boolean {
    return this.mock instanceof FactoryMock && this.mock.isPendingFor(this.#source.findReal);
  }

  override load(canWait: boolean): Promise<void> | undefined {
    if (!this.isPending()) return undefined;
    return canWait
      ? (this.mock as FactoryMock).settle(this.#source.findReal)
      : void this.#source.value();
  }

  override mayAwait(): boolean {
    return this.isPending();
  }

  /** Whether the mock is made from a module whose default export is all of its exports, as for CommonJS and JSON. */
  #isOfCommonJs(): boolean {
    const [real] = this.dependencies();
    if (!(this.mock instanceof DerivedMock) || this.mock.isOfNamespace) return false;
    return (this.#isWhole ??=
      real instanceof ValueRecord &&
      (!real.view.whole || real.view.read('default') === this.#source.findReal().inspect()));
  }

  /** A mock derived from the real module has no value until that has run, so it takes its names. */
  protected override listNames(): Iterable<string> {
    const [real] = this.dependencies();
    const isEarly = real && this.mock.needsReal && this.status !== 'evaluated';
    return isEarly ? real.exporters().keys() : super.listNames();
  }

  protected override createBinding(name: string): ImportGetter {
    const { mock } = this;
    const { value, isStrict } = this.#source;
    const read: ImportGetter = (isProbe) => {
      const member = this.view.read(name);
      const mayMiss = member === undefined && isStrict && !isProbe && name !== 'default';
      if (mayMiss && lacks(value(), name)) throw missError(mock, value(), name);
      return member;
    };
    read.explainCall = () => {
      if (!lacks(value(), name)) return undefined;
      if (isStrict) throw missError(mock, value(), name);
      return describeMiss(mock.key, value(), name);
    };
    return read;
  }
}

interface SharedFile extends Pick<ImportedFile, 'load' | 'namesInText'> {
  /** The file's text as it is written. */
  written(): Facts;
}

/** A shared module. The host links and runs it in one step, so until then it has no names. */
export class SharedRecord extends ValueRecord {
  readonly #shared: Shared;
  readonly #plan: Plan;
  readonly #file: SharedFile;
  #isLoaded = false;
  #mayAwait: boolean | undefined;

  constructor(shared: Shared, format: Format, plan: Plan, file: SharedFile) {
    // Code in a cycle may read the module before it is evaluated, which loads it at once.
    super(shared.target.id, format, {
      names: () => this.#loadNow().names(),
      read: (name) => this.#loadNow().read(name),
    });
    this.#shared = shared;
    this.#plan = plan;
    this.#file = file;
    const namespace = shared.by === 'import' && plan.copies().host.imported(urlOf(shared.target));
    if (namespace) this.#take(namespaceView(namespace));
  }

  override get isOpen(): boolean {
    return this.#shared.isExternal || (this.format.readsLive && !this.view.namespace);
  }

  override isPending(): boolean {
    return !this.#isLoaded;
  }

  override load(canWait: boolean): Promise<void> | undefined {
    if (this.#isLoaded || !canWait || this.#shared.by === 'require') return void this.#loadNow();
    const imported = this.#plan.copies().import(this.#shared.target);
    return imported.then(
      ({ namespace }) => void (this.#isLoaded || this.#take(namespaceView(namespace))),
    );
  }

  override mayAwait(): boolean {
    return !this.#isLoaded && (this.#mayAwait ??= mayAwaitInHost(this.#shared.target));
  }

  override execute(): void {
    this.#loadNow();
  }

  override resolveAbsent(name: string): Binding | undefined {
    const { namespace } = this.view;
    const isType =
      namespace && !(name in namespace) && this.#plan.exportsType(this.#shared.target, name);
    return isType ? ERASED : super.resolveAbsent(name);
  }

  protected override createNamespace(): Namespace {
    this.#loadNow();
    return super.createNamespace();
  }

  #loadNow(): ExportsView {
    if (!this.#isLoaded) this.#take(this.#viewOf(this.#require()));
    return this.view;
  }

  #take(view: ExportsView): void {
    view.run?.();
    this.view = view;
    this.#isLoaded = true;
  }

  /** `require(esm)` returns only a 'module.exports' export, or adds `__esModule` to a default. */
  #require(): unknown {
    const { target, by, isExternal } = this.#shared;
    const exports = this.#file.load();
    if (by !== 'import' || isExternal || isJson(target.id)) return exports;
    const isAltered = isNamespace(exports)
      ? '__esModule' in (exports as Bag)
      : !isCompiledLanguage(target.id) && this.#file.written().isModule;
    return (isAltered && this.#plan.copies().host.namespaceOfRequired(target.id)) || exports;
  }

  #viewOf(exports: unknown): ExportsView {
    const {
      target: { id },
      isExternal,
    } = this.#shared;
    const { format } = this;
    const load = (): unknown => exports;
    if (isNamespace(exports)) return namespaceView(exports as Bag);
    if (isExternal) return liveView(load, (value) => format.readsLive && value.__esModule);
    // The test's own imports of what a hook or Jest has compiled follow `__esModule`.
    const isCompiled =
      !isJson(id) &&
      (format.readsLive ||
        this.#plan.copies().host.compilesImports() ||
        isCompiledLanguage(id) ||
        this.#file.written().isModule);
    const { namesInText } = this.#file;
    return format.viewOf({
      id,
      load,
      loadAsImported: load,
      hasStarted: () => true,
      namesInText,
      isCompiled,
    });
  }
}
