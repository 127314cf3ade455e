import { isCoffee } from '../../../transformers/coffee.js';
import { findCoverageVariable } from '../../../transformers/istanbul.js';
import { isTypeScript } from '../../../transformers/typescript.js';
import { isJson, loadJson } from '../../compile/json.js';
import { compileScript } from '../../compile/scripts.js';
import { mapStackTraces } from '../../compile/stack-traces.js';
import type { ModuleGraph } from '../../decide/graph.js';
import type { Files } from '../../files/files.js';
import { hostGlobal, path, withCleanup } from '../../host/captured.js';
import { runWithTimeout } from '../../host/helper-context.js';
import type { Settings, Transformers } from '../../options/settings.js';
import { plainRealm } from '../../realm/host-realm.js';
import { setGlobal, type Realm } from '../../realm/realm.js';
import { catchUndeclared } from '../../realm/undeclared.js';
import { notFound, type Target } from '../../resolve/resolver.js';
import type { Mode } from '../../resolve/specifiers.js';
import { nodeError } from '../../support/errors.js';
import type { AnyFunction } from '../../support/values.js';
import { transform } from '../../transform/pipeline.js';
import { ownHooks } from '../../transform/require-hooks.js';
import type { Code, Prepared } from './code.js';
import type { ModuleLoader } from './module-loader.js';
import { Runtime } from './runtime.js';
import type { Subject } from './subject.js';

interface Parts {
  settings: Settings;
  realm: Realm;
  files: Files;
  graph: ModuleGraph;
  subject: Subject | undefined;
}

const NO_LOCALS = new Map<string, unknown>();
const NO_NAMES: string[] = [];
const LANGUAGES_ONLY: Transformers = new Map([
  ['coffee', 'coffee'],
  ['typescript', 'typescript'],
]);

/** The steps from a target to running code that both kinds of module share. */
export class Runner {
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;
  #isTimed = false;

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#loader = loader;
    this.#parts = parts;
  }

  realmOf(filename: string): Realm {
    return this.#parts.graph.roleOf(filename) === 'ordinary' ? plainRealm : this.#parts.realm;
  }

  /** `given` is the text, where it does not come from the file. */
  prepare(target: Target, mode: Mode, importer: string, given?: string): Prepared {
    const { settings, files, graph } = this.#parts;
    const { id: filename, format } = target;
    const text = given ?? files.read(filename);
    if (text === undefined) throw notFound(filename, importer, mode);
    const role = graph.roleOf(filename);
    const realm = this.realmOf(filename);
    if (isJson(filename))
      return { kind: 'value', exports: loadJson(text, filename, realm.intrinsics) };

    const transformers = role === 'ordinary' ? LANGUAGES_ONLY : settings.transformers[role];
    if (mode === 'import' && given === undefined) checkImportable(filename, transformers);
    const isOnDisk = given === undefined && files.isOnDisk(filename);
    const internals = settings.internals && filename === this.#parts.subject?.target.id;
    const { source, losesFormat, ready } = transform({
      filename,
      text,
      files,
      transformers,
      isModule: format === 'module',
      takesHooks: isOnDisk && (mode === 'require' || format !== 'module'),
      takesCoverage: isOnDisk,
      keepsNames: internals,
    });
    if (ready) return { kind: 'value', exports: ready.exports };

    const locals = role === 'ordinary' ? NO_LOCALS : settings.locals[role];
    const compiled = compileScript(source, {
      format: losesFormat && format === 'module' ? undefined : format,
      locals: locals.size > 0 ? [...locals.keys()] : NO_NAMES,
      insistsOnLocals: role === 'subject',
      internals,
      scoped: realm.scope !== undefined,
      isOnDisk,
    });
    return { kind: 'code', compiled, realm, locals };
  }

  /**
   * Makes the function that is the code's body. `extras` are the parts of the runtime that only
   * one format has. `imports` is where direct `eval` finds a module's imports.
   */
  instantiate(
    { compiled, realm }: Code,
    importer: string,
    extras?: object,
    imports?: object,
  ): AnyFunction {
    if (compiled.placement) mapStackTraces();
    if (compiled.isInstrumented) shareCoverage(realm);
    if (compiled.mentionsProcessRoute) this.#loader.routeProcess();

    let factory = realm.run(compiled.script) as AnyFunction;
    if (compiled.scopes.realm || compiled.scopes.imports) {
      const undeclared = realm.scope && catchUndeclared(realm.scope, compiled);
      factory = factory.call({ undeclared, realm: realm.scope, imports }) as AnyFunction;
    }
    if (!compiled.isRewritten) return factory() as AnyFunction;
    const importModule = (specifier: unknown, options?: unknown): Promise<unknown> =>
      this.#loader.importCall(importer, specifier, options);
    const runtime = Object.assign(new Runtime(realm.intrinsics, this.#parts.subject), extras);
    return factory(runtime, importModule) as AnyFunction;
  }

  /** The values for the body's parameters: locals, or else the CommonJS variables. */
  argumentsFor({ compiled, locals }: Code, variable: (name: string) => unknown): unknown[] {
    return compiled.parameters.map((name) =>
      locals.has(name) ? locals.get(name) : variable(name),
    );
  }

  /** Runs sandboxed code under `timeout`. What it runs in turn shares its time. */
  run<T>(what: string, fn: (...args: never[]) => T, self?: unknown, args: unknown[] = []): T {
    const { timeout } = this.#parts.settings;
    if (timeout === undefined || this.#isTimed) return Reflect.apply(fn, self, args) as T;
    this.#isTimed = true;
    return withCleanup(
      () => runWithTimeout(() => Reflect.apply(fn, self, args) as T, timeout, what),
      () => (this.#isTimed = false),
    );
  }
}

/** Counters write to the sandbox's global object, and coverage tools read the host's. */
function shareCoverage({ global }: Realm): void {
  const name = findCoverageVariable(hostGlobal) ?? '__coverage__';
  const counts = (hostGlobal[name] ??= {});
  if (global !== hostGlobal) setGlobal(global, name, counts);
}

function checkImportable(filename: string, transformers: Transformers): void {
  const extension = path.extname(filename);
  if (/^(?:\.[cm]?js)?$/.test(extension) || isTypeScript(filename) || isCoffee(filename)) return;
  if (ownHooks(filename) || [...transformers.values()].some((step) => typeof step === 'function'))
    return;
  const message = `Unknown file extension "${extension}" for ${filename}`;
  throw nodeError(TypeError, 'ERR_UNKNOWN_FILE_EXTENSION', message);
}
