import { isTypeScript } from '../../../transformers/typescript.js';
import { isJson } from '../../compile/json.js';
import { codeOf } from '../../errors.js';
import { path, pathToFileURL } from '../../host/captured.js';
import { nodeTraits } from '../../host/node-internals.js';
import type { MockEntry } from '../../mocks/entry.js';
import { once, type Bag } from '../../values.js';
import type { CommonJsRegistry } from '../commonjs/registry.js';
import type { Answer, Decider, Request } from '../decide.js';
import { urlOf, type Resolver, type Target } from '../resolve/resolver.js';
import { isPath } from '../resolve/specifiers.js';
import type { Code, Runner } from '../runner.js';
import { checkType, type Attributes } from './attributes.js';
import { readDataUrl } from './data-url.js';
import type { ModuleRecord } from './record.js';
import { SourceRecord } from './source-record.js';
import * as modules from './value-modules.js';
import { ValueRecord, type ValueModule } from './value-record.js';

export interface Parts {
  resolver: Resolver;
  decider: Decider;
  runner: Runner;
  commonJs: CommonJsRegistry;
  /** The exports for an answer, as `require` would give them. */
  exportsOf: (answer: Answer, request: Request) => unknown;
  /** Told of each import, with a way to read what it got. */
  onImport: (request: Request, value: () => unknown) => void;
}

/** The ES module records of one sandbox: one for each thing that has been imported. */
export class Records {
  readonly #parts: Parts;
  readonly #records = new Map<unknown, ModuleRecord>();
  /** The CommonJS files among the records. */
  readonly commonJsFiles = new WeakMap<ModuleRecord, string>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** The record of a file, if it is known to be an ES module. */
  find({ id, suffix }: Target): SourceRecord | undefined {
    const record = this.#records.get(id + suffix);
    return record instanceof SourceRecord ? record : undefined;
  }

  /** What failed to load or link is read again next time. */
  forgetUnlinked(graph: Set<ModuleRecord>): void {
    for (const [key, record] of this.#records) {
      if (record.status === 'unlinked' && graph.has(record)) this.#records.delete(key);
    }
  }

  /** `isLoose`: the importer is TypeScript in a CommonJS project, and imports as `tsc` lets it. */
  forRequest(request: Request, attributes: Attributes, isLoose: boolean): ModuleRecord {
    const answer = this.#parts.decider.decide(request);
    const { target } = answer;
    if (answer.kind !== 'mock' && !request.isEntry && !isLoose) {
      const json = target!.kind === 'data' ? readDataUrl(target!.id).isJson : isJson(target!.id);
      checkType(attributes, json, () => urlOf(target!));
    }
    const record = this.forAnswer(answer, request, isLoose);
    this.#parts.onImport(request, () =>
      answer.kind === 'mock' ? this.#parts.exportsOf(answer, request) : record.namespace(),
    );
    return record;
  }

  forAnswer(answer: Answer, request: Request, isLoose = false): ModuleRecord {
    const load = (): unknown => this.#parts.exportsOf(answer, request);
    if (answer.kind === 'file') return this.#forFile(answer.target, request.importer, isLoose);
    if (answer.kind === 'mock') return this.#forMock(answer.mock, answer.target, request, load);
    const { id } = answer.target;
    if (answer.kind === 'denied')
      return new ValueRecord(id, {
        ...modules.liveModule(load, () => false),
        names: () => ['default'],
      });
    if (answer.kind === 'builtin') {
      const whole = (): unknown =>
        this.#parts.exportsOf({ ...answer, isUnrestricted: true }, request);
      return this.#remember(answer.isUnrestricted + id, id, () =>
        modules.builtinModule(load(), whole()),
      );
    }
    return this.#remember(`external\0${id}`, id, () => externalModule(answer.target, load));
  }

  /** The record for compiled module text. Evaluated text has no `target`, and is not kept. */
  forCode(code: Code, importer: string, target?: Target): SourceRecord {
    const { runner, commonJs } = this.#parts;
    const { filename } = code.compiled.source;
    const isLoose =
      isTypeScript(filename) && !(target ?? this.#parts.resolver.targetOf(filename)).format;
    const record = new SourceRecord(code, {
      recordFor: ({ specifier, attributes }) =>
        this.forRequest({ specifier, importer, mode: 'import' }, attributes, isLoose),
      createMeta: () => this.#createMeta(importer, target),
      run: (task) => runner.run(filename, task),
      start(runtime, evalScope) {
        const module = once(() => commonJs.createModule(importer, undefined));
        const args = runner.argumentsFor(code, (name) => commonJs.variable(module(), name));
        return runner.instantiate(code, importer, runtime, evalScope)(...args);
      },
    });
    if (target) this.#records.set(target.id + target.suffix, record);
    return record;
  }

  #remember(key: unknown, name: string, create: () => ValueModule): ModuleRecord {
    if (!this.#records.has(key)) this.#records.set(key, new ValueRecord(name, create()));
    return this.#records.get(key)!;
  }

  #forMock(
    mock: MockEntry,
    target: Target | undefined,
    request: Request,
    load: () => unknown,
  ): ModuleRecord {
    const { decider } = this.#parts;
    // The real module takes its turn in the graph, where it may use top-level await.
    const real = mock.needsReal && target ? decider.real(target, request.specifier) : undefined;
    return this.#remember(real ? `mock\0${mock.key}\0${target!.id}` : mock, mock.key, () => ({
      ...modules.liveModule(load, (value) => 'default' in value),
      dependency: () => (real?.kind === 'file' ? this.forAnswer(real, request) : undefined),
    }));
  }

  #forFile(target: Target, importer: string, isLoose: boolean): ModuleRecord {
    const { runner, commonJs } = this.#parts;
    const key = target.id + target.suffix;
    const known = this.find(target) ?? this.#records.get(isLoose + key);
    if (known) return known;
    if (target.kind === 'data') return this.#forDataUrl(target, importer);

    const prepared = runner.prepare(target, 'import', importer);
    if (prepared.kind === 'code' && prepared.compiled.format === 'module') {
      return this.forCode(prepared, target.id, target);
    }
    const load = (): unknown => commonJs.moduleFor(target, importer, undefined, prepared).exports;
    const record = this.#remember(isLoose + key, target.id, () => {
      const namesInText = (): Set<string> =>
        prepared.kind === 'code' ? this.#namesIn(prepared.compiled.source, new Set()) : new Set();
      if (isLoose) {
        const module = modules.liveModule(once(load), (value) => value.__esModule);
        return {
          ...module,
          names: () => (commonJs.cache[target.id] ? module.names() : [...namesInText()]),
        };
      }
      return isJson(target.id)
        ? modules.jsonModule(load)
        : modules.commonJsModule(load, namesInText);
    });
    this.commonJsFiles.set(record, target.id);
    return record;
  }

  #forDataUrl(target: Target, importer: string): ModuleRecord {
    const { text, isJson } = readDataUrl(target.id);
    if (isJson)
      return this.#remember(false + target.id, target.id, () =>
        modules.jsonModule(() => JSON.parse(text)),
      );
    return this.forCode(
      this.#parts.runner.prepare(target, 'import', importer, text) as Code,
      importer,
      target,
    );
  }

  /** The names that CommonJS text exports, with those of the modules that it passes on whole. */
  #namesIn(
    source: Pick<Code['compiled']['source'], 'code' | 'filename'>,
    seen: Set<string>,
  ): Set<string> {
    const { resolver } = this.#parts;
    const { exports, reexports } = modules.lexExports(source);
    const names = new Set(exports);
    seen.add(source.filename);
    for (const specifier of reexports) {
      const filename = resolver.tryResolve(specifier, source.filename, 'require')?.id;
      if (!filename || seen.has(filename) || !/\.c?js$/.test(filename)) continue;
      const code = resolver.files.read(filename) ?? '';
      for (const name of this.#namesIn({ code, filename }, seen)) names.add(name);
    }
    return names;
  }

  #createMeta(importer: string, target: Target | undefined): object {
    const meta = Object.create(null) as Bag;
    if (target?.kind !== 'data')
      Object.assign(meta, { dirname: path.dirname(importer), filename: importer });
    if (nodeTraits.hasImportMetaMain) meta.main = false;
    meta.resolve = (given: unknown): string => {
      const specifier = `${given as string}`;
      try {
        const found = this.#parts.decider.locate({ specifier, importer, mode: 'import' });
        if (found) return urlOf(found);
        return isPath(specifier) ? new URL(specifier, pathToFileURL(importer)).href : specifier;
      } catch (error) {
        // A URL that leads nowhere is still the answer.
        if (codeOf(error) === 'ERR_UNKNOWN_BUILTIN_MODULE') return specifier;
        const { url } = error as { url?: string };
        if (url === undefined) throw error;
        return url;
      }
    };
    meta.url = target ? urlOf(target) : pathToFileURL(importer).href;
    return meta;
  }
}

/** An ES module is imported by the host where there is time to, as it may use top-level await. */
function externalModule(target: Target, requireInHost: () => unknown): ValueModule {
  let imported: unknown;
  const load = (): unknown => imported ?? requireInHost();
  return {
    ...modules.liveModule(load, modules.isNamespace),
    namespace: () => (modules.isNamespace(load()) ? (load() as Bag) : undefined),
    async preload() {
      if (target.format === 'module') imported = await import(urlOf(target));
    },
  };
}
