/** Yarn's Plug'n'Play has a table in place of `node_modules`, and patches `fs` to read zips. */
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

/** The folder of the package that Yarn gives to the files of `directory` by this name. */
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

/** A virtual package takes precedence over the installed one. */
const isVirtual = (files: Files, name: string, directory: string): boolean =>
  nodeModulesFolders(directory)
    .map((folder) => path.join(folder, name))
    .some((root) => files.kind(root) && !disk.kind(root));

/** Every name by which a package of the project can request another. */
export function pnpNames(directory: string): string[] {
  const api = apiFor(directory);
  return (api?.getAllLocators?.() ?? []).flatMap((locator) => [
    ...(api!.getPackageInformation(locator)?.packageDependencies.keys() ?? []),
  ]);
}
