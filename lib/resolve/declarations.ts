/** Modules that exist only as declaration files. tsc drops the imports of their types. */
import { isDeclarationFile } from '../../transformers/languages.js';
import { requestsIn } from '../../transformers/scan/requests.js';
import { scan } from '../../transformers/scan/scanner.js';
import { declaredExports, declaredValues } from '../../transformers/scan/typescript-syntax.js';
import type { Files } from '../files/files.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { fromJson, path } from '../host/captured.js';
import { isPath, nodeModulesFolders } from '../host/paths.js';
import { orNothing } from '../support/errors.js';
import { isObject } from '../support/values.js';
import { pnpRoot } from './plug-n-play.js';
import { Resolver } from './resolver.js';
import { splitPackage } from './specifiers.js';

export function areOnlyTypes(
  files: Files,
  specifier: string,
  importer: string,
  names: string[],
): boolean {
  const resolver = new Resolver(files);
  const exists = (['require', 'import'] as const).some((mode) => {
    const target = resolver.tryResolve(specifier, importer, mode);
    return target && !isDeclarationFile(target.id);
  });
  const filename = exists ? undefined : declarationsOf(files, specifier, importer);
  if (filename === undefined) return false;
  const types = files.remember(`types in\0${filename}`, () => typesIn(files, filename));
  return names.every((name) => types.has(name));
}

function declarationsOf(files: Files, specifier: string, importer: string): string | undefined {
  const directory = path.dirname(importer);
  const ids = [specifier, `@types/${specifier.replace(/^@(.*?)\//, '$1__')}`];
  const inPackages = (folder: string): string[] => ids.map((id) => path.join(folder, id));
  const inPnp = (id: string): string | string[] => {
    const { name, subpath } = splitPackage(id);
    const root = pnpRoot(files, name, directory);
    return root ? path.join(root, subpath) : [];
  };
  const bases = isPath(specifier)
    ? [path.resolve(directory, specifier)]
    : [
        ...tsconfigFor(files, importer).aliases(specifier),
        ...ids.flatMap(inPnp),
        ...nodeModulesFolders(directory).flatMap(inPackages),
      ];
  for (const base of bases) {
    const names = [base, ...entryPoints(files, base), path.join(base, 'index')].map(
      declarationName,
    );
    const found = names.find((name) => files.kind(name) === 'file');
    if (found !== undefined) return found;
  }
  return undefined;
}

const declarationName = (name: string): string =>
  isDeclarationFile(name) ? name : name.replace(/(?:\.([cm]?)js)?$/, '.d.$1ts');

/** The files that a folder's `package.json` names for its types. */
function entryPoints(files: Files, folder: string): string[] {
  const text = files.kind(folder) === 'directory' && files.read(path.join(folder, 'package.json'));
  const named = (value: unknown): string[] => {
    if (typeof value === 'string') return [path.join(folder, value)];
    const keys = ['types', 'typings', 'exports', '.', 'import', 'require', 'default'];
    return isObject(value) ? keys.flatMap((key) => named(value[key])) : [];
  };
  // Loading the package reports a broken `package.json`.
  return text ? named(orNothing(() => fromJson(text))) : [];
}

/** The names that a declaration file and its relative imports export, less those of values. */
function typesIn(files: Files, first: string): Set<string> {
  const [names, values, reached] = [new Set<string>(), new Set<string>(), new Set([first])];
  for (const filename of reached) {
    const tokens = scan(files.read(filename) ?? '');
    for (const name of declaredExports(tokens).names) names.add(name);
    for (const name of declaredValues(tokens)) values.add(name);
    for (const { specifier } of requestsIn(tokens).written) {
      const next = isPath(specifier) && declarationsOf(files, specifier, filename);
      if (next) reached.add(next);
    }
  }
  for (const name of values) names.delete(name);
  return names;
}
