import type { Files } from '../files/files.js';
import { path } from '../host/captured.js';
import { NodeModule } from '../host/node-internals.js';
import { isPath, nodeModulesFolders } from '../host/paths.js';
import { didYouMean } from '../support/near-misses.js';
import { pnpNames } from './plug-n-play.js';

/** A "did you mean" for an id that does not resolve: files beside it, or packages and builtins. */
export function similarIds(files: Files, specifier: string, importer: string): string {
  const directory = path.dirname(importer);
  const prefix = specifier.slice(0, specifier.lastIndexOf('/') + 1);
  const list = (folder: string): string[] =>
    files.kind(folder) === 'directory' ? files.list(folder).filter((name) => name[0] !== '.') : [];
  const asWritten = (name: string): string =>
    path.extname(specifier) ? name : path.parse(name).name;

  if (isPath(specifier)) {
    const siblings = list(path.resolve(directory, prefix)).map((name) => prefix + asWritten(name));
    const neighbours = list(directory).map((name) => `./${asWritten(name)}`);
    const misplaced = neighbours.find((id) => id === `./${specifier.slice(prefix.length)}`);
    return didYouMean(specifier, siblings) || (misplaced ? ` Did you mean '${misplaced}'?` : '');
  }
  const scheme = specifier.startsWith('node:') ? 'node:' : '';
  return didYouMean(specifier, [
    ...NodeModule.builtinModules.map((name) => scheme + name),
    ...pnpNames(directory).filter((name) => name !== specifier),
    ...nodeModulesFolders(directory).flatMap((folder) =>
      list(path.join(folder, prefix)).map((name) => prefix + name),
    ),
    ...list(directory).map((name) => `./${asWritten(name)}`),
  ]);
}
