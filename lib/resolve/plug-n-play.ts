/** Yarn's Plug'n'Play has no `node_modules` folders, but a table. It lets `fs` read its archives. */
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { path, withoutStubs } from '../host/captured.js';
import { NodeModule } from '../host/node-internals.js';
import { isPlugAndPlay, nodeModulesFolders } from '../host/paths.js';
import { codeOf } from '../support/errors.js';

interface PnpApi {
  resolveToUnqualified(request: string, issuer: string, options: object): string | null;
  getAllLocators?(): object[];
  getPackageInformation(locator: object): { packageDependencies: Map<string, unknown> } | null;
}

type Patched = { findPnpApi?(from: string): PnpApi | null };

const apiFor = (directory: string): PnpApi | null | undefined =>
  isPlugAndPlay()
    ? withoutStubs(() => (NodeModule as Patched).findPnpApi?.(directory + path.sep))
    : undefined;

/** The folder of the package that the files of `directory` get by this name, if Yarn gives them one. */
export function pnpRoot(files: Files, name: string, directory: string): string | undefined {
  const api = apiFor(directory);
  if (!api || (files !== disk && isVirtual(files, name, directory))) return undefined;
  try {
    const found = withoutStubs(() =>
      api.resolveToUnqualified(name, directory + path.sep, { considerBuiltins: false }),
    );
    const root = found === null ? undefined : path.resolve(found);
    return root && files.kind(root) === 'directory' ? root : undefined;
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}

/** A package among a sandbox's own files comes before the installed one. */
const isVirtual = (files: Files, name: string, directory: string): boolean =>
  nodeModulesFolders(directory)
    .map((folder) => path.join(folder, name))
    .some((root) => files.kind(root) && !disk.kind(root));

/** Each name by which some package of the project can ask for another. */
export function pnpNames(directory: string): string[] {
  const api = apiFor(directory);
  return (api?.getAllLocators?.() ?? []).flatMap((locator) => [
    ...(api!.getPackageInformation(locator)?.packageDependencies.keys() ?? []),
  ]);
}
