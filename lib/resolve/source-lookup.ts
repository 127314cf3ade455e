/** What TypeScript and CoffeeScript add to Node's algorithms. */
import { isCoffee } from '../../transformers/coffee.js';
import { isTypeScript } from '../../transformers/typescript.js';
import type { Files } from '../files/files.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { path } from '../host/captured.js';
import { codeOf } from '../support/errors.js';
import { lookUpRequire } from './require-lookup.js';
import { isPath, type Mode } from './specifiers.js';

const COMPILED_EXTENSIONS = '.ts .tsx .mts .cts .jsx .coffee .litcoffee .coffee.md'.split(' ');

/** TypeScript files name each other by the names that they will have once compiled. */
const SOURCE_EXTENSIONS: Record<string, string[] | undefined> = {
  '.js': ['.ts', '.tsx', '.jsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};

interface Lookup {
  files: Files;
  importer: string;
  /** Those that the host has registered. */
  extensions: readonly string[];
  /** The importer's `module.paths`, if it has changed them. */
  folders: readonly string[] | undefined;
}

/** Asked before Node's algorithm: a TypeScript file's own view of paths and aliases. */
export function lookUpAsTypeScript(specifier: string, lookup: Lookup): string | undefined {
  const { files, importer } = lookup;
  if (!isTypeScript(importer)) return undefined;
  const candidates = isPath(specifier)
    ? [specifier]
    : tsconfigFor(files, importer).aliases(specifier);
  for (const candidate of candidates) {
    const found = findSource(candidate, true, lookup);
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Asked once Node's algorithm has found nothing. */
export function lookUpSource(specifier: string, mode: Mode, lookup: Lookup): string | undefined {
  const { importer } = lookup;
  const isLoose = mode === 'require' || isTypeScript(importer) || isCoffee(importer);
  return findSource(specifier, isLoose, lookup);
}

/** Finds files in compiled languages, and if `orAnyFile`, whatever `require` would as well. */
function findSource(specifier: string, orAnyFile: boolean, lookup: Lookup): string | undefined {
  const { files, importer, folders } = lookup;
  const extensions = [...COMPILED_EXTENSIONS, ...(orAnyFile ? lookup.extensions : [])];
  const extension = path.extname(specifier);
  const stem = specifier.slice(0, specifier.length - extension.length);
  const renamed = (SOURCE_EXTENSIONS[extension] ?? []).map((source) => stem + source);
  for (const candidate of [specifier, ...renamed]) {
    try {
      const found = lookUpRequire(files, candidate, path.dirname(importer), extensions, folders);
      if (found !== undefined && (orAnyFile || isTypeScript(found) || isCoffee(found)))
        return found;
    } catch (error) {
      // The error to report is the one for the specifier as it was written.
      if (codeOf(error) === undefined) throw error;
    }
  }
  return undefined;
}
