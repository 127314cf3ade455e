import type { SourceTransformer } from '../../transformers/transformer.js';
import { COMMONJS_VARIABLES } from '../compile/function-text.js';
import { applyBuiltIn } from '../compile/pipeline.js';
import type { Engine } from '../engine.js';
import { callingFile, fileOfTrace } from '../host/helper-context.js';
import type { Module } from '../load/commonjs/module.js';
import { checkOptions } from '../options/check.js';
import { configure, registerBuiltIn } from '../options/configured.js';
import { OPTION_CHECKS } from '../options/option-checks.js';
import { settle, type Settings } from '../options/settings.js';
import type { Options, Untyped } from '../options/types.js';
import { warnOnce } from '../support/errors.js';
import { once, type Bag } from '../support/values.js';
import { createInternals, type Internals } from './internals.js';
import { bindingsOf, importSubject, requireSubject, type Loaded } from './load.js';
import { sandboxOf, type Sandbox } from './sandbox.js';

/** `callee` is the function that the test called. */
function settingsOf(options: Options | undefined, callee: unknown, trace?: unknown): Settings {
  const checked = checkOptions(tidyOptions(options), OPTION_CHECKS, { onUnknown: 'warn' });
  return settle(checked, fileOfTrace(trace) ?? callingFile(callee), {});
}

/** @internal For the other entry points. */
export let toSandboxedModule: (loaded: Loaded) => SandboxedModule;

/** A module loaded into a sandbox of its own. `T` is the type of its exports. */
export class SandboxedModule<T = Untyped> {
  /** The id as it was given. */
  readonly id: string;
  readonly filename: string;
  /** What the module itself required or imported, by the id that it used. */
  readonly required: Record<string, Untyped>;
  readonly #engine: Engine;
  readonly #module: Module;
  #sandbox: Sandbox | undefined;

  static {
    toSandboxedModule = (loaded) => new SandboxedModule(loaded);
  }

  private constructor({ id, engine, module }: Loaded) {
    this.id = id;
    this.filename = engine.subject!.target.id;
    this.required = engine.subject!.required;
    this.#engine = engine;
    this.#module = module;
  }

  // These are properties, because TypeScript leaves static methods out of `import * as` in CommonJS.

  /** Loads a module, resolving `id` from the calling file, or from the first call site of `trace`. */
  static load = <T = Untyped>(id: string, options?: Options, trace?: unknown): SandboxedModule<T> =>
    new SandboxedModule(requireSubject(id, settingsOf(options, SandboxedModule.load, trace)));

  /** Loads a module and gives its exports. */
  static require = <T = Untyped>(id: string, options?: Options): T =>
    requireSubject(id, settingsOf(options, SandboxedModule.require)).module.exports as T;

  /** Like `load`, with top-level await allowed. */
  static loadAsync = async <T = Untyped>(
    id: string,
    options?: Options,
  ): Promise<SandboxedModule<T>> =>
    new SandboxedModule(await importSubject(id, settingsOf(options, SandboxedModule.loadAsync)));

  /** Loads a module, with top-level await allowed, and gives its namespace. */
  static import = async <T = Untyped>(id: string, options?: Options): Promise<T> =>
    (await importSubject(id, settingsOf(options, SandboxedModule.import))).namespace as T;

  /** Sets defaults for every sandbox. Each key replaces the earlier one. Returns the undo. */
  static configure = (options: Options): (() => void) =>
    configure(tidyOptions(options) ?? {}, callingFile(SandboxedModule.configure));

  /** Turns on a built-in transformer. `coffee` and `typescript` are on from the start. */
  static registerBuiltInSourceTransformer = (name: 'coffee' | 'typescript' | 'istanbul'): void =>
    registerBuiltIn(name);

  get exports(): T {
    return this.#module.exports as T;
  }

  /** The `module` object. For an ES module, one whose `exports` are its exports. */
  get module(): NodeJS.Module {
    return this.#module as unknown as NodeJS.Module;
  }

  /** The live global object. */
  get globals(): Record<string, Untyped> {
    return this.#engine.loader.globals;
  }

  /** The variables that the module was given. Changing this object does not affect the module. */
  get locals(): Record<string, Untyped> {
    return this.#locals();
  }

  /** The transformers that applied to the module, by name and in order. */
  get sourceTransformers(): Record<string, SourceTransformer> {
    const { settings, files } = this.#engine;
    const transformers = [...settings.transformers.subject].map(
      ([name, step]): [string, SourceTransformer] => [
        name,
        typeof step === 'function'
          ? step
          : function (this: { filename: string }, source, filename = this.filename) {
              return applyBuiltIn(step, source, filename, files);
            },
      ],
    );
    return Object.fromEntries(transformers);
  }

  /** The sandbox that the module lives in. */
  get sandbox(): Sandbox {
    return (this.#sandbox ??= sandboxOf(this.#engine));
  }

  /** The module's top-level bindings. It needs the option `internals`. */
  get internals(): Internals {
    const { settings, activity } = this.#engine;
    return createInternals(
      this.filename,
      settings.internals ? bindingsOf(this.#engine) : undefined,
      activity,
    );
  }

  /** Undoes what `contain` tracks. */
  dispose(): void {
    this.#engine.activity.close();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  readonly #locals = once(() => {
    const { loader, settings } = this.#engine;
    const variables = COMMONJS_VARIABLES.map(
      (name) => [name, loader.commonJs.variable(this.#module, name)] as const,
    );
    return Object.fromEntries([...variables, ...settings.locals.subject]);
  });
}

/** sandboxed-module checks no option, and reads these with `for…in`. Suites rely on that. */

const RECORDS = ['requires', 'globals', 'locals', 'sourceTransformers'];

/** Normalizes the odd values that sandboxed-module accepts. The checks refuse the rest. */
function tidyOptions(options: unknown): Options | undefined {
  // These come from `isCI && { … }`, or are the index that `ids.map` passes.
  if (!options || typeof options === 'number' || options === true) return undefined;
  const given = (typeof options === 'function' ? Object.create(options) : options) as Bag;
  if (RECORDS.every((name) => !needsTidying(name, given[name]))) return given;
  const tidy: Bag = {};
  for (const name in given)
    tidy[name] = needsTidying(name, given[name]) ? recordOf(name, given[name]) : given[name];
  return tidy;
}

const needsTidying = (name: string, value: unknown): boolean =>
  RECORDS.includes(name) &&
  value !== undefined &&
  (!value ||
    typeof value === 'function' ||
    (name !== 'requires' && Array.isArray(value) && value.length === 0));

function recordOf(name: string, value: unknown): unknown {
  if (typeof value !== 'function') return undefined;
  if (Object.keys(value).length === 0) {
    const message = `The option "${name}" is a function, and has no effect. Give an object of names and values.`;
    warnOnce('ERR_GLOVEBOX_OPTION', message);
  }
  return Object.create(value);
}
