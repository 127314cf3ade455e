/** Names for modules that do not exist, where no resolver can tell which spellings are one file. */
import { isTypeScript } from '../../transformers/languages.js';
import { fileURLToPath, path } from '../host/captured.js';
import { isPath } from '../host/paths.js';

/** The absolute path that a specifier spells. A package's name stays as it is. */
export function absentId(specifier: string, importer: string): string {
  if (/^file:\/\/\/(?!.*%(?:2f|5c))/i.test(specifier)) return fileURLToPath(specifier);
  return isPath(specifier) ? path.resolve(path.dirname(importer), specifier) : specifier;
}

/** Whether a request could mean a key's file, with or without its extension or `index`. */
export function couldMean(asked: string, key: string, importer: string): boolean {
  if (!path.isAbsolute(key)) return false;
  const [short, long] = [asked, key].sort() as [string, string];
  if (long.startsWith(short) && OPTIONAL_ENDING.test(long.slice(short.length))) return true;
  // Any file may name TypeScript as it will be called once compiled. Only TypeScript does the reverse.
  return asked === asCompiled(key) || (isTypeScript(importer) && asCompiled(asked) === key);
}

const OPTIONAL_ENDING = /^(?:[/\\]index)?(?:\.(?:[cm]?[jt]sx?|json|node|coffee))?$/;

const asCompiled = (id: string): string => id.replace(/\.([cm]?)[jt]sx?$/, '.$1js');
