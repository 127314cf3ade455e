import { createEngine, type Engine } from '../engine.js';
import { interpolate, interpolateAsync, type TemplateSandbox } from '../evaluate/interpolate.js';
import { CALL_LOCALS, expressionFor, Snippet } from '../evaluate/snippet.js';
import { inspect } from '../host/captured.js';
import { callingFile } from '../host/helper-context.js';
import { verifyMocks } from '../mocks/misses.js';
import * as is from '../options/check.js';
import { OPTION_CHECKS } from '../options/option-checks.js';
import { settle } from '../options/settings.js';
import type {
  DirectoryOptions,
  EvaluateOptions,
  IdleOptions,
  InterpolateOptions,
  ModuleRequest,
  Options,
  SandboxOptions,
  Untyped,
} from '../options/types.js';
import { optionError } from '../support/errors.js';
import type { AnyFunction } from '../support/values.js';
import { requireDirectory } from './directory.js';
import { entryRequest, requireInto } from './load.js';

/** @internal */
export const EVALUATE_CHECKS: Record<keyof EvaluateOptions, is.Check> = {
  filename: is.location,
  locals: is.locals,
  this: is.anything,
};

/** @internal For the other entry points. */
export let engineOf: (sandbox: Sandbox) => Engine;

/** Passed to the constructor in place of options, to wrap an existing engine. */
class OfEngine {
  constructor(readonly engine: Engine) {}
}

/** @internal */
export const sandboxOf = (engine: Engine): Sandbox =>
  new Sandbox(new OfEngine(engine) as SandboxOptions);

/** A realm and a module registry that last until `dispose()`. */
export class Sandbox {
  readonly #engine: Engine;

  static {
    engineOf = (sandbox) => sandbox.#open;
  }

  constructor(options?: SandboxOptions) {
    if (options instanceof OfEngine) {
      this.#engine = options.engine;
      return;
    }
    const checked = is.checkOptions<Options>(options, OPTION_CHECKS);
    if (checked.internals) {
      throw optionError(
        'The option "internals" needs one module under test. Use SandboxedModule.load(id, { internals: true }).',
      );
    }
    const settings = settle(checked, callingFile(new.target), { contain: true });
    this.#engine = createEngine({ ...settings, internals: false });
  }

  /** The live global object. */
  get globals(): Record<string, Untyped> {
    return this.#open.loader.globals;
  }

  /** Each distinct request so far: who asked for what, and what answered. */
  get modules(): ModuleRequest[] {
    return this.#open.graph.requests;
  }

  /** The keys of the per-call `requires` that nothing has asked for. */
  get unusedMocks(): string[] {
    return this.#open.mocks.unused;
  }

  /** Throws if there are `unusedMocks`. */
  verify(): void {
    verifyMocks(this.#open.mocks, this.modules);
  }

  /** Loads a module into this sandbox's registry, and gives its exports. */
  require<T = Untyped>(id: string): T {
    return this.#require(id, this.#caller(Sandbox.prototype.require)) as T;
  }

  /** Like `require`, with top-level await allowed. Gives the module's namespace. */
  async import<T = Untyped>(id: string): Promise<T> {
    const request = entryRequest(id, this.#caller(Sandbox.prototype.import), 'import');
    return (await this.#open.loader.import(request)) as T;
  }

  /** A tree of exports, keyed by folder and by file name without extension. */
  requireDirectory<T = Record<string, Untyped>>(
    directory: string | URL,
    options?: DirectoryOptions,
  ): T {
    is.location(directory ?? '', 'directory');
    const caller = this.#caller(Sandbox.prototype.requireDirectory);
    const root = is.toPath(directory, caller);
    return requireDirectory(this.#open.files, root, options, (file) =>
      this.#require(file, caller),
    ) as T;
  }

  /** Runs code once. Gives the module's exports if the code set any, and else its last value. */
  evaluate<T = Untyped>(code: string, options?: EvaluateOptions): T {
    const checked = is.checkOptions(options, EVALUATE_CHECKS);
    const snippet = this.#snippet(code, checked.filename, Sandbox.prototype.evaluate);
    return this.#open.evaluator().run(snippet, checked) as T;
  }

  /** Like `evaluate`, with top-level `await` allowed. */
  async evaluateAsync<T = Untyped>(code: string, options?: EvaluateOptions): Promise<T> {
    const checked = is.checkOptions(options, EVALUATE_CHECKS);
    const snippet = this.#snippet(code, checked.filename, Sandbox.prototype.evaluateAsync);
    return (await this.#open.evaluator().runAsync(snippet, checked)) as T;
  }

  /** Compiles `fn` again inside the sandbox, without its closure, and calls it. */
  call<A extends unknown[], R>(fn: (...args: A) => R, ...args: A): R {
    const { evaluator, loader } = this.#open;
    const snippet = this.#snippet(
      expressionFor(fn as AnyFunction),
      undefined,
      Sandbox.prototype.call,
    );
    const inside = evaluator().run(snippet, { locals: CALL_LOCALS }) as typeof fn;
    return loader.runner.run(`call(${fn.name})`, inside as AnyFunction, undefined, args) as R;
  }

  /** Replaces each placeholder of a template with its value. */
  interpolate(template: string, options?: InterpolateOptions): string {
    return interpolate(this.#forTemplates(Sandbox.prototype.interpolate), template, options);
  }

  /** Like `interpolate`. Placeholders may use `await`, and their values are awaited in turn. */
  async interpolateAsync(template: string, options?: InterpolateOptions): Promise<string> {
    return interpolateAsync(
      this.#forTemplates(Sandbox.prototype.interpolateAsync),
      template,
      options,
    );
  }

  /** Wraps a function, or each function of an object, so that `idle()` waits for its calls. */
  track<T extends object>(target: T): T {
    return this.#open.tracker().track(target);
  }

  /** Resolves when no tracked call, timer or `import()` is outstanding. */
  async idle(options?: IdleOptions): Promise<void> {
    const { timeout } = is.checkOptions(options, { timeout: is.milliseconds });
    return this.#open.activity.idle(timeout);
  }

  /** Undoes what `contain` tracks. Running more code then throws; disposing again does not. */
  dispose(): void {
    this.#engine.activity.close();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [inspect.custom](): string {
    const { settings, graph, activity } = this.#engine;
    return `Sandbox (${settings.realm}${activity.isClosed ? ', disposed' : ''})\n${graph.draw()}`.trimEnd();
  }

  get #open(): Engine {
    this.#engine.activity.checkOpen();
    return this.#engine;
  }

  /** The file that ids resolve from, in a call to `method`. */
  #caller(method: unknown): string {
    const { hasFrom, from } = this.#open.settings;
    return hasFrom ? from : callingFile(method);
  }

  #require(id: string, caller: string): unknown {
    return requireInto(this.#open, id, caller);
  }

  #snippet(code: string, filename: string | URL | undefined, method: unknown): Snippet {
    return snippetOf(code, filename, this.#caller(method));
  }

  #forTemplates(method: unknown): TemplateSandbox {
    const { realm, settings } = this.#open;
    const caller = this.#caller(method);
    return {
      global: realm.global,
      injected: [...settings.globals.keys()],
      evaluate: (code, isAsync, locals) => {
        const snippet = snippetOf(code, undefined, caller);
        return this.#open.evaluator()[isAsync ? 'runAsync' : 'run'](snippet, { locals });
      },
      run: (fn) => this.#open.loader.runner.run('a placeholder', fn),
    };
  }
}

/** @internal */
export const snippetOf = (
  code: string,
  filename: string | URL | undefined,
  caller: string,
): Snippet =>
  new Snippet(code, filename === undefined ? undefined : is.toPath(filename, caller), caller);
