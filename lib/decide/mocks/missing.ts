import { fileURLToPath, pathToFileURL } from '../../host/captured.js';
import { isPath } from '../../host/paths.js';
import { notFound } from '../../resolve/resolver.js';
import type { Mode } from '../../resolve/specifiers.js';
import { nodeError, type CodedError } from '../../support/errors.js';

/** What Node would throw at this request if its module were not there. */
export function missingError(specifier: string, importer: string, mode: Mode): CodedError {
  if (specifier.startsWith('node:')) {
    return nodeError(Error, 'ERR_UNKNOWN_BUILTIN_MODULE', `No such built-in module: ${specifier}`);
  }
  if (mode === 'require' || !(isPath(specifier) || specifier.startsWith('file:'))) {
    return notFound(specifier, importer, mode);
  }
  const url = new URL(specifier, pathToFileURL(importer));
  return Object.assign(notFound(fileURLToPath(url), importer, mode), { url: url.href });
}
