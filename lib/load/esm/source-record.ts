import type {
  ImportedBinding,
  ImportGetter,
  ImportRequest,
  ModuleShape,
} from '../../../transformers/esm.js';
import { isTypeScript } from '../../../transformers/languages.js';
import {
  declaredExports,
  namesInMetadata,
  type DeclaredExports,
} from '../../../transformers/scan/typescript-syntax.js';
import { Lines } from '../../../transformers/syntax/positions.js';
import type { Compiled } from '../../compile/build-script.js';
import { countingReads } from '../../coverage/export-reads.js';
import { nodeTraits } from '../../host/node-internals.js';
import { onBehalfOf } from '../../permissions/denial.js';
import { pointAt } from '../../source/source.js';
import { once, type Bag } from '../../support/values.js';
import { checkAttributeKeys } from './attributes.js';
import type { Format } from './formats.js';
import { missingCommonJsExport } from './hints.js';
import { createNamespace, type Namespace } from './namespace.js';
import {
  ERASED,
  ModuleRecord,
  skippingPending,
  type Binding,
  type ResolvedExport,
  type Visited,
} from './record.js';
import { ValueRecord } from './value-records.js';

type Body = Generator<undefined> | AsyncGenerator<undefined>;

/** What a source record needs from its sandbox. */
interface SourceLoader {
  recordFor(request: ImportRequest): ModuleRecord;
  /** Calls the rewritten module's function, and returns its generator. */
  start(runtime: object, evalScope: object | undefined): unknown;
  /** Runs the module's own code, under the timeout. */
  run<T>(task: () => T): T;
}

/** A module with source text, rewritten to a generator by `transformers/esm.ts`. */
export class SourceRecord extends ModuleRecord {
  readonly #compiled: Compiled;
  readonly #shape: ModuleShape;
  readonly #loader: SourceLoader;
  /** What `bind` found for each re-export, so that a chain of them is walked once. */
  readonly #reexports = new Map<string, Binding>();
  readonly #reexported = once(() => new Set(this.#shape.indirectExports.values()));
  readonly #stars: StarExports;
  /** The indexes of the requests that import only types, which tsc would have dropped. */
  readonly #erased = new Set<number>();
  #body: Body | undefined;
  #getters!: Binding[];
  #receive!: (imports: Binding[]) => void;
  #hoisted: Promise<unknown> | undefined;
  /** True between `bindAhead` and `bind`. */
  #isAhead = false;
  #outcome: { step: Promise<unknown> | undefined } | { error: unknown } | undefined;

  /** What `require` gives, by Node's rules. */
  readonly required = once((): unknown => {
    const namespace = this.namespace();
    if ('module.exports' in namespace) return namespace['module.exports'];
    if (!('default' in namespace) || '__esModule' in namespace) return namespace;
    return createNamespace(this.bindings().set('__esModule', () => true));
  });

  constructor(
    compiled: Compiled,
    readonly format: Format,
    loader: SourceLoader,
  ) {
    super(compiled.source.filename);
    this.#compiled = compiled;
    this.#shape = compiled.shape!;
    this.#loader = loader;
    this.#stars = new StarExports(this, format.takesFirstStar);
    this.hasTopLevelAwait = this.#shape.hasTopLevelAwait;
  }

  protected override fetchDependencies(): ModuleRecord[] {
    const { assertion, requests } = this.#shape;
    if (assertion !== undefined && !nodeTraits.hasImportAssertions) {
      throw this.#syntaxError("Unexpected identifier 'assert'", assertion);
    }
    return requests.map((request) => this.#loader.recordFor(request));
  }

  override instantiate(): void {
    this.#reexports.clear();
    if (this.#body) return;
    const evalScope = this.#compiled.scopes.imports ? (Object.create(null) as Bag) : undefined;
    const runtime = {
      link: (getters: Binding[], receive: (imports: Binding[]) => void) => {
        const counting = countingReads(this.#compiled.source, getters, this.#shape.localExports);
        this.#getters = counting.map(this.format.exported);
        this.#receive = receive;
      },
      showToEval: (imports: [string, Binding][]) => {
        for (const [name, get] of imports) Object.defineProperty(evalScope, name, { get });
      },
    };
    this.#body = this.#loader.start(runtime, evalScope) as Body;
    // An async generator also runs to its first `yield` at once, but can resume only later.
    const step = this.#body.next();
    if (this.hasTopLevelAwait) this.#hoisted = step as Promise<unknown>;
  }

  override bind(): void {
    for (const { attributes } of this.#shape.requests) checkAttributeKeys(attributes);
    const used = new Set<number>();
    const resolve = (imported: ImportedBinding): Binding => {
      const binding = this.#resolveImport(imported);
      (binding === ERASED ? this.#erased : used).add(imported.request);
      return binding;
    };
    onBehalfOf(this.name, () => {
      for (const [name, reexport] of this.#shape.indirectExports) {
        this.#reexports.set(name, resolve(reexport));
      }
      this.#receive(this.#shape.imports.map(resolve));
    });
    for (const request of used) this.#erased.delete(request);
    this.#isAhead = false;
  }

  override bindAhead(): void {
    this.#isAhead = true;
    const deferred = (imported: ImportedBinding): ImportGetter => {
      const binding = once((): ImportGetter => {
        const early = this.#follow(imported, skippingPending());
        return typeof early === 'function' && early !== ERASED
          ? early
          : this.#resolveImport(imported);
      });
      const getter: ImportGetter = (isProbe) => binding()(isProbe);
      return Object.assign(getter, { explainCall: () => binding().explainCall?.() });
    };
    this.#receive(this.#shape.imports.map(deferred));
  }

  override mayNotRun(): ModuleRecord[] {
    if (!isTypeScript(this.name)) return [];
    const ofTypes = new Map<ModuleRecord, boolean>();
    for (const imported of [...this.#shape.indirectExports.values(), ...this.#shape.imports]) {
      const from = this.dependencies()[imported.request]!;
      if (!(from instanceof SourceRecord) || ofTypes.get(from) === false) continue;
      const resolution = this.#follow(imported, skippingPending());
      ofTypes.set(from, resolution === undefined || resolution === ERASED);
    }
    return [...ofTypes.keys()].filter((from) => ofTypes.get(from));
  }

  /** Before linking, one export can be read without listing all, which would run shared modules. */
  protected override createNamespace(): Namespace {
    if (!this.#isAhead) return super.createNamespace();
    const all = once(() => this.bindings());
    const get = (name: string): Binding | undefined => {
      const early = this.#isAhead && this.resolveExport(name, skippingPending());
      return typeof early === 'function' ? early : all().get(name);
    };
    const has = (name: string): boolean => get(name) !== undefined;
    return createNamespace({ get, has, keys: () => all().keys() });
  }

  override toRunFirst(): ModuleRecord[] {
    return this.dependencies().filter((_, request) => !this.#erased.has(request));
  }

  override whenReady(): Promise<unknown> | undefined {
    return this.#hoisted;
  }

  execute(): Promise<unknown> | void {
    try {
      if (!this.#outcome) {
        const step = this.#loader.run(() => this.#body!.next());
        this.#outcome = { step: this.hasTopLevelAwait ? (step as Promise<unknown>) : undefined };
      }
    } catch (error) {
      this.#outcome = { error };
    }
    if ('error' in this.#outcome) throw this.#outcome.error;
    return this.#outcome.step;
  }

  ownNames(): string[] {
    return [...this.#shape.localExports.keys(), ...this.#shape.indirectExports.keys()];
  }

  override starred(): ModuleRecord[] {
    return this.#shape.starExports.map((request) => this.dependencies()[request]!);
  }

  override fixedNames(): string[] | undefined {
    return this.#shape.starExports.length > 0 ? undefined : this.ownNames();
  }

  override erasedNames(): string[] | undefined {
    const declared = isTypeScript(this.name) ? this.#declaredExports() : undefined;
    if (declared?.hasStar || this.#shape.starExports.length > 0) return undefined;
    return [...this.#shape.indirectExports.keys(), ...(declared?.names ?? [])];
  }

  resolveExport(name: string, visited: Visited): ResolvedExport {
    const local = this.#shape.localExports.get(name);
    if (local !== undefined) return this.#getters[local];
    const indirect = this.#shape.indirectExports.get(name);
    if (!indirect && (name === 'default' || this.#shape.starExports.length === 0)) return undefined;

    const names = visited.get(this) ?? new Set();
    if (names.has(name)) return undefined;
    visited.set(this, names.add(name));
    if (indirect) {
      const resolution = this.#reexports.get(name) ?? this.#follow(indirect, visited);
      return resolution === ERASED ? undefined : resolution;
    }
    return this.#stars.resolveExport(name, visited);
  }

  resolveAbsent(name: string, visited: Set<ModuleRecord>): Binding | undefined {
    if (visited.has(this)) return undefined;
    visited.add(this);
    const indirect = this.#shape.indirectExports.get(name);
    if (indirect) {
      if (this.#mayBeType(indirect)) return ERASED;
      return this.dependencies()[indirect.request]!.resolveAbsent(indirect.name!, visited);
    }
    const hasStars = name !== 'default' && this.#shape.starExports.length > 0;
    const starred = hasStars ? this.#stars.resolveAbsent(name, visited) : undefined;
    if (!isTypeScript(this.name)) return starred;
    const { names, hasStar } = this.#declaredExports();
    if (names.has(name)) return ERASED;
    return starred ?? (hasStar && name !== 'default' ? ERASED : undefined);
  }

  #declaredExports(): DeclaredExports {
    return this.#compiled.source.originalFacts.ask(declaredExports);
  }

  #follow({ request, name }: ImportedBinding, visited: Visited): ResolvedExport {
    const record = this.dependencies()[request]!;
    return name === undefined ? record.namespace : record.resolveImport(name, visited);
  }

  /** The types of a JavaScript module are in a declaration file, which nothing here reads. */
  #mayBeType({ request }: ImportedBinding): boolean {
    return isTypeScript(this.name) && !isTypeScript(this.dependencies()[request]!.name);
  }

  #resolveImport(imported: ImportedBinding): Binding {
    const { name, local, request, offset } = imported;
    const resolution = this.#follow(imported, new Map());
    const isUsable = resolution !== ERASED || isTypeScript(this.name);
    if (typeof resolution === 'function' && isUsable) return resolution;
    // A compiler that sees one file at a time keeps the re-export of a type, and the import of
    // one that decorator metadata mentions.
    if (!resolution && this.#mayBeType(imported)) {
      const isReexport = this.#reexported().has(imported);
      if (isReexport || this.#compiled.source.facts.ask(namesInMetadata).has(local!)) return ERASED;
    }

    const module = `The requested module '${this.#shape.requests[request]!.specifier}'`;
    const from = this.dependencies()[request];
    let message = `${module} does not provide an export named '${name}'`;
    if (resolution === 'ambiguous') {
      message = `${module} contains conflicting star exports for name '${name}'`;
    } else if (from instanceof ValueRecord && from.view.isCommonJs) {
      const { code } = this.#compiled.source;
      const [line] = code.slice(code.lastIndexOf('\n', offset) + 1).split('\n', 1);
      message = missingCommonJsExport(name!, this.#shape.requests[request]!.specifier, line!);
    }
    throw this.#syntaxError(message, offset);
  }

  #syntaxError(message: string, offset: number): Error {
    const { source } = this.#compiled;
    return pointAt(new SyntaxError(message), source, new Lines(source.code).positionOf(offset));
  }
}

/** The `export *` statements of one module. */
class StarExports {
  readonly #owner: ModuleRecord;
  readonly #takesFirst: boolean;
  readonly #late = new Map<string, Binding>();
  readonly #exporting = once(() => indexBy(this.#owner.starred(), (star) => star.fixedNames()));
  readonly #declaring = once(() => indexBy(this.#owner.starred(), (star) => star.erasedNames()));

  /** Whether an `export *` reaches a module whose names are a guess until it has run. */
  readonly #hasGuesses = once(() => {
    const reached = new Set([this.#owner]);
    for (const record of reached) for (const next of record.starred()) reached.add(next);
    return [...reached].some((record) => record instanceof ValueRecord && record.isOpen);
  });

  constructor(owner: ModuleRecord, takesFirst: boolean) {
    this.#owner = owner;
    this.#takesFirst = takesFirst;
  }

  resolveExport(name: string, visited: Visited): ResolvedExport {
    const found = this.#search(name, visited);
    const mayChange = this.#takesFirst && this.#owner.status !== 'evaluated' && this.#hasGuesses();
    return mayChange && typeof found === 'function' ? this.#lateBinding(name, found) : found;
  }

  resolveAbsent(name: string, visited: Set<ModuleRecord>): Binding | undefined {
    const found = this.#declaring()(name).flatMap(
      (star) => star.resolveAbsent(name, visited) ?? [],
    );
    const guesses = found.filter((binding) => binding !== ERASED);
    return guesses.length > 1 ? this.#lateBinding(name, guesses[0]!) : (guesses[0] ?? found[0]);
  }

  #search(name: string, visited: Visited): ResolvedExport {
    let found: ResolvedExport;
    for (const record of this.#exporting()(name)) {
      const resolution = record.resolveExport(name, visited);
      if (resolution && this.#takesFirst) return resolution;
      if (resolution && found && resolution !== found) return 'ambiguous';
      found ??= resolution;
    }
    return found;
  }

  /** A binding that finds its exporter when it is read, and falls back to `guess`. */
  #lateBinding(name: string, guess: Binding): Binding {
    let settled: Binding | undefined;
    let isReading = false;
    const read: Binding = () => {
      if (settled) return settled();
      // The `export *` statements may form a cycle.
      if (isReading) return guess();
      const found = this.#search(name, new Map([[this.#owner, new Set([name])]]));
      const binding = typeof found === 'function' ? found : guess;
      if (this.#owner.status === 'evaluated') settled = binding;
      isReading = true;
      try {
        return binding();
      } finally {
        isReading = false;
      }
    };
    if (!this.#late.has(name)) this.#late.set(name, read);
    return this.#late.get(name)!;
  }
}

/**
 * Indexes records by export name, keeping their order: asking every module of a barrel for every
 * name would take quadratic time. A record that cannot list its names is always included.
 */
function indexBy(
  records: ModuleRecord[],
  namesOf: (record: ModuleRecord) => Iterable<string> | undefined,
): (name: string) => ModuleRecord[] {
  const always: number[] = [];
  const places = new Map<string, number[]>();
  for (const [place, record] of records.entries()) {
    const names = namesOf(record);
    if (!names) always.push(place);
    for (const name of names ?? []) {
      if (!places.get(name)?.push(place)) places.set(name, [place]);
    }
  }
  return (name) =>
    [...always, ...(places.get(name) ?? [])].sort((a, b) => a - b).map((place) => records[place]!);
}
