/** Decides which transformers and hooks apply to a file, and runs them in order. */
import { compileCoffee } from '../../transformers/coffee.js';
import { findCoverageVariable, instrument } from '../../transformers/istanbul.js';
import {
  hasJavaScriptExtension,
  isCoffee,
  isLiterateCoffee,
  isTypeScript,
} from '../../transformers/languages.js';
import { checkLength, checkTokenCount } from '../../transformers/syntax/limits.js';
import { tryParse, type Goal } from '../../transformers/syntax/parse.js';
import { SourceFault } from '../../transformers/syntax/positions.js';
import { instrumentWithNyc } from '../coverage/nyc.js';
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { Cache, MIB } from '../host/caches.js';
import { hostGlobal } from '../host/captured.js';
import { isCacheOn } from '../host/disk-cache.js';
import { libraries } from '../host/libraries.js';
import { isInNodeModules } from '../host/paths.js';
import {
  extensionsOf,
  hooksAmong,
  javaScriptHooks,
  NO_HOOKS,
  type Hooks,
} from '../host/require-hooks.js';
import type { BuiltInTransformer } from '../options/configured.js';
import type { Transformers } from '../options/settings.js';
import { Facts, factsOf } from '../source/facts.js';
import { Source } from '../source/source.js';
import { orNothing } from '../support/errors.js';
import type { HookedText } from './load-hooks.js';
import { applyCustom, applyPure, type PureStep } from './steps.js';
import { compileTypeScript, lacksMetadata } from './typescript.js';

export interface TransformJob {
  filename: string;
  text: string;
  files: Files;
  transformers: Transformers;
  /** The file is declared to be an ES module. */
  isModule: boolean;
  /** Node would run require hooks on the file: it is on disk, and not an imported ES module. */
  takesHooks: boolean;
  /** Runs the `load` hooks of `module.registerHooks`. Absent where none can apply. */
  loadHooks?: ((text: string) => HookedText | undefined) | undefined;
  /** Coverage tools should count the file, because it is on disk. */
  takesCoverage: boolean;
  /** The plan wants only the file's requests, so require hooks and coverage tools are skipped. */
  isPreview?: boolean;
  /** Takes the place of `applyCustom`. */
  runCustom?: typeof applyCustom;
  /** The file's top-level bindings must stay at the top level, under the same names. */
  keepsNames: boolean;
}

export interface Transformed {
  readonly source: Source;
  /** A require hook compiled the file and reported no ES module, so a declared one is void. */
  readonly losesFormat: boolean;
  /** The output of the `load` hooks, whose format replaces the declared format. */
  readonly loaded?: HookedText | undefined;
  /** A hook gave the exports themselves. */
  readonly ready?: { exports: unknown };
}

/** A file as it was read, with the language of its name. It is the result if no step applies. */
class Input implements Transformed {
  readonly losesFormat = false;
  readonly language: 'coffee' | 'typescript' | undefined;
  readonly extensions: string[];

  constructor(readonly source: Source) {
    const { filename } = source;
    if (isCoffee(filename)) this.language = 'coffee';
    else if (isTypeScript(filename)) this.language = 'typescript';
    this.extensions = extensionsOf(filename);
  }
}

const inputs = new Cache<Input>('inputs of the transformers');

/** The output of require hooks that are known to be compilers. */
const hookOutputs = new Cache<
  Transformed & { compile: Hooks['compile']; input: Source; usesNode: boolean }
>('outputs of require hooks');

/** CoffeeScript, and Babel under istanbul, take quadratic time and much of the heap. */
const MAX_COFFEE_LENGTH = MIB / 2;
const MAX_COFFEE_LINES = 12_000;
const MAX_INSTRUMENTED_TOKENS = 300_000;

/** A file comes again with the same name and text, whereas evaluated text may not. */
const isWorthKeeping = ({ takesCoverage, isPreview = false }: TransformJob): boolean =>
  takesCoverage || isPreview;

/** Takes a file's text to JavaScript. `Pipeline#compile` has the order of the steps, and nyc comes last. */
export function transform(job: TransformJob): Transformed {
  const { filename, text } = job;
  const isKept = isWorthKeeping(job);
  let input = isKept ? inputs.get(filename) : undefined;
  if (input?.source.original !== text) {
    input = new Input(new Source(isKept ? factsOf(filename, text) : new Facts(filename, text)));
    if (isKept) inputs.set(filename, input, input.source.bytes + 400);
  }
  const isPlain =
    input.language === undefined &&
    !job.loadHooks &&
    hasOnlyLanguages(job.transformers) &&
    (hooksAmong(input.extensions) ?? javaScriptHooks()) === NO_HOOKS;
  return isPlain ? input : new Pipeline(job, input).run();
}

function hasOnlyLanguages(transformers: Transformers): boolean {
  for (const step of transformers.values()) {
    if (step !== 'coffee' && step !== 'typescript') return false;
  }
  return true;
}

/** Runs a single built-in transformer on a text. */
export function applyBuiltIn(
  name: BuiltInTransformer,
  text: string,
  filename: string,
  files: Files,
): string {
  const transformers = new Map([[name, name]]);
  const flags = {
    isModule: false,
    takesHooks: false,
    takesCoverage: name === 'istanbul',
    keepsNames: false,
  };
  const input = new Input(new Source(new Facts(filename, text)));
  return new Pipeline({ filename, text, files, transformers, ...flags }, input).compile().code;
}

class Pipeline implements Transformed {
  source: Source;
  losesFormat = false;
  loaded: HookedText | undefined;
  ready: { exports: unknown } | undefined;
  readonly #job: TransformJob;
  readonly #input: Input;
  /** The host's require hooks for the file. */
  readonly #hooks: Hooks;

  constructor(job: TransformJob, input: Input) {
    [this.#job, this.#input, this.source] = [job, input, input.source];
    const own = job.takesCoverage ? hooksAmong(input.extensions) : NO_HOOKS;
    // The `.js` hook also gets unknown extensions, but cannot be expected to read other languages.
    const { compile, instrument } = own ?? javaScriptHooks();
    const compiles = job.takesHooks && (own || !input.language);
    this.#hooks = { compile: compiles ? compile : undefined, instrument };
  }

  run(): Transformed {
    this.compile();
    const { instrument } = this.#hooks;
    if (instrument && !this.#job.isPreview && !this.ready && !this.source.isInstrumented) {
      const hasOptions = this.#job.keepsNames || !hasOnlyLanguages(this.#job.transformers);
      const run: PureStep['run'] = (source) =>
        instrumentWithNyc(source, instrument, this.#usualSources());
      this.#apply({ name: 'nyc', key: instrument, slot: hasOptions, run });
    }
    return this;
  }

  /**
   * A custom transformer written for sandboxed-module may compile the file itself, and then expects
   * the raw text. So if the file is literate CoffeeScript or has a require hook, custom
   * transformers run first, and the file's language is compiled only if they have not compiled it.
   */
  compile(): Source {
    const { filename, transformers, isPreview, runCustom = applyCustom } = this.#job;
    const hook = this.#hook();
    // A require hook runs the `load` hooks itself, as it does in Node.
    if (!hook) this.#applyLoadHooks();
    const isCustomFirst = hook !== undefined || isLiterateCoffee(filename);
    for (const [name, step] of transformers) {
      if (typeof step === 'function') this.source = runCustom(name, step, this.source);
      else if (!isCustomFirst) this.#builtIn(step);
    }
    if (!isCustomFirst) return this.source;

    const isCompiled = this.#isCompiledByCustom() || (!isPreview && this.#applyHook(hook));
    for (const step of transformers.values()) {
      if (typeof step !== 'function' && (step === 'istanbul' ? !isPreview : !isCompiled))
        this.#builtIn(step);
    }
    return this.source;
  }

  /** The file's require hook, unless the options need another compiler for its language. */
  #hook(): Hooks['compile'] {
    const { filename, transformers, keepsNames } = this.#job;
    const { language } = this.#input;
    const { compile } = this.#hooks;
    const step = language && transformers.get(language);
    if (!compile || !step) return compile;
    // Hooks compile TypeScript to CommonJS, which renames imports and exports.
    if (typeof step === 'function' || (keepsNames && language === 'typescript')) return undefined;
    // sandboxed-module hands `.coffee` files to custom transformers already compiled.
    const hasCustom = [...transformers.values()].some((each) => typeof each === 'function');
    return hasCustom && filename.endsWith('.coffee') ? undefined : compile;
  }

  /** Whether the custom transformers took the file from another language to JavaScript. */
  #isCompiledByCustom(): boolean {
    const { filename, code, original } = this.source;
    if (code === original || hasJavaScriptExtension(filename)) return false;
    // TypeScript that was merely edited may parse too, and still import types.
    return parses(code, 'script') || (parses(code, 'module') && !parses(original, 'module'));
  }

  /** The code that nyc would get without the sandbox's options: the host's, and then glovebox's. */
  *#usualSources(): Generator<Source> {
    const { language } = this.#input;
    const inHost = new Map<string, BuiltInTransformer>();
    for (const transformers of language ? [inHost, new Map([[language, language]])] : [inHost]) {
      const job = { ...this.#job, transformers, keepsNames: false };
      // If these transformers cannot compile the file, nyc has never instrumented their output.
      const source = orNothing(() => new Pipeline(job, this.#input).compile());
      if (source) yield source;
    }
  }

  #builtIn(name: BuiltInTransformer): void {
    const { filename, files, isModule, keepsNames, takesCoverage } = this.#job;
    if (name === 'istanbul') return this.#istanbul();
    if (name !== this.#input.language || this.loaded?.isCompiled) return;
    if (name === 'coffee') {
      // Coverage counts the wrapper, so a file on disk keeps it.
      const bare = keepsNames && !takesCoverage;
      this.#compiled(name, `${bare}`, ({ code }) => {
        checkLength(code, 'CoffeeScript', MAX_COFFEE_LENGTH, MAX_COFFEE_LINES);
        return compileCoffee(code, filename, bare, libraries);
      });
    } else {
      const { options, fingerprint } = tsconfigFor(files, filename);
      this.#compiled(name, isModule + fingerprint, (source) =>
        compileTypeScript(source, { options, isModule, files }),
      );
    }
  }

  /** Runs a compiler. Its result is cached in memory, and for a file on disk in the disk cache. */
  #compiled(language: 'coffee' | 'typescript', options: string, run: PureStep['run']): void {
    const isStored = isCacheOn && this.#job.files === disk && isWorthKeeping(this.#job);
    this.#apply({ name: language, key: options, storedAs: isStored ? language : undefined, run });
  }

  #istanbul(): void {
    const { filename, takesCoverage } = this.#job;
    // Counts add up with those of a plain `require` only if nyc instruments both.
    if (!takesCoverage || this.ready || this.#hooks.instrument || isInNodeModules(filename)) return;
    const coverageVariable = findCoverageVariable(hostGlobal);
    if (!coverageVariable || this.source.isInstrumented) return;
    const run: PureStep['run'] = ({ code, map }) => {
      checkTokenCount(code, 'the transformer "istanbul"', MAX_INSTRUMENTED_TOKENS);
      return instrument(code, filename, { coverageVariable, inputMap: map }, libraries);
    };
    this.#apply({ name: 'istanbul', key: coverageVariable, run });
  }

  /** Returns whether the hook handled the file. The hook's errors propagate, as in Node. */
  #applyHook(compile: Hooks['compile']): boolean {
    const input = this.source;
    const { code, filename } = input;
    let known = hookOutputs.get(filename);
    if (known?.usesNode && this.#job.loadHooks) known = undefined;
    if (!known || known.compile !== compile || !known.input.equals(input)) {
      const output = compile?.(code, filename);
      if (compile && !output) this.#applyLoadHooks();
      if (!output || ('code' in output && output.code === code)) return false;
      if ('exports' in output) return ((this.ready = output), true);
      const source = input.after({ code: output.code }, true);
      known = {
        compile,
        input,
        source,
        usesNode: output.usesNode,
        losesFormat: output.format !== 'module',
      };
      if (output.isPure && !(output.usesNode && this.#job.loadHooks))
        hookOutputs.set(filename, known, input.bytes + source.bytes);
    }
    this.source = known.source;
    this.losesFormat = known.losesFormat;
    return true;
  }

  /** The hooks' output is dropped if the options need another compiler for the file's language. */
  #applyLoadHooks(): void {
    const { loadHooks, transformers, keepsNames, files } = this.#job;
    const { language } = this.#input;
    const loaded = loadHooks?.(this.source.code);
    if (!loaded) return;
    if (loaded.isCompiled && language) {
      const step = transformers.get(language);
      if (typeof step === 'function' || (keepsNames && language === 'typescript')) return;
      if (step === 'typescript' && lacksMetadata(this.source, loaded.code, files)) return;
    }
    this.loaded = loaded;
    this.source = this.source.after({ code: loaded.code }, true);
  }

  #apply(step: PureStep): void {
    this.source = applyPure(step, this.source, this.#job.files);
  }
}

const parses = (code: string, goal: Goal): boolean =>
  !(tryParse(code, goal, libraries) instanceof SourceFault);
