import { ancestors } from '../files/files.js';
import { path } from '../host/captured.js';

/** How a module is asked for. It picks the resolution algorithm and the `exports` conditions. */
export type Mode = 'require' | 'import';

/** One file asking for one module. */
export interface Request {
  specifier: string;
  importer: string;
  mode: Mode;
  /** It is written as an import, though it may resolve as a `require`. */
  isImport?: boolean;
  /** The test itself is asking, so the file becomes a module under test. */
  isEntry?: boolean;
  /** The importer's `module.paths`, if it has changed them. */
  folders?: readonly string[];
}

const RELATIVE = path.sep === '\\' ? /^\.\.?(?:[/\\]|$)/ : /^\.\.?(?:\/|$)/;

export const isPath = (specifier: string): boolean =>
  RELATIVE.test(specifier) || path.isAbsolute(specifier);

/** `'@scope/name/lib/x'` is the package `'@scope/name'` and its subpath `'./lib/x'`. */
export function splitPackage(specifier: string): { name: string; subpath: string } {
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
  return { name, subpath: `.${specifier.slice(name.length)}` };
}

/** The `node_modules` folders that a file in `directory` can see: its `module.paths`. */
export const nodeModulesFolders = (directory: string): string[] =>
  [...ancestors(directory)]
    .filter((folder) => path.basename(folder) !== 'node_modules')
    .map((folder) => path.join(folder, 'node_modules'));
