import { isJson, isJsonOrAddon } from '../../../transformers/languages.js';
import type { Answer, Decider } from '../../decide/decider.js';
import type { ModuleGraph } from '../../decide/graph.js';
import { absentId } from '../../decide/mocks/absent.js';
import type { MockMatch } from '../../decide/mocks/lookup.js';
import { outlineOf } from '../../decide/sharing/outline.js';
import type { ModuleRecord } from '../../link/record.js';
import { ValueRecord, type ValueModule } from '../../link/value-record.js';
import type { Settings } from '../../options/settings.js';
import { resolutionIn, Resolutions, siblingsKey } from '../../resolve/resolutions.js';
import type { Resolver } from '../../resolve/resolver.js';
import { urlOf, type Request, type Target } from '../../resolve/specifiers.js';
import { once, type Bag } from '../../support/values.js';
import { importedExports, type Module } from '../commonjs/module.js';
import type { CommonJsRegistry } from '../commonjs/registry.js';
import type { Code } from '../run/code.js';
import type { ModuleLoader } from '../run/module-loader.js';
import type { Runner } from '../run/runner.js';
import type { Subject } from '../run/subject.js';
import { checkType, type Attributes } from './attributes.js';
import { commonJsNames } from './commonjs-names.js';
import { checkImportFromData, readDataUrl } from './data-url.js';
import { explainScope } from './hints.js';
import { createMeta } from './import-meta.js';
import { LooseFiles, wasEsModule, withCallableNamespace } from './loose.js';
import { sharedModule } from './shared-module.js';
import { SourceRecord } from './source-record.js';
import * as modules from './value-modules.js';

export interface Parts {
  settings: Settings;
  graph: ModuleGraph;
  resolver: Resolver;
  decider: Decider;
  runner: Runner;
  commonJs: CommonJsRegistry;
  subject: Subject | undefined;
}

/** The ES module records of one sandbox: one for each thing that has been imported. */
export class Records {
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;
  readonly #loose: LooseFiles;
  readonly #resolutions = new Resolutions();
  readonly #sources = new Map<string, SourceRecord>();
  /** What is no ES module looks different to a loose importer, and so has a record for each kind. */
  readonly #values = new Map<unknown, ValueRecord>();
  readonly #looseValues = new Map<unknown, ValueRecord>();

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#loader = loader;
    this.#parts = parts;
    this.#loose = new LooseFiles(parts.resolver, parts.commonJs);
  }

  /** The record of a file, if it is known to be an ES module. */
  find({ id, suffix }: Target): SourceRecord | undefined {
    const record = this.#sources.get(id + suffix);
    // An ES module that threw keeps its error, where CommonJS gets another try.
    return record?.isLoose && record.evaluationError ? undefined : record;
  }

  syncBuiltins(): void {
    for (const { module } of this.#values.values()) module.sync?.();
  }

  forRequest(given: Request, attributes: Attributes): ModuleRecord {
    const isLoose = !given.isEntry && this.#loose.has(given.importer);
    const request = { ...(isLoose ? this.#loose.asRequire(given) : given), isImport: true };
    const siblings = this.#resolutions.of(siblingsKey(given.importer));
    const resolution = resolutionIn(siblings, given.specifier);
    const answer = this.#parts.decider.decide({ ...request, resolution });
    const { target } = answer;
    if (answer.kind !== 'mock' && !request.isEntry && !isLoose) {
      const json = target!.kind === 'data' ? readDataUrl(target!.id).isJson : isJson(target!.id);
      checkType(attributes, json, () => urlOf(target!));
    }
    const record = this.forAnswer(answer, request, isLoose);
    this.#parts.subject?.noteImport(request, () =>
      answer.kind === 'mock' ? this.#loader.exportsOf(answer, request) : record.namespace(),
    );
    return record;
  }

  forAnswer(answer: Answer, request: Request, isLoose = false): ModuleRecord {
    const load = (): unknown => this.#loader.exportsOf(answer, request);
    switch (answer.kind) {
      case 'file':
        return this.#forFile(answer.target, request, isLoose);
      case 'mock':
        return this.#forMock(answer, request, load, isLoose);
      case 'denied':
        return new ValueRecord(answer.target.id, {
          ...modules.liveModule(load, () => false),
          names: () => ['default'],
        });
      case 'builtin': {
        const { target, isUnrestricted } = answer;
        return this.#value(`${isUnrestricted}\0${target.id}`, target.id, isLoose, () => {
          const unguarded = this.#loader.exportsOf({ ...answer, isUnrestricted: true }, request);
          return modules.builtinModule(load() as Bag, unguarded, isLoose);
        });
      }
      case 'shared': {
        const { id, suffix } = answer.target;
        const { files } = this.#parts.resolver;
        const text = once(() => ({ filename: id, code: files.read(id) ?? '' }));
        // Only a compiled importer is a `module.parent`.
        const parent = isLoose ? this.#loose.moduleOf(request.importer) : undefined;
        return this.#value(`shared\0${id}${suffix}`, id, isLoose, () =>
          sharedModule(answer, {
            isLoose,
            host: this.#parts.decider.host,
            require: () => this.#loader.exportsOf(answer, request, parent),
            isWrittenAsModule: () => outlineOf(id, text().code).isModule,
            namesInText: () => this.#namesIn(text()),
          }),
        );
      }
    }
  }

  /** The record for compiled module text. Evaluated text has no `target`, and is not kept. */
  forCode(code: Code, importer: string, target?: Target): SourceRecord {
    const { runner, commonJs } = this.#parts;
    const { filename } = code.compiled.source;
    const isLoose = this.#loose.has(filename);
    const module = isLoose && target ? this.#loose.moduleOf(filename) : undefined;
    const record = new SourceRecord(code, {
      isLoose,
      recordFor: ({ specifier, attributes }) => {
        if (target?.kind === 'data') checkImportFromData(specifier, target.id);
        return this.forRequest({ specifier, importer, mode: 'import' }, attributes);
      },
      createMeta: () => createMeta(this.#parts, importer, target),
      explain: (error) => explainScope(error, filename, this.#parts.resolver.files),
      run: (task) => runner.run(filename, task),
      start(runtime, evalScope) {
        const own = once(() => module ?? commonJs.createModule(importer, undefined));
        const args = runner.argumentsFor(code, (name) => commonJs.variable(own(), name));
        return runner.instantiate(code, importer, runtime, evalScope)(...args);
      },
    });
    if (target) this.#sources.set(target.id + target.suffix, record);
    return record;
  }

  #value(key: unknown, name: string, isLoose: boolean, create: () => ValueModule): ValueRecord {
    const records = isLoose ? this.#looseValues : this.#values;
    if (!records.has(key)) {
      records.set(key, new ValueRecord(name, isLoose ? withCallableNamespace(create()) : create()));
    }
    return records.get(key)!;
  }

  #forMock(
    { mock, target, member }: MockMatch,
    request: Request,
    load: () => unknown,
    isLoose: boolean,
  ): ModuleRecord {
    const { decider, settings } = this.#parts;
    // The real module takes its turn in the graph, where it may use top-level await. A factory
    // cannot wait for the host to import its original, so that comes first too.
    const wantsReal = mock.needsReal || (settings.share && mock.mentionsTool('original'));
    const real = wantsReal && target ? decider.real(target, request) : undefined;
    const isAhead =
      real?.kind === 'shared'
        ? !real.isExternal && (mock.needsReal || real.by === 'import')
        : real?.kind === 'file' && mock.needsReal;
    const id = target?.id ?? absentId(request.specifier, request.importer);
    const key = real || mock.isPattern || member ? `mock\0${mock.key}\0${id}\0${member}` : mock;
    return this.#value(key, mock.key, isLoose, () => ({
      ...modules.mockModule(load, mock.key, settings.strict),
      dependency: () => (isAhead ? this.forAnswer(real!, request, isLoose) : undefined),
      isOpen: isLoose || !mock.isClosed,
      hasNamesOfDependency: mock.needsReal,
    }));
  }

  #forFile(target: Target, { importer, mode }: Request, isLoose: boolean): ModuleRecord {
    const { runner, commonJs } = this.#parts;
    if (target.kind === 'data') return this.find(target) ?? this.#forDataUrl(target, importer);
    const { id } = target;
    const key = id + target.suffix;
    const values = isLoose ? this.#looseValues : this.#values;
    if (isLoose && values.get(key)?.evaluationError) values.delete(key);
    const known = this.find(target) ?? values.get(key);
    if (known) return known;

    const prepared = runner.prepare(target, mode, importer);
    if (prepared.kind === 'code' && prepared.compiled.format === 'module') {
      if (this.#loose.has(id)) this.#loose.moduleOf(id, importer);
      return this.forCode(prepared, id, target);
    }
    const parent = isLoose ? this.#loose.moduleOf(importer) : undefined;
    const run = (): Module => commonJs.moduleFor(target, importer, parent, prepared);
    const load = (): unknown => run().exports;
    const names = (): Iterable<string> =>
      prepared.kind === 'code' ? this.#namesIn(prepared.compiled.source) : [];
    return this.#value(key, id, isLoose, () => {
      const isCompiled = prepared.kind === 'code' && wasEsModule(prepared.compiled.source);
      if (isLoose || isCompiled) return this.#loose.viewOf(target, load, names);
      if (!isJson(id)) return modules.commonJsModule(() => importedExports(run()), names);
      // With a query it is another copy, which `require` does not share.
      const isCopy = target.suffix !== '' && prepared.kind === 'value';
      return modules.jsonModule(isCopy ? () => prepared.exports : load);
    });
  }

  #forDataUrl(target: Target, importer: string): ModuleRecord {
    const { runner } = this.#parts;
    const { text, isJson } = readDataUrl(target.id);
    if (!isJson) {
      const code = runner.prepare(target, 'import', importer, text) as Code;
      return this.forCode(code, importer, target);
    }
    const { JSON } = runner.realmOf(importer).intrinsics;
    return this.#value(target.id, target.id, false, () =>
      modules.jsonModule(() => JSON.parse(text)),
    );
  }

  #namesIn(source: { code: string; filename: string }): Set<string> {
    const { resolver, runner } = this.#parts;
    return commonJsNames(source, resolver, (filename) => {
      if (isJsonOrAddon(filename)) return undefined;
      if (!/\.c?ts$/.test(filename)) return resolver.files.read(filename);
      const prepared = runner.prepare(resolver.targetOf(filename), 'require', source.filename);
      return prepared.kind === 'code' ? prepared.compiled.source.code : undefined;
    });
  }
}
