/** What TypeScript and CoffeeScript add to Node's algorithms. */
import {
  isCoffee,
  isDeclarationFile,
  isJavaScriptDialect,
  isTypeScript,
} from '../../transformers/languages.js';
import type { Files } from '../files/files.js';
import { installedManifest, nearestManifest } from '../files/manifest.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { fileURLToPath, path } from '../host/captured.js';
import { isInNodeModules, isPath } from '../host/paths.js';
import { codeOf } from '../support/errors.js';
import { lookUpImport } from './import-lookup.js';
import { conditionsFor, type Search } from './package-maps.js';
import { lookUpRequire } from './require-lookup.js';
import { splitPackage, type Mode } from './specifiers.js';

const COMPILED_EXTENSIONS = '.ts .tsx .mts .cts .jsx .coffee .litcoffee .coffee.md'.split(' ');

/** What tsc tries for a name without an extension, in its order. */
const TSC_EXTENSIONS = ['.ts', '.tsx', '.js', '.jsx'];

/** TypeScript files name each other by the names that they will have once compiled. */
const SOURCE_EXTENSIONS: Record<string, string[] | undefined> = {
  '.js': ['.ts', '.tsx', '.jsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};

interface Lookup extends Search {
  importer: string;
  /** The extensions in the host's `require.extensions`. */
  extensions: readonly string[];
  /** The importer's `module.paths`, if it has changed them. */
  folders: readonly string[] | undefined;
}

/** Runs before Node's algorithm: resolves a TypeScript file's paths and aliases as tsc does. */
export function lookUpAsTypeScript(
  specifier: string,
  mode: Mode,
  lookup: Lookup,
): string | undefined {
  const { files, importer } = lookup;
  if (!isTypeScript(importer)) return undefined;
  // tsc does not resolve `firebase` to `firebase.json`, so that file must not hide the package.
  const isCode = (found: string, alias: string): boolean =>
    isJavaScriptDialect(found) || (found === alias && path.extname(alias) !== '');
  const found = isPath(specifier)
    ? findSource(specifier, true, lookup)
    : (findAlias(specifier, lookup, isCode) ?? findInMaps(specifier, mode, lookup));
  return found && (sourceOf(files, found) ?? found);
}

/** Runs after Node's algorithm has found nothing. */
export function lookUpSource(specifier: string, mode: Mode, lookup: Lookup): string | undefined {
  const { importer } = lookup;
  const triesExtensions = mode === 'require' || isTypeScript(importer) || isCoffee(importer);
  const found = findSource(specifier, triesExtensions, lookup);
  const mayBeAlias = found === undefined && isTypeScript(importer) && !isPath(specifier);
  return mayBeAlias ? findAlias(specifier, lookup, () => true) : found;
}

/**
 * The compiled output beside a source file, or the reverse. One id leads TypeScript importers to
 * the source and JavaScript importers to the output, so its mock must cover both.
 */
export function twinOf(files: Files, id: string, filename: string): string | undefined {
  if (isTypeScript(id) || isInNodeModules(filename)) return undefined;
  return files.remember(`twin\0${filename}`, () => {
    const output = filename.replace(/\.([cm]?)tsx?$/, '.$1js');
    if (output === filename) return sourceOf(files, filename);
    return files.kind(output) === 'file' ? output : undefined;
  });
}

/** The TypeScript source beside a file. A package may ship both, and its JavaScript is used. */
function sourceOf(files: Files, filename: string): string | undefined {
  if (isInNodeModules(filename)) return undefined;
  return sourceNames(filename).find(
    (name) => !name.endsWith('.jsx') && files.kind(name) === 'file',
  );
}

function sourceNames(name: string): string[] {
  const extension = path.extname(name);
  const stem = name.slice(0, name.length - extension.length);
  return (SOURCE_EXTENSIONS[extension] ?? []).map((source) => stem + source);
}

/** An alias that leads to a declaration file only gives types to the module of that name. */
function findAlias(
  specifier: string,
  lookup: Lookup,
  accepts: (found: string, alias: string) => boolean,
): string | undefined {
  for (const alias of tsconfigFor(lookup.files, lookup.importer).aliases(specifier)) {
    if (leadsToExports(alias, specifier, lookup.files)) return undefined;
    const found = findSource(alias, true, lookup);
    if (found !== undefined && !isDeclarationFile(found) && accepts(found, alias)) return found;
  }
  return undefined;
}

/** `"*": ["node_modules/*"]` names a package, whose `exports` must still decide. */
function leadsToExports(alias: string, specifier: string, files: Files): boolean {
  const { name } = splitPackage(specifier);
  const end = path.join(path.sep, 'node_modules', specifier);
  if (!alias.endsWith(end)) return false;
  const root = path.join(alias.slice(0, -end.length), 'node_modules', name);
  return installedManifest(files, root)?.exports !== undefined;
}

/**
 * The source that the `imports` or `exports` of a `package.json` lead tsc to: by the project's
 * `customConditions`, or from a compiled file of the importer's own package, which need not exist.
 */
function findInMaps(specifier: string, mode: Mode, lookup: Lookup): string | undefined {
  const { files, importer } = lookup;
  const directory = path.dirname(importer);
  const tsconfig = tsconfigFor(files, importer);
  const isOwn =
    specifier.startsWith('#') ||
    splitPackage(specifier).name === nearestManifest(files, directory)?.name;
  if (!isOwn && tsconfig.conditions.length === 0) return undefined;

  const sourceBehind = (output: string): string | undefined =>
    [...(isOwn ? tsconfig.inputsOf(output, directory) : []), output]
      .map((name) => sourceOf(files, name))
      .find(Boolean);
  const search: Search = {
    conditions: [...(lookup.conditions ?? conditionsFor(mode)), ...tsconfig.conditions],
    files: {
      ...files,
      kind: (name) => files.kind(name) ?? ((sourceBehind(name) && 'file') || undefined),
    },
  };
  const found = attempt(() => {
    if (mode === 'require') return lookUpRequire(search, specifier, directory, [], lookup.folders);
    const url = lookUpImport(search, specifier, directory);
    return url.protocol === 'file:' ? fileURLToPath(url) : undefined;
  });
  const source = found && sourceBehind(found);
  if (source || !found || tsconfig.conditions.length === 0 || files.kind(found) !== 'file')
    return source;
  // An installed package's JavaScript stays the one that Node picks, as the test has that copy.
  const isSource = isTypeScript(found) || !isInNodeModules(files.realPath(found));
  return isSource && !isDeclarationFile(found) ? found : undefined;
}

/** Finds files in compiled languages, and if `orAnyFile`, whatever `require` would as well. */
function findSource(specifier: string, orAnyFile: boolean, lookup: Lookup): string | undefined {
  const { importer, folders } = lookup;
  const extensions = [
    ...(orAnyFile && isTypeScript(importer) ? TSC_EXTENSIONS : []),
    ...COMPILED_EXTENSIONS,
    ...(orAnyFile ? lookup.extensions : []),
  ];
  const directory = path.dirname(importer);
  for (const candidate of [specifier, ...sourceNames(specifier)]) {
    const found = attempt(() => lookUpRequire(lookup, candidate, directory, extensions, folders));
    if (found !== undefined && (orAnyFile || isTypeScript(found) || isCoffee(found))) return found;
  }
  return undefined;
}

/** Swallows resolution errors, so that Node's error for the original specifier is reported. */
function attempt(lookUp: () => string | undefined): string | undefined {
  try {
    return lookUp();
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}
