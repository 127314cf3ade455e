import type { Tracker } from '../environment/tracking.js';
import { startEpoch } from '../files/dependencies.js';
import type { Module } from '../load/commonjs/module.js';
import type { ModuleRecord } from '../load/esm/record.js';
import type { Loader } from '../load/loader.js';
import type { Parts } from '../load/steps/parts.js';
import { mayRequestThroughProcess, type Code } from '../load/steps/runner.js';
import type { EvaluateOptions } from '../options/types.js';
import { Facts } from '../source/facts.js';
import type { AnyFunction } from '../support/values.js';
import { Declarations } from './declarations.js';
import type { Snippet } from './snippet.js';

type SnippetOptions = Omit<EvaluateOptions, 'filename'>;

/** A snippet that is ready to run in this sandbox. */
interface Ready {
  code: Code;
  /** The file that the snippet's requests resolve from. */
  base: string;
  /** The compiled function of a script, or `undefined` for an ES module. */
  body: AnyFunction | undefined;
}

/** The `module` behind a script's CommonJS variables, made when the script first needs one. */
interface Exporter {
  module?: Module;
  initialExports?: object;
}

/** Code without any of these words asks for no module, and need not be known to the graph. */
const MAY_REQUEST = ['require', 'module', 'import', 'export', 'exports', 'eval'];

/** Runs text in one sandbox, as a script whose declarations last or as a module. */
export class Evaluator {
  readonly #parts: Parts;
  readonly #loader: Loader;
  readonly #tracker: Tracker;
  readonly #declarations: Declarations;
  /** Each snippet's last compiled form, with the options and declarations that it depends on. */
  readonly #known = new WeakMap<Snippet, { key: string; version: number; ready: Ready }>();

  constructor(parts: Parts, loader: Loader, tracker: Tracker) {
    this.#parts = parts;
    this.#loader = loader;
    this.#tracker = tracker;
    this.#declarations = new Declarations(parts.realm);
  }

  run(snippet: Snippet, options: SnippetOptions): unknown {
    if (snippet.isData) return snippet.parseData(this.#parts.realm.intrinsics);
    const ready = this.#prepare(snippet, options, false);
    if (ready.body) {
      const exporter: Exporter = {};
      return scriptResult(this.#runScript(ready, options, exporter), exporter);
    }
    const { es } = this.#loader;
    const record = es.modules.forCode(ready.code, ready.base);
    es.runNow(record, ready.base);
    return moduleResult(record, ready.code);
  }

  async runAsync(snippet: Snippet, options: SnippetOptions): Promise<unknown> {
    if (snippet.isData) return this.run(snippet, options);
    const ready = this.#prepare(snippet, options, true);
    if (ready.body) {
      const exporter: Exporter = {};
      return scriptResult(await this.#runScript(ready, options, exporter), exporter);
    }
    const { es } = this.#loader;
    return moduleResult(await es.run(() => es.modules.forCode(ready.code, ready.base)), ready.code);
  }

  #prepare(snippet: Snippet, { locals: given }: SnippetOptions, isAsync: boolean): Ready {
    let locals = this.#parts.settings.locals.subject;
    let key = isAsync ? 'async' : 'sync';
    if (given) {
      locals = new Map(locals);
      for (const name in given) {
        locals.set(name, given[name]);
        key += ` ${name}`;
      }
    }
    const { version } = this.#declarations;
    let known = this.#known.get(snippet);
    if (known?.key !== key || known.version !== version) {
      known = { key, version, ready: this.#compile(snippet, locals, isAsync) };
      this.#known.set(snippet, known);
    }
    const { ready } = known;
    return given ? { ...ready, code: { ...ready.code, locals } } : ready;
  }

  #compile(snippet: Snippet, locals: Code['locals'], isAsync: boolean): Ready {
    const { settings, files, graph } = this.#parts;
    if (mayRequestThroughProcess(new Facts(snippet.name, snippet.text)))
      this.#loader.routeProcess();
    const realm = this.#declarations.realmFor(snippet.text);
    startEpoch();
    const compiled = snippet.compile({
      files,
      transformers: settings.transformers.subject,
      locals: [...locals.keys()],
      scoped: realm.scope !== undefined,
      isAsync,
    });
    const base = snippet.filename ?? snippet.caller;
    if (compiled.source.facts.mentions(...MAY_REQUEST)) graph.addSubject(base);
    const code: Code = { kind: 'code', compiled, realm, locals };
    const body =
      compiled.format === 'module'
        ? undefined
        : this.#loader.runner.instantiate(code, base, this.#declarations.runtime);
    return { code, base, body };
  }

  #runScript({ code, base, body }: Ready, options: SnippetOptions, exporter: Exporter): unknown {
    const { runner } = this.#loader;
    const { filename } = code.compiled.source;
    const args = runner.argumentsFor(code, (name) => this.#variable(name, base, exporter));
    const self = options.this;
    return self === undefined
      ? runner.run(filename, body!, this.#parts.realm.global, args)
      : this.#tracker.withThis(self, () => runner.run(filename, body!, self, args));
  }

  /** One of the five CommonJS variables, unless the test or earlier code has given the name a value. */
  #variable(name: string, base: string, exporter: Exporter): unknown {
    const { settings, realm } = this.#parts;
    const declared = this.#declarations.find(name);
    if (declared) return declared.read();
    if (settings.globals.has(name)) return realm.global[name];
    if (!exporter.module) {
      exporter.module = this.#loader.commonJs.createModule(base, undefined);
      exporter.initialExports = exporter.module.exports as object;
    }
    return this.#loader.commonJs.variable(exporter.module, name);
  }
}

function scriptResult(lastValue: unknown, { module, initialExports }: Exporter): unknown {
  if (!module) return lastValue;
  const { exports } = module;
  return exports !== initialExports || Reflect.ownKeys(initialExports!).length > 0
    ? exports
    : lastValue;
}

const moduleResult = (record: ModuleRecord, { compiled }: Code): unknown =>
  compiled.exportsLastValue ? record.namespace().default : record.namespace();
