import { findCoverageVariable } from '../../../transformers/istanbul.js';
import { isJson } from '../../../transformers/languages.js';
import { importMetaPaths } from '../../../transformers/scan/globals.js';
import { mentions } from '../../../transformers/scan/names.js';
import { scanFile } from '../../../transformers/scan/scanner.js';
import { loadJson } from '../../compile/json.js';
import { mapStackTraces } from '../../compile/stack-traces.js';
import type { ModuleGraph } from '../../decide/graph.js';
import type { Files } from '../../files/files.js';
import { hostGlobal, pendingCleanups } from '../../host/captured.js';
import { flushCache } from '../../host/disk-cache.js';
import { runWithTimeout } from '../../host/helper-context.js';
import { launcher } from '../../host/launcher.js';
import { LANGUAGES_ONLY, type Settings } from '../../options/settings.js';
import { outsideRealm } from '../../realm/host-realm.js';
import { setGlobal, type Realm } from '../../realm/realm.js';
import { catchUndeclared } from '../../realm/undeclared.js';
import { notFound } from '../../resolve/resolver.js';
import type { Mode, Target } from '../../resolve/specifiers.js';
import { memoize, type AnyFunction } from '../../support/values.js';
import { applyLoadHooks } from '../../transform/load-hooks.js';
import { transform } from '../../transform/pipeline.js';
import type { Source } from '../../transform/source.js';
import type { Code, Prepared } from './code.js';
import { checkImportable, compileFile, stepOfLoadHooks } from './foreign-files.js';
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

/** Whether code may reach modules through `process`. */
export const mentionsProcessRoute = (code: string): boolean =>
  mentions(code, 'getBuiltinModule', 'mainModule');

const hasProcessRoute = memoize(({ code }: Source) => mentionsProcessRoute(code));

const NO_LOCALS = new Map<string, unknown>();
const NO_NAMES: string[] = [];

/** The steps from a target to running code that both kinds of module share. */
export class Runner {
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;
  #isRunning = false;

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#loader = loader;
    this.#parts = parts;
  }

  realmOf(filename: string): Realm {
    return this.#parts.graph.roleOf(filename) === 'ordinary' ? outsideRealm : this.#parts.realm;
  }

  /** `given` is the text, where it does not come from the file. */
  prepare(target: Target, mode: Mode, importer: string, given?: string): Prepared {
    const { settings, files, graph } = this.#parts;
    const { id: filename, format } = target;
    const hooks = given === undefined ? stepOfLoadHooks(target, files) : undefined;
    const made = hooks === 'read' ? applyLoadHooks(target, mode) : undefined;
    if (made && !isJson(filename)) {
      return this.prepare({ ...target, format: made.format }, mode, importer, made.code);
    }
    const text = given ?? made?.json ?? files.read(filename);
    if (text === undefined) throw notFound(filename, importer, mode);
    const role = graph.roleOf(filename);
    const realm = this.realmOf(filename);
    if (isJson(filename))
      return { kind: 'value', exports: loadJson(text, filename, realm.intrinsics) };

    const transformers = role === 'ordinary' ? LANGUAGES_ONLY : settings.transformers[role];
    if (mode === 'import' && given === undefined) checkImportable(filename, transformers);
    const isOnDisk = given === undefined && files.isOnDisk(filename);
    const internals = settings.internals && filename === this.#parts.subject?.target.id;
    // A hook that compiles to CommonJS puts an object of its own in the place of `import.meta`.
    const keepsMeta =
      (settings.importMeta || settings.main) &&
      importMetaPaths(scanFile(text.includes('meta') ? text : '', filename)).length > 0;
    const { source, losesFormat, loaded, ready } = transform({
      filename,
      text,
      files,
      transformers,
      isModule: format === 'module',
      takesHooks: isOnDisk && (mode === 'require' || format !== 'module') && !keepsMeta,
      loadHooks: hooks === 'transform' ? applyLoadHooks.bind(undefined, target, mode) : undefined,
      takesCoverage: isOnDisk,
      // The tests of rewire know a file's variables by the names that the host's compiler gives them.
      keepsNames: internals && !settings.isDropIn,
    });
    if (ready) return { kind: 'value', exports: ready.exports };
    if (hasProcessRoute(source)) this.#loader.routeProcess();

    const locals = role === 'ordinary' ? NO_LOCALS : settings.locals[role];
    const compiled = compileFile(source, {
      format: loaded ? loaded.format : losesFormat && format === 'module' ? undefined : format,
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

    let factory = realm.run(compiled.script) as AnyFunction;
    if (compiled.scopes.realm || compiled.scopes.internals || compiled.scopes.imports) {
      const internals = this.#parts.subject?.overrides;
      const undeclared = realm.shadows ?? (realm.scope && catchUndeclared(realm.scope, compiled));
      factory = factory.call({ undeclared, realm: realm.scope, internals, imports }) as AnyFunction;
    }
    if (!compiled.isRewritten) return factory() as AnyFunction;
    const importModule = (specifier: unknown, options?: unknown): Promise<unknown> =>
      this.#loader.importCall(importer, specifier, options);
    const runtime = Object.assign(new Runtime(realm.intrinsics, this.#parts.subject), extras);
    return factory(runtime, importModule) as AnyFunction;
  }

  /** The values for the body's parameters: locals, or else the CommonJS variables. */
  argumentsFor({ compiled, locals }: Code, variable: (name: string) => unknown): unknown[] {
    // Not `map`, which is twenty times slower once there is a bridged context.
    const values: unknown[] = [];
    compiled.parameters.forEach((name) =>
      values.push(locals.has(name) ? locals.get(name) : variable(name)),
    );
    return values;
  }

  /** Runs sandboxed code under `timeout`. What it runs in turn shares its time. */
  run<T>(what: string, fn: (...args: never[]) => T, self?: unknown, args: unknown[] = []): T {
    const { settings, realm } = this.#parts;
    const isOutermost = !this.#isRunning;
    if (isOutermost) pendingCleanups.push(this.#stop);
    this.#isRunning = true;
    try {
      const result =
        settings.timeout === undefined || !isOutermost
          ? (Reflect.apply(fn, self, args) as T)
          : runWithTimeout(() => Reflect.apply(fn, self, args) as T, settings.timeout, what);
      realm.catchUp?.(settings.singleOnly && this.realmOf(what) !== realm);
      return result;
    } finally {
      if (isOutermost) this.#finish();
    }
  }

  /** The timeout of another sandbox, whose code has called this one, skips `finally`. */
  readonly #stop = (): void => void (this.#isRunning = false);

  #finish(): void {
    pendingCleanups.pop()!();
    flushCache();
    launcher.saveCode();
  }
}

/** Counters write to the sandbox's global object, and coverage tools read the host's. */
function shareCoverage({ global }: Realm): void {
  const name = findCoverageVariable(hostGlobal) ?? '__coverage__';
  const counts = (hostGlobal[name] ??= {});
  if (global !== hostGlobal) setGlobal(global, name, counts);
}
