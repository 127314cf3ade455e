/** The built-in `typescript` transformer, which picks a compiler for each file. */
import type * as Swc from '@swc/core';
import type Ts from 'typescript';
import { offsetsOfErased } from '../../transformers/compilers/before-compiling.js';
import { compileWithNode } from '../../transformers/compilers/stripper.js';
import { compileWithSwc } from '../../transformers/compilers/swc.js';
import { compileWithTsc } from '../../transformers/compilers/tsc.js';
import { findTypeSources, type TypeSources } from '../../transformers/compilers/type-sources.js';
import {
  emitsMetadata,
  prepareTypeScript,
  type CompilerOptions,
  type TypeScriptFile,
} from '../../transformers/compilers/typescript-file.js';
import { isTypeScript } from '../../transformers/languages.js';
import {
  decoratedClassNamesItself,
  hasDecorators,
  passages,
} from '../../transformers/scan/typescript-syntax.js';
import { Edits } from '../../transformers/syntax/edits.js';
import { untracked } from '../files/dependencies.js';
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { Cache, MIB } from '../host/caches.js';
import { path } from '../host/captured.js';
import { libraries } from '../host/libraries.js';
import { stripTypes } from '../host/node-internals.js';
import { isPath } from '../host/paths.js';
import { areOnlyTypes } from '../resolve/declarations.js';
import { Facts } from '../source/facts.js';
import type { Source } from '../source/source.js';
import { codeOf, gloveboxError, isStackOverflow, messageOf, warnOnce } from '../support/errors.js';
import { once } from '../support/values.js';
import type { StepResult } from './steps.js';

interface Job {
  options: CompilerOptions;
  isModule: boolean;
  files: Files;
}

/** Tries swc, the project's `typescript`, then Node. tsc goes first where swc would be wrong. */
export function compileTypeScript({ filename, facts }: Source, job: Job): StepResult {
  const tsFile = withTypesMarked(prepareTypeScript(facts, job.options, job.isModule), job);
  const prefersTsc = needsTsc(tsFile);
  const lacksSwc = !prefersTsc && 'failure' in loadSwc();
  const ts = prefersTsc || lacksSwc ? typeScriptOf(filename) : undefined;
  // A fallback's output is not cached on disk, because the next process may have swc.
  if (ts)
    return {
      ...compileWithTsc(tsFile, ts, () => typeSourcesOf(tsFile, ts, job.files)),
      hasEffects: lacksSwc,
    };

  const loaded = loadSwc();
  if ('failure' in loaded) {
    const output = stripTypes && compileWithNode(tsFile, stripTypes);
    if (output && 'code' in output) return { ...output, hasEffects: true };
    throw noCompiler(filename, loaded.failure, output?.lacks);
  }
  if (prefersTsc) {
    warnOnce(
      'ERR_GLOVEBOX_MISSING_PEER',
      "Without the package 'typescript' at version 5 or 6, experimental decorators differ from " +
        "tsc's: metadata has Object for an alias or a type with null, and a " +
        "class does not see what its decorator replaced it with. Install that package, or beside version 7 '@typescript/typescript6'.",
    );
  }
  return { ...compileWithSwc(tsFile, loaded.swc), hasEffects: prefersTsc };
}

/** Whether the file has experimental decorators that swc gets wrong. swc is many times quicker. */
function needsTsc({ options, tokens }: TypeScriptFile): boolean {
  if (options.experimentalDecorators !== true || !hasDecorators(tokens)) return false;
  return emitsMetadata(options) || decoratedClassNamesItself(tokens);
}

/** Inserts `type` into imports and exports that have no values, which a compiler of single files would keep. */
function withTypesMarked(
  tsFile: TypeScriptFile,
  { options, isModule, files }: Job,
): TypeScriptFile {
  const { source, filename, tokens } = tsFile;
  const marked = passages(tokens, emitsMetadata(options) && hasDecorators(tokens)).filter(
    ({ specifier, names }) => areOnlyTypes(files, specifier, filename, names),
  );
  const offsets = [...marked.flatMap((each) => each.offsets), ...offsetsOfErased(tsFile)];
  if (offsets.length === 0) return tsFile;
  const edits = new Edits(source);
  for (const offset of offsets) edits.insert(offset, source[offset] === '{' ? ' type ' : 'type ');
  return prepareTypeScript(new Facts(filename, edits.apply()), options, isModule);
}

/** Keys are counted because the source itself may name some, to read the metadata. */
const countMetadataKeys = (code: string): number => code.split('design:').length - 1;

/** Whether a hook has left out the decorator metadata that the project asks for, as tsx does. */
export const lacksMetadata = (
  { code, filename, facts }: Source,
  compiled: string,
  files: Files,
): boolean =>
  code.includes('@') &&
  countMetadataKeys(compiled) <= countMetadataKeys(code) &&
  emitsMetadata(tsconfigFor(files, filename).options) &&
  facts.ask(hasDecorators);

/** swc, or the reason why its native addon does not load. */
const loadSwc = once((): { swc: typeof Swc } | { failure: unknown } => {
  try {
    const swc = libraries.own('@swc/core') as typeof Swc;
    // `@swc/core` loads without its addon too, and throws only when it is used.
    swc.transformSync('', { swcrc: false, configFile: false });
    return { swc };
  } catch (error) {
    if (isStackOverflow(error)) throw error;
    return { failure: addonFailure() ?? error };
  }
});

/** swc's entry point swallows the addon's error. `binding.js` has one for each path it tried. */
function addonFailure(): unknown {
  try {
    libraries.own('@swc/core/binding.js');
    return undefined;
  } catch (error) {
    const { cause } = error as Error;
    const tries: unknown[] = Array.isArray(cause) ? cause : [error];
    return tries.find((each) => codeOf(each) !== 'MODULE_NOT_FOUND') ?? tries.at(-1);
  }
}

/** The project's `typescript` package, if it has the JavaScript API of versions 5 and 6. */
function typeScriptOf(filename: string): typeof Ts | undefined {
  // Beside version 7, which has none, TypeScript's makers offer version 6 under the second name.
  for (const name of ['typescript', '@typescript/typescript6']) {
    try {
      const ts = libraries.peer([name], filename).exports as Partial<typeof Ts>;
      if (ts.createProgram && ts.ModuleResolutionKind?.Bundler) return ts as typeof Ts;
    } catch (error) {
      if (isStackOverflow(error)) throw error;
    }
  }
  return undefined;
}

const CURES: Record<string, string | undefined> = {
  MODULE_NOT_FOUND: "install glovebox's dependencies on this platform, without --omit=optional",
  ERR_DLOPEN_DISABLED: 'run Node without --no-addons, and under --permission with --allow-addons',
  ERR_SWC_NATIVE_CACHE: 'set SWC_NATIVE_BINDING_CACHE to a folder that swc may write to',
};

/** `lacks` is what Node's type stripping does not support, and absent if Node strips no types. */
function noCompiler(filename: string, failure: unknown, lacks: string | undefined): Error {
  const cure = CURES[String(codeOf(failure))] ?? "reinstall '@swc/core'";
  const node = lacks
    ? `Node's type stripping does not support ${lacks}`
    : 'this Node strips no types';
  return gloveboxError(
    'ERR_GLOVEBOX_MISSING_PEER',
    `Nothing can compile ${filename}: swc's addon does not load (${messageOf(failure).split('\n')[0]}), ` +
      `the project has no 'typescript' at version 5 or 6, and ${node}. Install that package, or ${cure}.`,
    failure,
  );
}

const trees = new Cache<{ ts: typeof Ts; file: Ts.SourceFile }>(
  'syntax trees for decorator metadata',
);

/** A tree with its symbols weighs about this many times its text. */
const TREE_WEIGHT = 30;

/** A larger file is not read, and its types count as unknown. */
const MAX_LENGTH = 4 * MIB;

function treeOf(name: string, text: string, ts: typeof Ts): Ts.SourceFile {
  const known = trees.get(name);
  if (known?.ts === ts && known.file.text === text) return known.file;
  const file = ts.createSourceFile(name, text, ts.ScriptTarget.ESNext);
  return trees.set(name, { ts, file }, TREE_WEIGHT * text.length).file;
}

function resolve(
  files: Files,
  specifier: string,
  importer: string,
  ts: typeof Ts,
): string | undefined {
  const options = {
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
  };
  const host: Ts.ModuleResolutionHost = {
    fileExists: (name) => files.kind(path.resolve(name)) === 'file',
    directoryExists: (name) => files.kind(path.resolve(name)) === 'directory',
    readFile: (name) => files.read(path.resolve(name)),
    realpath: (name) => files.realPath(path.resolve(name)),
  };
  const aliases = isPath(specifier)
    ? []
    : tsconfigFor(files, path.resolve(importer)).aliases(specifier);
  for (const candidate of [...aliases, specifier]) {
    const found = ts.resolveModuleName(candidate, importer, options, host).resolvedModule;
    if (found && isTypeScript(found.resolvedFileName)) return found.resolvedFileName;
  }
  return undefined;
}

/** Lets tsc read the sandbox's files, for the types that decorator metadata needs. */
function typeSourcesOf(tsFile: TypeScriptFile, ts: typeof Ts, files: Files): TypeSources {
  const library = path.dirname(ts.getDefaultLibFilePath({}));
  return findTypeSources(treeOf(tsFile.filename.replaceAll('\\', '/'), tsFile.source, ts), ts, {
    resolve: (specifier, importer) =>
      files.remember(`types of\0${importer}\0${specifier}`, () =>
        resolve(files, specifier, importer, ts),
      ),
    parse(name) {
      // The compiler's `lib.*.d.ts` files are not tracked, because its version identifies them.
      const isLibrary = path.relative(library, path.dirname(name)) === '';
      const text = isLibrary
        ? untracked(() => disk.read(path.resolve(name)))
        : files.read(path.resolve(name));
      return text === undefined || text.length > MAX_LENGTH ? undefined : treeOf(name, text, ts);
    },
  });
}
