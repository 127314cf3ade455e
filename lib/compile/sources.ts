import { isCompiledLanguage, isJavaScript, isJson, isWasm } from '../../transformers/languages.js';
import { importMetaAccesses } from '../../transformers/scan/globals.js';
import type { SourceTransformer } from '../../transformers/transformer.js';
import type { Files } from '../files/files.js';
import { path } from '../host/captured.js';
import { hasSynchronousHooks } from '../host/module-hooks.js';
import { nodeTraits } from '../host/node-internals.js';
import { ownHooks } from '../host/require-hooks.js';
import { hasCustom, LANGUAGES_ONLY, type Role, type Settings } from '../options/settings.js';
import { notFound } from '../resolve/resolver.js';
import type { Mode, Target } from '../resolve/specifiers.js';
import { Facts, factsOf } from '../source/facts.js';
import type { Source } from '../source/source.js';
import { messageOf, nodeError, orNothing, reword } from '../support/errors.js';
import { isObject } from '../support/values.js';
import type { Compiled, ScriptRecipe } from './build-script.js';
import { applyLoadHooks } from './load-hooks.js';
import { transform, type TransformJob } from './pipeline.js';
import { compileScript } from './scripts.js';
import { applyCustom } from './steps.js';

/** A file as a sandbox has read and transformed it. */
type FileSource =
  | { kind: 'json'; text: string }
  /** A require hook gave the exports themselves. */
  | { kind: 'exports'; exports: unknown }
  | { kind: 'code'; source: Source; format: Target['format']; isOnDisk: boolean };

/** Reads and transforms the files of one sandbox, for its plan and for its runner. */
export class Sources {
  readonly #settings: Settings;
  readonly #files: Files;
  readonly #subject: string | undefined;
  /** The last result of each custom transformer for each file. The plan and one run share it. */
  readonly #custom = new Map<string, { input: Source; output: Source; hasRun: boolean }>();

  constructor(settings: Settings, files: Files, subject: string | undefined) {
    this.#settings = settings;
    this.#files = files;
    this.#subject = subject;
  }

  /** `given` is the text to use instead of the file's. */
  read(target: Target, role: Role, mode: Mode, importer: string, given?: string): FileSource {
    const { id, format } = target;
    const hookStep = given === undefined ? stepOfLoadHooks(target, this.#files) : undefined;
    const fromHooks = hookStep === 'read' ? applyLoadHooks(target, mode) : undefined;
    if (fromHooks && !isJson(id))
      return this.read(
        { ...target, format: fromHooks.format },
        role,
        mode,
        importer,
        fromHooks.code,
      );
    if (given === undefined && !fromHooks) this.#checkLoadable(id, role, mode);
    const text = given ?? fromHooks?.json ?? this.#files.read(id);
    if (text === undefined) throw notFound(id, importer, mode);
    if (isJson(id)) return { kind: 'json', text };

    const isOnDisk = given === undefined && this.#files.isOnDisk(id);
    const job = this.#job(target, role, mode, text, isOnDisk);
    if (hookStep === 'transform') job.loadHooks = applyLoadHooks.bind(undefined, target, mode);
    if (hasCustom(job.transformers)) job.runCustom = (...step) => this.#runCustom(true, ...step);
    const { source, losesFormat, loaded, ready } = transform(job);
    if (ready) return { kind: 'exports', exports: ready.exports };
    const declared = losesFormat && format === 'module' ? undefined : format;
    return { kind: 'code', source, format: loaded ? loaded.format : declared, isOnDisk };
  }

  /** A file's JavaScript before its load. `isChanged` says that a custom transformer changed it. */
  preview(target: Target, role: Role): { facts: Facts; isChanged: boolean } {
    const { id, format } = target;
    const files = this.#files;
    let isChanged = false;
    if (role !== 'ordinary' && hasCustom(this.#settings.transformers[role])) {
      const mode = format === 'module' ? 'import' : 'require';
      const job = this.#job(target, role, mode, files.read(id, true)!, files.isOnDisk(id));
      if (stepOfLoadHooks(target, files))
        job.loadHooks = applyLoadHooks.bind(undefined, target, mode);
      job.runCustom = (name, transformer, input) => {
        const output = this.#runCustom(false, name, transformer, input);
        isChanged ||= output !== input;
        return output;
      };
      const { source } = transform({ ...job, isPreview: true });
      if (isChanged) return { facts: source.facts, isChanged };
    }
    return { facts: javaScriptOf(target, files), isChanged };
  }

  /** It comes before the file is read, as an image is no text. */
  #checkLoadable(filename: string, role: Role, mode: Mode): void {
    const isLoadable = isWasm(filename)
      ? mode === 'import' && nodeTraits.importsWasm
      : mode === 'require' ||
        isJson(filename) ||
        isCode(filename) ||
        (role !== 'ordinary' && hasCustom(this.#settings.transformers[role]));
    if (isLoadable) return;
    const message = `Unknown file extension "${path.extname(filename)}" for ${filename}. ${hintFor(filename)}`;
    throw nodeError(TypeError, 'ERR_UNKNOWN_FILE_EXTENSION', message);
  }

  #job(
    { id, format }: Target,
    role: Role,
    mode: Mode,
    text: string,
    isOnDisk: boolean,
  ): TransformJob {
    const { transformers, importMeta, main, internals, policies } = this.#settings;
    // A hook that compiles to CommonJS puts an object of its own in the place of `import.meta`.
    const keepsMeta =
      (importMeta || main) && factsOf(id, text).ask(importMetaAccesses, 'meta').length > 0;
    return {
      filename: id,
      text,
      files: this.#files,
      transformers: role === 'ordinary' ? LANGUAGES_ONLY : transformers[role],
      isModule: format === 'module',
      takesHooks: isOnDisk && (mode === 'require' || format !== 'module') && !keepsMeta,
      takesCoverage: isOnDisk,
      keepsNames: internals && id === this.#subject && !policies.keepsCompiledNames,
      loadHooks: undefined,
      runCustom: undefined,
    };
  }

  /** A transformer may be impure, so a file that runs a second time is transformed a second time. */
  #runCustom(isForRun: boolean, name: string, step: SourceTransformer, input: Source): Source {
    const key = `${name}\0${input.filename}`;
    let result = this.#custom.get(key);
    if (!result?.input.equals(input) || (isForRun && result.hasRun)) {
      result = { input, output: applyCustom(name, step, input), hasRun: false };
      this.#custom.set(key, result);
    }
    result.hasRun ||= isForRun;
    return result.output === result.input ? input : result.output;
  }
}

/** The facts of a file as it is written. A file that cannot be read counts as empty. */
export function writtenFacts(filename: string, files: Files): Facts {
  const text = orNothing(() => files.read(filename, true));
  return text === undefined ? new Facts(filename, '') : factsOf(filename, text);
}

/** What the built-in compilers make of a file. Only a compiler knows which imports are of types. */
export function javaScriptOf({ id: filename, format }: Target, files: Files): Facts {
  const text = files.read(filename, true);
  if (text === undefined) throw notFound(filename, filename, 'require');
  if (!isCompiledLanguage(filename)) return factsOf(filename, text);
  return transform({
    filename,
    text,
    files,
    transformers: LANGUAGES_ONLY,
    isModule: format === 'module',
    takesHooks: false,
    takesCoverage: false,
    keepsNames: false,
    isPreview: true,
  }).source.facts;
}

/** As opposed to the styles and images that a bundler lets code import. */
const isCode = (filename: string): boolean =>
  isJavaScript(filename) || isCompiledLanguage(filename) || ownHooks(filename) !== undefined;

/** `load` hooks transform a source file after it is read. Anything else they read themselves. */
function stepOfLoadHooks({ id, hooked }: Target, files: Files): 'read' | 'transform' | undefined {
  if (!hasSynchronousHooks() || !files.isOnDisk(id)) return undefined;
  if (files.kind(id) !== 'file') return hooked && 'read';
  return isCode(id) && !isJson(id) ? 'transform' : 'read';
}

const hintFor = (filename: string): string =>
  `To stand in for such files, mock them: { '*${path.extname(filename)}': {} }.`;

/** `require` takes any file for JavaScript, so a file of another kind shows as a syntax error. */
export function compileFile(source: Source, recipe: ScriptRecipe): Compiled {
  try {
    return compileScript(source, recipe);
  } catch (error) {
    const { filename } = source;
    if (isObject(error) && error.name === 'SyntaxError' && !isCode(filename)) {
      reword(error, `${messageOf(error)}\n${filename} is no JavaScript. ${hintFor(filename)}`);
    }
    throw error;
  }
}
