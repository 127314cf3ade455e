import { formatByExtension, isJson, isTypeScript } from '../../../transformers/languages.js';
import { writtenFacts } from '../../compile/sources.js';
import { DerivedMock } from '../../mocks/entry.js';
import { absentId, type MockMatch } from '../../mocks/lookup.js';
import type { Shared } from '../../plan/plan.js';
import { commonJsNames } from '../../resolve/commonjs-names.js';
import {
  ResolutionCache,
  siblingsKey,
  type Request,
  type Target,
} from '../../resolve/specifiers.js';
import { Facts } from '../../source/facts.js';
import type { Source } from '../../source/source.js';
import { once, type Bag } from '../../support/values.js';
import { importedExports, type Module } from '../commonjs/module.js';
import type { CommonJsRegistry } from '../commonjs/registry.js';
import type { Answer } from '../steps/decider.js';
import type { ModuleLoader, Parts } from '../steps/parts.js';
import type { Code } from '../steps/runner.js';
import type { Attributes } from './attributes.js';
import { checkImportFromData, readDataUrl } from './data-url.js';
import { ES_MODULE, jsonView, liveView, TypeScriptCommonJs, type Format } from './formats.js';
import { explainScope } from './hints.js';
import { createMeta } from './import-meta.js';
import type { ModuleRecord } from './record.js';
import { SourceRecord } from './source-record.js';
import {
  BuiltinRecord,
  MockRecord,
  SharedRecord,
  TypesRecord,
  ValueRecord,
} from './value-records.js';

/** The module records of one sandbox: one for each module or mock that has been imported. */
export class ModuleMap {
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;
  readonly #commonJs: CommonJsRegistry;
  readonly #typeScript: TypeScriptCommonJs;
  readonly #resolutions = new ResolutionCache();
  readonly #sources = new Map<string, SourceRecord>();
  /** Modules other than ES modules look different to each importer's format, so each has a map. */
  readonly #values = new Map<Format, Map<unknown, ValueRecord>>();

  constructor(parts: Parts, loader: ModuleLoader, commonJs: CommonJsRegistry) {
    this.#parts = parts;
    this.#loader = loader;
    this.#commonJs = commonJs;
    this.#typeScript = new TypeScriptCommonJs(parts.resolver, commonJs);
    for (const format of [ES_MODULE, this.#typeScript]) this.#values.set(format, new Map());
  }

  /** The record of a file, if it is known to be an ES module. */
  find({ id, suffix }: Target): SourceRecord | undefined {
    const record = this.#sources.get(id + suffix);
    return record && mustRunAgain(record) ? undefined : record;
  }

  syncBuiltins(): void {
    for (const record of this.#values.get(ES_MODULE)!.values()) {
      if (record instanceof BuiltinRecord) record.sync();
    }
  }

  /** `isStatement`: the request comes from an `import` or `export` statement, not `import()`. */
  forRequest(given: Request, written: Attributes, isStatement = false): ModuleRecord {
    const { decider, plan, subject } = this.#parts;
    const own = given.isEntry ? ES_MODULE : this.#formatOf(given.importer);
    const request = { ...own.requestFor(given), isImport: true };
    const resolution = this.#resolutions.get(siblingsKey(given.importer), given.specifier);
    const answer = decider.decide({ ...request, resolution });
    const attributes = answer.target?.hooked?.attributes ?? written;
    // tsx and Vitest let TypeScript import JSON with no attribute, and by name, as CommonJS may.
    const isBareJson =
      !attributes.type && isJson(answer.target?.id ?? '') && isTypeScript(given.importer);
    const format = isBareJson ? this.#typeScript : own;
    if (answer.kind !== 'mock' && !request.isEntry)
      format.checkAttributes(attributes, answer.target);
    const isOfTypes = isStatement && answer.kind !== 'mock' && plan.asksOnlyForTypes(request);
    const record = isOfTypes
      ? new TypesRecord(answer.target.id, format)
      : this.forAnswer(answer, request, format);
    subject?.noteImport(request, () =>
      answer.kind === 'mock' ? this.#loader.exportsOf(answer, request) : record.namespace(),
    );
    return record;
  }

  /** What `import` gets for each answer. `Loader#exportsOf` has what `require` gets. */
  forAnswer(answer: Answer, request: Request, format = ES_MODULE): ModuleRecord {
    const load = (): unknown => this.#loader.exportsOf(answer, request);
    switch (answer.kind) {
      case 'file':
        return this.#forFile(answer.target, request, format);
      case 'mock':
        return this.#forMock(answer, request, format, load);
      case 'shared':
        return this.#forShared(answer, request, format);
      case 'denied': {
        const view = { ...liveView(load, () => false), names: () => ['default'] };
        return new ValueRecord(answer.target.id, ES_MODULE, view);
      }
      case 'builtin':
        return this.#value(format, `${answer.isUnrestricted}\0${answer.target.id}`, () => {
          const unguarded = this.#loader.exportsOf({ ...answer, isUnrestricted: true }, request);
          return new BuiltinRecord(answer.target.id, format, load() as Bag, unguarded);
        });
    }
  }

  /** The record for compiled module text. Evaluated text has no `target`, and is not kept. */
  forCode(code: Code, importer: string, target?: Target): SourceRecord {
    const { runner } = this.#loader;
    const commonJs = this.#commonJs;
    const { filename } = code.compiled.source;
    const format = this.#formatOf(filename);
    const module = target && format.moduleOf(filename);
    const record = new SourceRecord(code.compiled, format, {
      recordFor: ({ specifier, attributes }) => {
        if (target?.kind === 'data') checkImportFromData(specifier, target.id);
        return this.forRequest({ specifier, importer, mode: 'import' }, attributes, true);
      },
      start: (runtime, evalScope) => {
        const meta = code.compiled.shape!.usesMeta
          ? createMeta(this.#parts, importer, target)
          : undefined;
        const own = once(() => module ?? commonJs.createModule(importer, undefined));
        const args = runner.argumentsFor(code, (name) => commonJs.variable(own(), name));
        return runner.instantiate(code, importer, { ...runtime, meta }, evalScope)(...args);
      },
      run: (task) => {
        try {
          return runner.run(filename, task);
        } catch (error) {
          throw explainScope(error, filename, this.#parts.files);
        }
      },
    });
    if (target) this.#sources.set(target.id + target.suffix, record);
    return record;
  }

  #formatOf(filename: string): Format {
    return this.#typeScript.has(filename) ? this.#typeScript : ES_MODULE;
  }

  #value(format: Format, key: unknown, create: () => ValueRecord): ValueRecord {
    const records = this.#values.get(format)!;
    if (!records.has(key)) records.set(key, create());
    return records.get(key)!;
  }

  #forMock(
    { mock, target, member }: MockMatch,
    request: Request,
    format: Format,
    load: () => unknown,
  ): ModuleRecord {
    const { decider, settings } = this.#parts;
    // The real module is evaluated in graph order, where it may use top-level await. A factory
    // cannot await the host's import of its `original`, so that import is a dependency too.
    const wantsReal = mock.needsReal || (settings.share && mock.namesOriginal?.());
    const real = wantsReal && target ? decider.real(target, request) : undefined;
    const isAhead =
      real?.kind === 'shared'
        ? mock instanceof DerivedMock ||
          (!real.isExternal && (mock.needsReal || real.by === 'import'))
        : real?.kind === 'file' && mock.needsReal;
    const source = {
      value: load,
      isStrict: settings.strict,
      findRecord: isAhead ? () => this.forAnswer(real!, request, format) : undefined,
      findReal: () => this.#loader.realModule(target, request),
    };
    const id = target?.id ?? absentId(request.specifier, request.importer);
    const key =
      real || mock.isPattern || member ? `mock\0${mock.base}\0${mock.key}\0${id}\0${member}` : mock;
    return this.#value(format, key, () => new MockRecord(mock, format, source));
  }

  #forShared(answer: Shared, request: Request, format: Format): ModuleRecord {
    const { id, suffix } = answer.target;
    const { files, plan } = this.#parts;
    const parent = format.moduleOf(request.importer);
    const written = (): Facts => writtenFacts(id, files);
    const load = (): unknown => this.#loader.exportsOf(answer, request, parent);
    const file = { load, written, namesInText: () => this.#namesIn(written()) };
    return this.#value(
      format,
      `shared\0${id}${suffix}`,
      () => new SharedRecord(answer, format, plan, file),
    );
  }

  #forFile(target: Target, { importer, mode }: Request, format: Format): ModuleRecord {
    if (target.kind === 'data') return this.find(target) ?? this.#forDataUrl(target, importer);
    const { id, suffix } = target;
    const values = this.#values.get(format)!;
    const value = values.get(id + suffix);
    const known = this.find(target) ?? (value && mustRunAgain(value) ? undefined : value);
    if (known) return known;

    const prepared = this.#loader.runner.prepare(target, mode, importer);
    if (prepared.kind === 'code' && prepared.compiled.format === 'module') {
      this.#formatOf(id).moduleOf(id, importer);
      return this.forCode(prepared, id, target);
    }
    const source = prepared.kind === 'code' ? prepared.compiled.source : undefined;
    const parent = format.moduleOf(importer);
    const run = (): Module => this.#commonJs.moduleFor(target, importer, parent, prepared);
    // JSON with a query is another copy, which `require` does not share.
    const copy = prepared.kind === 'exports' && suffix && isJson(id) ? prepared : undefined;
    const view = format.viewOf({
      id,
      load: () => run().exports,
      loadAsImported: () => (copy ? copy.exports : importedExports(run())),
      hasStarted: () => this.#commonJs.cache[id] !== undefined,
      namesInText: () => (source ? this.#namesIn(source.facts) : []),
      isCompiled: source !== undefined && wasEsModule(source),
    });
    return values.set(id + suffix, new ValueRecord(id, format, view)).get(id + suffix)!;
  }

  #forDataUrl(target: Target, importer: string): ModuleRecord {
    const { runner } = this.#loader;
    const { text, isJson } = readDataUrl(target.id);
    if (!isJson)
      return this.forCode(
        runner.prepare(target, 'import', importer, text) as Code,
        importer,
        target,
      );
    const { JSON } = runner.realmOf(importer).intrinsics;
    const view = jsonView(() => JSON.parse(text));
    return this.#value(ES_MODULE, target.id, () => new ValueRecord(target.id, ES_MODULE, view));
  }

  #namesIn(code: Facts): Set<string> {
    const { resolver, files } = this.#parts;
    return commonJsNames(code, resolver, (target) => {
      if (!/\.c?ts$/.test(target.id)) return writtenFacts(target.id, files);
      const prepared = this.#loader.runner.prepare(target, 'require', code.filename);
      return prepared.kind === 'code' ? prepared.compiled.source.facts : new Facts(target.id, '');
    });
  }
}

/** An ES module that threw keeps its error, whereas CommonJS runs again. */
const mustRunAgain = ({ format, evaluationError }: SourceRecord | ValueRecord): boolean =>
  format.loadsAsCommonJs && evaluationError !== undefined;

/** Whether a require hook or a transformer made CommonJS of an ES module. */
const wasEsModule = (source: Source): boolean =>
  source.code !== source.original &&
  !source.originalFacts.mentions('__esModule') &&
  source.facts.mentions('__esModule') &&
  formatByExtension(source.filename) !== 'commonjs';
