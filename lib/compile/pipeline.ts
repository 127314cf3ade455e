import { compileCoffee, isCoffee, isLiterateCoffee } from '../../transformers/coffee.js';
import { findCoverageVariable, instrument, isInstrumented } from '../../transformers/istanbul.js';
import { tryParse } from '../../transformers/syntax/parse.js';
import {
  SourceFault,
  type SourceTransformer,
  type TransformResult,
} from '../../transformers/transformer.js';
import { compileTypeScript, isTypeScript } from '../../transformers/typescript.js';
import { BoundedCache, MIB } from '../bounded-cache.js';
import { codeOf, describe, gloveboxError, isStackOverflow, messageOf } from '../errors.js';
import { hostGlobal } from '../host/captured.js';
import { libraries } from '../host/libraries.js';
import { isInNodeModules, type Files } from '../modules/files/files.js';
import { tsconfigFor } from '../modules/files/tsconfig.js';
import type { BuiltInTransformer, Transformers } from '../options/settings.js';
import { javaScriptHooks, ownHooks, type Hooks } from './require-hooks.js';
import { Source } from './source.js';
import { syntaxError } from './syntax-errors.js';

export interface TransformJob {
  filename: string;
  text: string;
  files: Files;
  transformers: Transformers;
  /** The file is declared to be an ES module. */
  isModule: boolean;
  /** Node would run require hooks on it: it is on disk, and no imported ES module. */
  takesHooks: boolean;
  /** Coverage tools should count it: it is on disk. */
  takesCoverage: boolean;
  /** Its top-level names must stay top-level ones, under the same names. */
  keepsNames: boolean;
}

export interface Transformed {
  source: Source;
  /** A hook compiled the file and said nothing of its format, so the declared one is void. */
  losesFormat: boolean;
  /** A hook gave the exports themselves. */
  ready?: { exports: unknown };
}

/** The results of steps that depend on their input alone. */
const results = new BoundedCache<{ input: Source; key: unknown; output: Source }>(128 * MIB);

/**
 * Takes a file's text to JavaScript: built-in transformers, custom ones, require hooks, nyc.
 *
 * A custom transformer written for sandboxed-module may compile the file itself, and then expects
 * it raw. So where the language is literate CoffeeScript or has a hook, the custom ones go first,
 * and the language is compiled only if they leave it to be.
 */
export const transform = (job: TransformJob): Transformed => new Pipeline(job).run();

/** One built-in transformer alone. */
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
  return transform({ filename, text, files, transformers, ...flags }).source.code;
}

class Pipeline implements Transformed {
  source: Source;
  losesFormat = false;
  ready: { exports: unknown } | undefined;
  readonly #job: TransformJob;
  readonly #hooks: Hooks | undefined;

  constructor(job: TransformJob) {
    this.#job = job;
    this.source = new Source(job.filename, job.text);
    this.#hooks = job.takesCoverage ? ownHooks(job.filename) : undefined;
  }

  run(): Transformed {
    const { filename, transformers, takesHooks, takesCoverage } = this.#job;
    const languageHook = this.#languageHook();
    const isLate = languageHook !== undefined || isLiterateCoffee(filename);
    for (const [name, transformer] of transformers) {
      if (typeof transformer === 'function') this.#custom(name, transformer);
      else if (!isLate) this.#builtIn(transformer);
    }

    if (isLate) {
      const isCompiled = this.source.code !== this.#job.text && isJavaScript(this.source.code);
      const isHooked = !isCompiled && this.#hook(languageHook);
      for (const transformer of transformers.values()) {
        if (typeof transformer === 'function') continue;
        if (transformer === 'istanbul' || !(isCompiled || isHooked)) this.#builtIn(transformer);
      }
    } else if (takesHooks && !isTypeScript(filename) && !isCoffee(filename)) {
      this.#hook(javaScriptHooks().compile);
    }

    const instrument = takesCoverage && !this.ready ? this.#nyc() : undefined;
    if (instrument && !isInstrumented(this.source.code)) {
      this.#remembered('nyc', instrument, ({ codeWithMap, code }) => {
        const output = instrument(codeWithMap, filename);
        return { code: output === codeWithMap ? code : output };
      });
    }
    return this;
  }

  /** The hook that takes the place of a built-in compiler, or that knows a language we do not. */
  #languageHook(): Hooks['compile'] {
    const { filename, transformers, takesHooks, keepsNames } = this.#job;
    if (!takesHooks || !this.#hooks?.compile || filename.endsWith('.js')) return undefined;
    const language = isCoffee(filename) ? 'coffee' : isTypeScript(filename) ? 'typescript' : '';
    const builtIn = transformers.get(language);
    if (typeof builtIn === 'function' || (builtIn && keepsNames)) return undefined;
    // sandboxed-module hands `.coffee` files to custom transformers already compiled.
    const hasCustom = [...transformers.values()].some((step) => typeof step === 'function');
    return builtIn && hasCustom && filename.endsWith('.coffee') ? undefined : this.#hooks.compile;
  }

  #nyc(): Hooks['instrument'] {
    return (this.#hooks ?? javaScriptHooks()).instrument;
  }

  #builtIn(name: BuiltInTransformer): void {
    const { filename, files, isModule, keepsNames, takesCoverage } = this.#job;
    if (name === 'coffee' && isCoffee(filename)) {
      this.#remembered(name, keepsNames, ({ code }) =>
        compileCoffee(code, filename, keepsNames, libraries),
      );
    } else if (name === 'typescript' && isTypeScript(filename)) {
      const { options, fingerprint } = tsconfigFor(files, filename);
      this.#remembered(name, isModule + fingerprint, ({ code }) =>
        compileTypeScript(code, filename, { options, isModule }, libraries),
      );
    } else if (name === 'istanbul' && takesCoverage && !this.ready && !isInNodeModules(filename)) {
      const coverageVariable = findCoverageVariable(hostGlobal);
      // Counts add up with those of a plain `require` only if nyc instruments both.
      if (!coverageVariable || this.#nyc() || isInstrumented(this.source.code)) return;
      this.#remembered(name, coverageVariable, ({ code, map }) =>
        instrument(code, filename, { coverageVariable, inputMap: map }, libraries),
      );
    }
  }

  /** A custom transformer may be impure, so it runs every time. */
  #custom(name: string, transformer: SourceTransformer): void {
    this.source = this.#step(name, ({ code, filename }) => {
      const result: unknown = transformer.call({ filename }, code, filename);
      if (typeof result === 'string') return { code: result };
      if (typeof (result as TransformResult | null)?.code === 'string')
        return result as TransformResult;
      throw new TypeError(
        `it returned ${describe(result)}. Return the source as a string, or { code, map }`,
      );
    });
  }

  /** Returns whether the hook took the file. Its errors pass as they would in Node. */
  #hook(compile: Hooks['compile']): boolean {
    const { code, filename } = this.source;
    const output = compile?.(code, filename);
    if (!output || ('code' in output && output.code === code)) return false;
    if ('exports' in output) {
      this.ready = output;
    } else {
      this.source = this.source.after({ code: output.code }, true);
      this.losesFormat = output.format !== 'module';
    }
    return true;
  }

  #remembered(name: string, key: unknown, step: (input: Source) => TransformResult): void {
    const input = this.source;
    const id = `${name}\0${input.filename}`;
    let known = results.get(id);
    if (!known || known.key !== key || !isSameText(known.input, input)) {
      const output = this.#step(name, step);
      const bytes = 2 * input.code.length + 6 * output.code.length;
      known = results.set(id, { input, key, output }, bytes);
    }
    this.source = known.output;
  }

  #step(name: string, step: (input: Source) => TransformResult): Source {
    const input = this.source;
    try {
      return input.after(step(input));
    } catch (error) {
      if (error instanceof SourceFault) throw syntaxError(error, input);
      if (codeOf(error) === 'ERR_GLOVEBOX_MISSING_PEER' || isStackOverflow(error)) throw error;
      throw gloveboxError(
        'ERR_GLOVEBOX_TRANSFORM',
        `The source transformer "${name}" failed on ${input.filename}: ${messageOf(error)}\n` +
          `Mend it, or turn it off with sourceTransformers: { ${describe(name)}: false }.`,
        error,
      );
    }
  }
}

export const isSameText = (a: Source, b: Source): boolean =>
  a.code === b.code && a.original === b.original;

const isJavaScript = (code: string): boolean =>
  (['script', 'module'] as const).some(
    (goal) => !(tryParse(code, goal, libraries) instanceof SourceFault),
  );
