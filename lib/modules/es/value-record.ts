import { once } from '../../values.js';
import { createOpenNamespace, type Namespace } from './namespace.js';
import { ModuleRecord, type Binding } from './record.js';

/** How a value that is no ES module looks to one that imports it. */
export interface ValueModule {
  /** Runs in the module's turn. */
  run?(): void;
  names(): string[];
  read(name: string): unknown;
  /** Any name can be imported, and the names are not asked for before they are needed. */
  isOpen?: boolean;
  /** Called when a name is imported, and may refuse it by throwing. */
  checkImport?(name: string): void;
  /** A module that must have run first. */
  dependency?: () => ModuleRecord | undefined;
  /** Loads ahead what cannot be loaded synchronously. */
  preload?(): Promise<unknown>;
  /** A namespace that exists already. */
  namespace?(): Namespace | undefined;
}

/** CommonJS, JSON, a builtin or a mock, as a node of the ES module graph. */
export class ValueRecord extends ModuleRecord {
  readonly preload = once(() => this.#module.preload?.());
  readonly #module: ValueModule;
  readonly #names = once(() => new Set(this.#module.names()));
  readonly #bindings = new Map<string, Binding>();

  constructor(name: string, module: ValueModule) {
    super(name);
    this.#module = module;
  }

  protected override fetchDependencies(): ModuleRecord[] {
    const dependency = this.#module.dependency?.();
    return dependency ? [dependency] : [];
  }

  protected override createNamespace(): Namespace {
    const module = this.#module;
    if (!module.isOpen) return super.createNamespace();
    return module.namespace?.() ?? createOpenNamespace(module.names, module.read);
  }

  execute(): void {
    this.#module.run?.();
  }

  exportedNames(visited: Set<ModuleRecord>): string[] {
    // A mock that is built on the real module has its names, and has no value before that has run.
    const [real] = this.dependencies();
    return real && this.status !== 'evaluated' ? real.exportedNames(visited) : [...this.#names()];
  }

  resolveExport(name: string): Binding | undefined {
    const [real] = this.dependencies();
    const has = real ? this.exportedNames(new Set()).includes(name) : this.#names().has(name);
    return has ? this.#binding(name) : undefined;
  }

  override resolveImport(name: string): Binding | undefined {
    const binding = this.resolveAbsent(name) ?? this.resolveExport(name);
    if (binding) this.#module.checkImport?.(name);
    return binding;
  }

  resolveAbsent(name: string): Binding | undefined {
    return this.#module.isOpen ? this.#binding(name) : undefined;
  }

  #binding(name: string): Binding {
    if (!this.#bindings.has(name)) this.#bindings.set(name, () => this.#module.read(name));
    return this.#bindings.get(name)!;
  }
}
