import type { ImportGetter } from '../../transformers/esm.js';
import { createOpenNamespace, type Namespace } from './namespace.js';
import { ModuleRecord, type Binding, type Visited } from './record.js';

/** How a value that is no ES module looks to one that imports it. */
export interface ValueModule {
  /** Runs in the module's turn. */
  run?(): void;
  names(): string[];
  read(name: string): unknown;
  /** Takes the place of `read` where the name was imported as such. */
  readImport?(name: string): unknown;
  /** Says why an import that was called is no function, or throws. */
  explainCall?(name: string): string | undefined;
  /** The value as `require` would give it. */
  whole?(): unknown;
  /** The names are a guess from the text, which an error about one should say. */
  isCommonJs?: boolean;
  /** Any name can be imported, and the names are not asked for before they are needed. */
  isOpen?: boolean;
  /** Called when a name is imported, and may refuse it by throwing. */
  checkImport?(name: string): void;
  /** A module that must have run first. */
  dependency?: () => ModuleRecord | undefined;
  /** Until it has run, its names are those of the `dependency`. */
  hasNamesOfDependency?: boolean;
  isPending?(): boolean;
  load?(canWait: boolean): Promise<void> | undefined;
  /** Takes the values afresh, for `syncBuiltinESMExports`. */
  sync?(): void;
  /** A namespace that exists already. */
  namespace?(): Namespace | undefined;
}

/** CommonJS, JSON, a builtin or a mock, as a node of the ES module graph. */
export class ValueRecord extends ModuleRecord {
  #names: Set<string> | undefined;
  readonly #bindings = new Map<string, Binding>();

  constructor(
    name: string,
    readonly module: ValueModule,
  ) {
    super(name);
  }

  protected override fetchDependencies(): ModuleRecord[] {
    const dependency = this.module.dependency?.();
    return dependency ? [dependency] : [];
  }

  protected override createNamespace(): Namespace {
    const { module } = this;
    return (
      module.namespace?.() ??
      (module.isOpen ? createOpenNamespace(module.names, module.read) : super.createNamespace())
    );
  }

  override isPending(): boolean {
    return this.module.isPending?.() ?? false;
  }

  execute(): void {
    this.module.run?.();
    // Until now, they may have been a guess.
    this.#names = undefined;
  }

  ownNames(): Set<string> {
    // A mock that is built on the real module has its names, and has no value before that has run.
    const [real] = this.dependencies();
    const isEarly = real && this.module.hasNamesOfDependency && this.status !== 'evaluated';
    return (this.#names ??= new Set(isEarly ? real.exporters().keys() : this.module.names()));
  }

  resolveExport(name: string, visited: Visited): Binding | undefined {
    if (this.#isSkipped(visited)) return undefined;
    return this.ownNames().has(name) ? this.#binding(name) : undefined;
  }

  override resolveImport(name: string, visited: Visited): Binding | undefined {
    const binding = this.resolveAbsent(name) ?? this.resolveExport(name, visited);
    if (binding) this.module.checkImport?.(name);
    return binding;
  }

  resolveAbsent(name: string): Binding | undefined {
    return this.module.isOpen ? this.#binding(name) : undefined;
  }

  #isSkipped({ skipsPending }: Visited): boolean {
    return skipsPending === true && [this, ...this.dependencies()].some((one) => one.isPending());
  }

  #binding(name: string): Binding {
    if (!this.#bindings.has(name)) {
      const { read, readImport = read, explainCall } = this.module;
      const binding: ImportGetter = (isProbe) => (isProbe ? read : readImport)(name);
      if (explainCall) binding.explainCall = () => explainCall(name);
      this.#bindings.set(name, binding);
    }
    return this.#bindings.get(name)!;
  }
}
