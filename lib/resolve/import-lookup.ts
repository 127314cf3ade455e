/** Node's algorithm for `import`, over any `Files`. The URL that it returns need not exist. */
import type { Files } from '../files/files.js';
import { installedManifest, nearestManifest } from '../files/manifest.js';
import { path, pathToFileURL } from '../host/captured.js';
import { isBuiltin } from '../host/node-internals.js';
import { ancestors } from '../host/paths.js';
import { nodeError } from '../support/errors.js';
import { deprecate, resolveExports, resolveImports, type Search } from './package-maps.js';
import { pnpRoot } from './plug-n-play.js';
import { splitPackage, type Mode } from './specifiers.js';

const folderUrl = (directory: string): URL => pathToFileURL(path.join(directory, path.sep));

export function lookUpImport(search: Search, specifier: string, directory: string): URL {
  if (/^(?:\/|\.\.?(?:\/|$))/.test(specifier)) return new URL(specifier, folderUrl(directory));
  if (specifier.startsWith('#')) {
    const scope = nearestManifest(search.files, directory);
    return resolveImports(search, scope, specifier, 'import', (target) =>
      importPackage(search, target, scope!.directory, 'import'),
    );
  }
  if (URL.canParse(specifier)) return new URL(specifier);
  return importPackage(search, specifier, directory, 'import');
}

/** `mode` is `require` where an `imports` map sends a `require` on to a package. */
export function importPackage(
  search: Search,
  specifier: string,
  directory: string,
  mode: Mode,
): URL {
  const { files } = search;
  if (isBuiltin(specifier)) return new URL(`node:${specifier}`);
  const { name, subpath } = splitPackage(specifier);
  if (/^\.|%|\\|^@[^/]*$/.test(name)) {
    const message = `Invalid module "${specifier}" is not a valid package name`;
    throw nodeError(TypeError, 'ERR_INVALID_MODULE_SPECIFIER', message);
  }
  const scope = nearestManifest(files, directory);
  if (scope?.name === name && scope.exports !== undefined) {
    return resolveExports(search, scope, subpath, mode);
  }
  for (const root of possibleRoots(files, name, directory)) {
    if (name === '' || files.kind(root) !== 'directory') continue;
    const manifest = installedManifest(files, root);
    if (manifest?.exports !== undefined) return resolveExports(search, manifest, subpath, mode);
    if (subpath !== '.') return new URL(subpath, folderUrl(root));
    const main = mainCandidates(root, manifest?.main).find((file) => files.kind(file) === 'file');
    if (main === undefined) break;
    if (manifest?.type === 'module' && main.endsWith('.js'))
      warnOfGuess(search, root, manifest.main, main);
    return pathToFileURL(main);
  }
  throw nodeError(Error, 'ERR_MODULE_NOT_FOUND', `Cannot find package '${name}'`);
}

function* possibleRoots(files: Files, name: string, directory: string): Generator<string> {
  const root = pnpRoot(files, name, directory);
  if (root !== undefined) yield root;
  for (const folder of ancestors(directory)) yield path.join(folder, 'node_modules', name);
}

function warnOfGuess(search: Search, root: string, main: string | undefined, found: string): void {
  if (main !== undefined && path.resolve(root, main) === found) return;
  const [folder, file] = [root + path.sep, path.relative(root, found)];
  deprecate(search, 'DEP0151', (from) =>
    main === undefined
      ? `No "main" or "exports" field defined in the package.json for ${folder} resolving the main entry point "${file}",${from}.\nDefault "index" lookups for the main are deprecated for ES modules.`
      : `Package ${folder} has a "main" field set to "${main}", excluding the full filename and extension to the resolved file at "${file}",${from}.\n Automatic extension resolution of the "main" field is deprecated for ES modules.`,
  );
}

function mainCandidates(root: string, main: string | undefined): string[] {
  const extended = (base: string): string[] => ['.js', '.json', '.node'].map((end) => base + end);
  const named = main === undefined ? [] : [main, ...extended(main), ...extended(`${main}/index`)];
  return [...named, ...extended('index')].map((candidate) => path.resolve(root, candidate));
}
