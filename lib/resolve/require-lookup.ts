/** Node's algorithm for `require`, over any `Files`. It gives `undefined` if nothing is found. */
import type { Files } from '../files/files.js';
import { installedManifest, nearestManifest } from '../files/manifest.js';
import { fileURLToPath, path } from '../host/captured.js';
import { isPath, nodeModulesFolders } from '../host/paths.js';
import { codeOf, nodeError } from '../support/errors.js';
import { hostState } from './host-state.js';
import { importPackage } from './import-lookup.js';
import { deprecate, resolveExports, resolveImports, type Search } from './package-maps.js';
import { pnpRoot } from './plug-n-play.js';
import { checkSeparators, splitPackage } from './specifiers.js';

/** The folders that a bare specifier is looked for in. */
const searchFolders = (directory: string): string[] => [
  ...nodeModulesFolders(directory),
  ...hostState().globalFolders,
];

export function lookUpRequire(
  search: Search,
  specifier: string,
  directory: string,
  extensions: readonly string[],
  folders?: readonly string[],
): string | undefined {
  const { files } = search;
  const isFolder = /(?:^|[/\\])\.{0,2}$/.test(specifier);
  const find = (base: string): string | undefined =>
    (isFolder ? undefined : asFile(files, base, extensions)) ?? asFolder(search, base, extensions);
  if (isPath(specifier)) return find(path.resolve(directory, specifier));

  const scope = nearestManifest(files, directory);
  if (specifier.startsWith('#') && scope?.imports !== undefined) {
    return fileAt(files, () =>
      resolveImports(search, scope, specifier, 'require', (target) =>
        importPackage(search, target, scope.directory, 'require'),
      ),
    );
  }
  const { name, subpath } = splitPackage(specifier);
  if (scope?.name === name && scope.exports !== undefined) {
    return fileAt(files, () => resolveExports(search, scope, subpath, 'require'));
  }
  const root = pnpRoot(files, name, directory);
  for (const folder of root ? [root] : (folders ?? searchFolders(directory))) {
    if (files.kind(folder) !== 'directory') continue;
    const manifest = installedManifest(files, root ?? path.join(folder, name));
    if (manifest?.exports !== undefined) {
      return fileAt(files, () => resolveExports(search, manifest, subpath, 'require'));
    }
    const found = find(path.join(folder, root ? subpath : specifier));
    if (found !== undefined) return found;
  }
  return undefined;
}

/** The file that a package map leads to, unless that is in a package which is not installed. */
function fileAt(files: Files, resolve: () => URL): string | undefined {
  let url: URL;
  try {
    url = resolve();
  } catch (error) {
    if (codeOf(error) === 'ERR_MODULE_NOT_FOUND') return undefined;
    throw error;
  }
  if (url.protocol === 'node:') return url.href;
  checkSeparators(url.href);
  const filename = fileURLToPath(url);
  if (files.kind(filename) === 'file') return filename;
  throw nodeError(Error, 'MODULE_NOT_FOUND', `Cannot find module '${filename}'`);
}

function asFile(files: Files, base: string, extensions: readonly string[]): string | undefined {
  return files.kind(base) === 'file' ? base : withExtension(files, base, extensions);
}

function withExtension(
  files: Files,
  base: string,
  extensions: readonly string[],
): string | undefined {
  const extension = extensions.find((candidate) => files.kind(base + candidate) === 'file');
  return extension === undefined ? undefined : base + extension;
}

function asFolder(
  search: Search,
  folder: string,
  extensions: readonly string[],
): string | undefined {
  const { files } = search;
  if (files.kind(folder) !== 'directory') return undefined;
  const index = (of: string): string | undefined =>
    withExtension(files, path.join(of, 'index'), extensions);
  const manifest = installedManifest(files, folder);
  if (manifest?.main === undefined) return index(folder);

  const main = path.resolve(folder, manifest.main);
  const found = asFile(files, main, extensions) ?? index(main);
  if (found !== undefined) return found;
  const fallback = index(folder);
  if (fallback !== undefined) {
    deprecate(
      search,
      'DEP0128',
      () =>
        `Invalid 'main' field in '${manifest.filename}' of '${manifest.main}'. Please either fix that or report it to the module author`,
    );
    return fallback;
  }
  const message = `Cannot find module '${main}'. Please verify that the package.json has a valid "main" entry`;
  throw Object.assign(nodeError(Error, 'MODULE_NOT_FOUND', message), { path: manifest.filename });
}
