import type { ImportGetter } from '../../../transformers/esm.js';
import type { Exposed } from '../../../transformers/internals.js';
import { findCoverageVariable } from '../../../transformers/istanbul.js';
import type { Compiled } from '../../compile/build-script.js';
import { loadJson } from '../../compile/json.js';
import { compileFile } from '../../compile/sources.js';
import { mapStackTraces } from '../../compile/stack-traces.js';
import { catchUndeclared, outsideRealm } from '../../environment/realm/host-realm.js';
import { setGlobal, type Intrinsics, type Realm } from '../../environment/realm/realm.js';
import { hostGlobal, pendingCleanups } from '../../host/captured.js';
import { flushCache } from '../../host/disk-cache.js';
import { runWithTimeout } from '../../host/helper-context.js';
import { launcher } from '../../host/hosts.js';
import type { Mode, Target } from '../../resolve/specifiers.js';
import type { Facts } from '../../source/facts.js';
import type { AnyFunction } from '../../support/values.js';
import type { Subject } from './module-graph.js';
import type { ModuleLoader, Parts } from './parts.js';

/** Compiled code, with the realm and the locals to run it with. */
export interface Code {
  kind: 'code';
  compiled: Compiled;
  realm: Realm;
  locals: ReadonlyMap<string, unknown>;
}

/** A file after read, transform and compile: code to run, or exports that need no running. */
export type Prepared = Code | { kind: 'exports'; exports: unknown };

/** Whether code may reach modules through `process`. */
export const mayRequestThroughProcess = (code: Facts): boolean =>
  code.mentions('getBuiltinModule', 'mainModule');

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

  /** Whether a module or other sandboxed code that this runner started is on the stack. */
  get isRunning(): boolean {
    return this.#isRunning;
  }

  realmOf(filename: string): Realm {
    return this.#parts.graph.roleOf(filename) === 'ordinary' ? outsideRealm : this.#parts.realm;
  }

  /** `given` is the text, where it does not come from the file. */
  prepare(target: Target, mode: Mode, importer: string, given?: string): Prepared {
    const { settings, sources, graph, subject } = this.#parts;
    const { id: filename } = target;
    const role = graph.roleOf(filename);
    const realm = this.realmOf(filename);
    const read = sources.read(target, role, mode, importer, given);
    if (read.kind === 'json')
      return { kind: 'exports', exports: loadJson(read.text, filename, realm.intrinsics) };
    if (read.kind === 'exports') return read;
    const { source, format, isOnDisk } = read;
    if (mayRequestThroughProcess(source.facts)) this.#loader.routeProcess();

    const locals = role === 'ordinary' ? NO_LOCALS : settings.locals[role];
    const compiled = compileFile(source, {
      format,
      locals: locals.size > 0 ? [...locals.keys()] : NO_NAMES,
      insistsOnLocals: role === 'subject',
      internals: settings.internals && filename === subject?.target.id,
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
    if (compiled.scriptMap) mapStackTraces();
    if (compiled.isInstrumented) shareCoverage(realm);

    let factory = realm.run(compiled.script, compiled.source.facts) as AnyFunction;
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

  /** Runs sandboxed code under `timeout`. Nested runs count against the outermost run's time. */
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

  /** A timeout in another sandbox that called this one skips `finally`, and runs this instead. */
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

/** What rewritten code of any format calls. Each format adds members of its own. */
class Runtime {
  constructor(
    readonly intrinsics: Intrinsics,
    readonly subject: Subject | undefined,
  ) {}

  /** Stands in for a constant or an import where the code assigns to one. */
  constant(read: () => unknown): object {
    const refuse = (): never => {
      const error = new this.intrinsics.TypeError('Assignment to constant variable.');
      Error.captureStackTrace(error, refuse);
      throw error;
    };
    return Object.defineProperty({}, 'value', { get: read, set: refuse });
  }

  /** Checks an import that is about to be called. As in Node, arguments run before the error. */
  callee(value: unknown, getter: ImportGetter, name: string): unknown {
    return typeof value === 'function' ? value : this.#uncallable(getter, name);
  }

  #uncallable(getter: ImportGetter, name: string): unknown {
    const { TypeError } = this.intrinsics;
    return function refuse(): never {
      const problem = `${name} is not a ${new.target ? 'constructor' : 'function'}`;
      const cause = getter.explainCall?.();
      const error = new TypeError(cause ? `${problem}. ${cause}` : problem);
      Error.captureStackTrace(error, refuse);
      throw error;
    };
  }

  rename(fn: object, name: string): void {
    Object.defineProperty(fn, 'name', { value: name });
  }

  expose(exposed: Exposed): void {
    this.subject?.expose(exposed);
  }
}
