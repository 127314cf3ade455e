import type { ImportedBinding, ModuleRequest, ModuleShape } from '../../../transformers/esm.js';
import { exportedTypeNames, isTypeScript } from '../../../transformers/typescript.js';
import { Lines } from '../../compile/lines.js';
import { pointAt } from '../../compile/syntax-errors.js';
import { once, type Bag } from '../../values.js';
import type { Code } from '../runner.js';
import { checkAttributeKeys } from './attributes.js';
import { createNamespace } from './namespace.js';
import { ModuleRecord, type Binding, type Resolution, type Visited } from './record.js';

type Body = Generator<undefined> | AsyncGenerator<undefined>;

/** What a source record needs from the registry. */
export interface SourceHost {
  recordFor(request: ModuleRequest): ModuleRecord;
  createMeta(): object;
  /** Calls the rewritten module, which gives its generator. */
  start(runtime: object, evalScope: object): unknown;
  /** Runs sandboxed code under the timeout. */
  run<T>(task: () => T): T;
}

/** What an import of a type is left with. */
const ERASED: Binding = () => undefined;

/** A module with source text, rewritten to a generator by `transformers/esm.ts`. */
export class SourceRecord extends ModuleRecord {
  readonly #code: Code;
  readonly #shape: ModuleShape;
  readonly #host: SourceHost;
  #body!: Body;
  #getters!: Binding[];
  #receive!: (imports: Binding[]) => void;
  #hoisted: Promise<unknown> | undefined;

  /** What `require` gives, by Node's rules. */
  readonly required = once((): unknown => {
    const namespace = this.namespace();
    if ('module.exports' in namespace) return namespace['module.exports'];
    if (!('default' in namespace) || '__esModule' in namespace) return namespace;
    return createNamespace(this.bindings().set('__esModule', () => true));
  });

  constructor(code: Code, host: SourceHost) {
    super(code.compiled.source.filename);
    this.#code = code;
    this.#shape = code.compiled.shape!;
    this.#host = host;
    this.hasTopLevelAwait = this.#shape.hasTopLevelAwait;
  }

  protected override fetchDependencies(): ModuleRecord[] {
    return this.#shape.requests.map((request) => this.#host.recordFor(request));
  }

  override instantiate(): void {
    const evalScope = Object.create(null) as Bag;
    const runtime = {
      meta: this.#shape.usesMeta ? this.#host.createMeta() : undefined,
      link: (getters: Binding[], receive: (imports: Binding[]) => void) => {
        [this.#getters, this.#receive] = [getters, receive];
      },
      showToEval: (imports: [string, Binding][]) => {
        for (const [name, get] of imports) Object.defineProperty(evalScope, name, { get });
      },
    };
    this.#body = this.#host.start(runtime, evalScope) as Body;
    // Even an async generator runs up to its `yield` at once, but is ready to go on only later.
    const step = this.#body.next();
    if (this.hasTopLevelAwait) this.#hoisted = step as Promise<unknown>;
  }

  override bind(): void {
    for (const { attributes } of this.#shape.requests) checkAttributeKeys(attributes);
    for (const reexport of this.#shape.indirectExports.values()) this.#resolveImport(reexport);
    this.#receive(this.#shape.imports.map((imported) => this.#resolveImport(imported)));
  }

  override whenReady(): Promise<unknown> | undefined {
    return this.#hoisted;
  }

  execute(): Promise<unknown> | void {
    const step = this.#host.run(() => this.#body.next());
    if (this.hasTopLevelAwait) return step as Promise<unknown>;
  }

  exportedNames(visited: Set<ModuleRecord>): string[] {
    if (visited.has(this)) return [];
    visited.add(this);
    const { localExports, indirectExports } = this.#shape;
    const starred = this.#starred().flatMap((record) => record.exportedNames(visited));
    const own = [...localExports.keys(), ...indirectExports.keys()];
    return [...new Set([...own, ...starred.filter((name) => name !== 'default')])];
  }

  resolveExport(name: string, visited: Visited): Resolution {
    const local = this.#shape.localExports.get(name);
    if (local !== undefined) return this.#getters[local];
    const names = visited.get(this) ?? new Set();
    if (names.has(name)) return undefined;
    visited.set(this, names.add(name));

    const indirect = this.#shape.indirectExports.get(name);
    if (indirect) {
      const resolution = this.#follow(indirect, visited);
      return resolution === ERASED ? undefined : resolution;
    }
    let found: Resolution;
    for (const record of name === 'default' ? [] : this.#starred()) {
      const resolution = record.resolveExport(name, visited);
      if (resolution && found && resolution !== found) return 'ambiguous';
      found ??= resolution;
    }
    return found;
  }

  resolveAbsent(name: string, visited: Set<ModuleRecord>): Binding | undefined {
    if (visited.has(this)) return undefined;
    visited.add(this);
    const { filename, original } = this.#code.compiled.source;
    // A compiler that sees one file at a time keeps the re-export of a type, and the import of
    // one that decorator metadata mentions.
    if (isTypeScript(filename) && exportedTypeNames(original).has(name)) return ERASED;
    const indirect = this.#shape.indirectExports.get(name);
    if (indirect)
      return this.dependencies()[indirect.request]!.resolveAbsent(indirect.name!, visited);
    for (const record of name === 'default' ? [] : this.#starred()) {
      const binding = record.resolveAbsent(name, visited);
      if (binding) return binding;
    }
    return undefined;
  }

  #starred(): ModuleRecord[] {
    return this.#shape.starExports.map((request) => this.dependencies()[request]!);
  }

  #follow({ request, name }: ImportedBinding, visited: Visited): Resolution {
    const record = this.dependencies()[request]!;
    return name === undefined ? record.namespace : record.resolveImport(name, visited);
  }

  #resolveImport(imported: ImportedBinding): Binding {
    const { source } = this.#code.compiled;
    const resolution = this.#follow(imported, new Map());
    const isUsable = resolution !== ERASED || isTypeScript(source.filename);
    if (typeof resolution === 'function' && isUsable) return resolution;

    const { specifier } = this.#shape.requests[imported.request]!;
    const problem =
      resolution === 'ambiguous'
        ? `contains conflicting star exports for name '${imported.name}'`
        : `does not provide an export named '${imported.name}'`;
    const error = new SyntaxError(`The requested module '${specifier}' ${problem}`);
    throw pointAt(error, source, new Lines(source.code).positionOf(imported.offset));
  }
}
