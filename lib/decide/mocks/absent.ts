/** Names for modules that do not exist, where no resolver can tell which spellings are one file. */
import { fileURLToPath, path } from '../../host/captured.js';
import { isPath } from '../../resolve/specifiers.js';

/** The absolute path that a specifier spells. A package's name stays as it is. */
export function absentId(specifier: string, importer: string): string {
  if (/^file:\/\/\/(?!.*%(?:2f|5c))/i.test(specifier)) return fileURLToPath(specifier);
  return isPath(specifier) ? path.resolve(path.dirname(importer), specifier) : specifier;
}

/** Whether two results of `absentId` could be one file, with or without its extension or `index`. */
export function couldBeSame(a: string, b: string): boolean {
  if (!path.isAbsolute(a)) return false;
  const [short, long] = [a, b].map(asCompiled).sort() as [string, string];
  return long.startsWith(short) && OPTIONAL_ENDING.test(long.slice(short.length));
}

const OPTIONAL_ENDING = /^(?:[/\\]index)?(?:\.(?:[cm]?js|json|node|coffee))?$/;

/** TypeScript files name each other by the names that they will have once compiled. */
const asCompiled = (id: string): string => id.replace(/\.([cm]?)[jt]sx?$/, '.$1js');
