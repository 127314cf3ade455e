/** Runs one step of the pipeline, and caches the results of pure steps. */
import { SourceFault } from '../../transformers/syntax/positions.js';
import type { SourceTransformer, TransformResult } from '../../transformers/transformer.js';
import { Dependencies, stillHold, type Answers } from '../files/dependencies.js';
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { Cache } from '../host/caches.js';
import { cwd, path, toJson, withoutStubs } from '../host/captured.js';
import { CacheEntry, digestOf } from '../host/disk-cache.js';
import { flags, hostProcess } from '../host/node-internals.js';
import { ancestors } from '../host/paths.js';
import { hostState } from '../resolve/host-state.js';
import { lookUpRequire } from '../resolve/require-lookup.js';
import { syntaxError, type Source } from '../source/source.js';
import { codeOf, describe, gloveboxError, isStackOverflow, messageOf } from '../support/errors.js';

/** A step whose result depends only on its input, its `key` and the files that it looks at. */
export interface PureStep {
  name: string;
  key: unknown;
  /** Selects which of the two results that a step may cache for a file is used. */
  slot?: boolean;
  /** Names the compiler, if the result is to be cached on disk. `key` must then be a string. */
  storedAs?: keyof typeof COMPILERS;
  run(input: Source): StepResult;
}

export interface StepResult extends TransformResult {
  /** The result is not cached on disk, because the step has warned or depends on this process. */
  hasEffects?: boolean;
}

interface Stored {
  result: TransformResult;
  answers: Answers;
}

const results = new Cache<{ input: Source; key: unknown; answers: Answers; output: Source }>(
  'outputs of built-in transformers',
);

export function applyPure(step: PureStep, input: Source, files: Files): Source {
  const { name, key, slot } = step;
  const id = `${name}${slot ? 1 : 0}${input.filename}`;
  const known = results.get(id);
  if (known && known.key === key && known.input.equals(input) && stillHold(known.answers, files))
    return known.output;
  let answers: Answers = [];
  const run = (): TransformResult => {
    const outcome = runOrRestore(step, input, files);
    answers = outcome.answers;
    return outcome.result;
  };
  // Compilers load parts of themselves as they go.
  const output = withoutStubs(() => apply(name, input, run));
  return results.set(id, { input, key, answers, output }, input.bytes + output.bytes).output;
}

function runOrRestore({ key, storedAs, run }: PureStep, input: Source, files: Files): Stored {
  const entry = storedAs && entryFor(storedAs, String(key), input);
  const stored = entry?.read()?.value;
  if (stored && stillHold(stored.answers, files)) return stored;
  const dependencies = new Dependencies();
  const { hasEffects, ...result } = dependencies.track(() => run(input));
  const outcome = { result, answers: dependencies.answersIn(files) };
  if (!hasEffects) entry?.write(() => outcome);
  return outcome;
}

/** A custom transformer may be impure, so it runs every time. */
export const applyCustom = (name: string, transformer: SourceTransformer, input: Source): Source =>
  apply(name, input, () => {
    const { code, filename } = input;
    const result: unknown = transformer.call({ filename }, code, filename);
    if (typeof result === 'string' || result instanceof String) return { code: String(result) };
    const given = result as Partial<TransformResult & Promise<unknown>> | null | undefined;
    if (typeof given?.code === 'string') return given as TransformResult;
    const isPromise = typeof given?.then === 'function';
    // The load fails below. A later unhandled rejection would also end the process.
    if (isPromise) given.then!(undefined, () => {});
    throw new TypeError(
      `it returned ${isPromise ? 'a promise' : describe(result)}. ` +
        'Return the source as a string, or { code, map }',
    );
  });

function apply(name: string, input: Source, run: () => TransformResult): Source {
  try {
    return input.after(run());
  } catch (error) {
    if (error instanceof SourceFault) throw syntaxError(error, input);
    if (codeOf(error) === 'ERR_GLOVEBOX_MISSING_PEER' || isStackOverflow(error)) throw error;
    throw gloveboxError(
      'ERR_GLOVEBOX_TRANSFORM',
      `The source transformer "${name}" failed on ${input.filename}: ${messageOf(error)}\n` +
        `Fix it, or turn it off with sourceTransformers: { ${describe(name)}: false }.`,
      error,
    );
  }
}

/** `options` is all that the result depends on besides the source, the compiler and other files. */
function entryFor(
  compiler: keyof typeof COMPILERS,
  options: string,
  { filename, code }: Source,
): CacheEntry<Stored> {
  const slot = `${compiler} ${digestOf(options + settingOfProcess())} ${filename}`;
  return new CacheEntry(slot, code, COMPILERS[compiler](filename).join());
}

/** Finds `package.json` from the package's main file, because `exports` may hide it. */
function versionFrom(name: string, folder: string): string | undefined {
  try {
    const main = lookUpRequire({ files: disk }, name, folder, ['.js']);
    for (const ancestor of main ? ancestors(path.dirname(main)) : []) {
      const manifest = disk.read(path.join(ancestor, 'package.json'));
      if (manifest?.includes('"version"')) return `${main} ${digestOf(manifest)}`;
    }
    return main;
  } catch {
    // Loading the compiler will report what is wrong with it.
    return undefined;
  }
}

/** Identifies the version of the compiler that a file would get, without loading the compiler. */
function compilerVersion(name: string, filename: string): string {
  for (const folder of [path.dirname(filename), cwd(), __dirname]) {
    const version = disk.remember(`version\0${name}\0${folder}`, () => versionFrom(name, folder));
    if (version) return version;
  }
  return '';
}

const COMPILERS = {
  coffee: (filename: string) =>
    ['coffeescript', 'coffee-script'].map((name) => compilerVersion(name, filename)),
  typescript: (filename: string) => [
    compilerVersion('@swc/core', __filename),
    compilerVersion('typescript', filename),
  ],
};

/** The settings that decide resolution, and so which names are types, and whether swc may load. */
function settingOfProcess(): string {
  const { extensions, globalFolders } = hostState();
  const { conditions, preservesSymlinks } = flags;
  const isRestricted = 'permission' in hostProcess;
  return toJson([conditions, preservesSymlinks, isRestricted, extensions, globalFolders]);
}
