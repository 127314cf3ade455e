/** Shows the `typescript` package a sandbox's files, for the types that decorator metadata needs. */
import type Ts from 'typescript';
import { findTypeSources, type TypeSources } from '../../transformers/compilers/type-sources.js';
import type { Unit } from '../../transformers/compilers/unit.js';
import { isTypeScript } from '../../transformers/languages.js';
import { untracked } from '../files/dependencies.js';
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { Cache, MIB } from '../host/caches.js';
import { path } from '../host/captured.js';
import { isPath } from '../host/paths.js';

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

export function typeSourcesOf(unit: Unit, ts: typeof Ts, files: Files): TypeSources {
  const library = path.dirname(ts.getDefaultLibFilePath({}));
  return findTypeSources(treeOf(unit.filename.replaceAll('\\', '/'), unit.source, ts), ts, {
    resolve: (specifier, importer) =>
      files.remember(`types of\0${importer}\0${specifier}`, () =>
        resolve(files, specifier, importer, ts),
      ),
    parse(name) {
      // The compiler's own declarations are on the disk, and its version stands for them.
      const isLibrary = path.relative(library, path.dirname(name)) === '';
      const text = isLibrary
        ? untracked(() => disk.read(path.resolve(name)))
        : files.read(path.resolve(name));
      return text === undefined || text.length > MAX_LENGTH ? undefined : treeOf(name, text, ts);
    },
  });
}
