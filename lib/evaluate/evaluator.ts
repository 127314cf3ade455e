import type { ExposedBinding } from '../../transformers/internals.js';
import type { Compiled } from '../compile/scripts.js';
import type { Module } from '../modules/commonjs/module.js';
import type { ModuleRecord } from '../modules/es/record.js';
import { startRound } from '../modules/files/disk.js';
import type { Files } from '../modules/files/files.js';
import type { ModuleGraph } from '../modules/graph.js';
import type { Loader } from '../modules/loader.js';
import type { Code } from '../modules/runner.js';
import type { Settings } from '../options/settings.js';
import type { EvaluateOptions } from '../options/types.js';
import { setGlobal, type Realm } from '../realm/realm.js';
import type { Tracker } from '../realm/tracking.js';
import { defineValue, type AnyFunction } from '../values.js';
import type { Snippet } from './snippet.js';

interface Parts {
  settings: Settings;
  realm: Realm;
  files: Files;
  graph: ModuleGraph;
  loader: Loader;
  tracker: Tracker;
}

type RunOptions = Omit<EvaluateOptions, 'filename'>;

/** A snippet that is ready to run in this sandbox. */
interface Ready {
  key: string;
  compiled: Compiled;
  base: string;
  body: AnyFunction | undefined;
}

/** Runs text in one sandbox, as a script whose declarations last or as a module. */
export class Evaluator {
  readonly #parts: Parts;
  readonly #ready = new WeakMap<Snippet, Ready>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  run(snippet: Snippet, options: RunOptions): unknown {
    if (snippet.isData) return snippet.parseData(this.#parts.realm.intrinsics);
    const { code, ready } = this.#prepare(snippet, options, false);
    if (ready.body) {
      const { value, exported } = this.#runScript(code, ready, options);
      return exported(value);
    }
    const { es } = this.#parts.loader;
    const record = es.records.forCode(code, ready.base);
    es.runNow(record, ready.base);
    return resultOf(record, code);
  }

  async runAsync(snippet: Snippet, options: RunOptions): Promise<unknown> {
    if (snippet.isData) return this.run(snippet, options);
    const { code, ready } = this.#prepare(snippet, options, true);
    if (ready.body) {
      const { value, exported } = this.#runScript(code, ready, options);
      return exported(await value);
    }
    const { es } = this.#parts.loader;
    return resultOf(await es.run(() => es.records.forCode(code, ready.base)), code);
  }

  #prepare(snippet: Snippet, options: RunOptions, isAsync: boolean): { code: Code; ready: Ready } {
    const { settings, realm, tracker } = this.#parts;
    const locals = options.locals
      ? new Map([...settings.locals.subject, ...Object.entries(options.locals)])
      : settings.locals.subject;
    const key =
      (isAsync ? 'async' : 'sync') + (options.locals ? Object.keys(options.locals).join() : '');
    let ready = this.#ready.get(snippet);
    if (ready?.key !== key)
      this.#ready.set(snippet, (ready = this.#compile(snippet, key, locals, isAsync)));
    tracker.evaluationThis = options.this;
    return { code: { kind: 'code', compiled: ready.compiled, realm, locals }, ready };
  }

  #compile(snippet: Snippet, key: string, locals: Code['locals'], isAsync: boolean): Ready {
    const { settings, realm, files, graph, loader } = this.#parts;
    startRound();
    const compiled = snippet.compile({
      files,
      transformers: settings.transformers.subject,
      locals: [...locals.keys()],
      scoped: realm.scope !== undefined,
      isAsync,
    });
    const base = snippet.filename ?? snippet.caller;
    graph.addSubject(base);
    const code: Code = { kind: 'code', compiled, realm, locals };
    const body =
      compiled.format === 'module'
        ? undefined
        : loader.runner.instantiate(code, base, { declare: this.#declare });
    return { key, compiled, base, body };
  }

  /** `exported` turns the last value into the result: the module's exports, if the code set any. */
  #runScript(
    code: Code,
    { base, body }: Ready,
    options: RunOptions,
  ): { value: unknown; exported(value: unknown): unknown } {
    const { settings, realm, loader } = this.#parts;
    let module: Module | undefined;
    let initial: unknown;
    const args = loader.runner.argumentsFor(code, (name) => {
      if (settings.globals.has(name)) return realm.global[name];
      if (!module) initial = (module = loader.commonJs.createModule(base, undefined)).exports;
      return loader.commonJs.variable(module, name);
    });
    const self = 'this' in options ? options.this : realm.global;
    const value = loader.runner.run(code.compiled.source.filename, body!, self, args);
    const hasExported = (): boolean =>
      module!.exports !== initial || Reflect.ownKeys(initial as object).length > 0;
    return { value, exported: (last) => (module && hasExported() ? module.exports : last) };
  }

  /** A later evaluation may declare a name again, as it may in a browser's console. */
  readonly #declare = (
    variables: string[],
    functions: [string, object][],
    lexicals: ExposedBinding[],
  ): void => {
    const { global } = this.#parts.realm;
    for (const name of variables) {
      if (this.#lexicalNames.delete(name) || !Object.hasOwn(global, name))
        defineValue(global, name, undefined);
    }
    for (const [name, fn] of functions)
      setGlobal(global, name, Object.defineProperty(fn, 'name', { value: name }));
    for (const [name, get, set] of lexicals) {
      this.#lexicalNames.add(name);
      Reflect.defineProperty(global, name, { get, set, enumerable: false, configurable: true });
    }
  };

  readonly #lexicalNames = new Set<string>();
}

const resultOf = (record: ModuleRecord, { compiled }: Code): unknown =>
  compiled.exportsLastValue ? record.namespace().default : record.namespace();
