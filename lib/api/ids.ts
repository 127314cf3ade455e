import { readImportFunction, VITE_IMPORT } from '../../transformers/scan/import-function.js';
import type { WrittenRequest } from '../../transformers/scan/requests.js';
import { writtenFacts } from '../compile/sources.js';
import { disk } from '../files/disk.js';
import { fromViteUrl } from '../host/hosts.js';
import { installedAt } from '../resolve/packages.js';
import { diskResolver } from '../resolve/resolver.js';
import type { Mode } from '../resolve/specifiers.js';
import { argumentError, describe, nodeError } from '../support/errors.js';
import { sourceOf } from '../support/values.js';

/** @internal The specifier of an id that `caller` wrote. `mode` is known only from a function. */
export function readId(id: unknown, caller: string): { specifier: string; mode?: Mode } {
  if (typeof id === 'string') return { specifier: id };
  const example = "() => import('./module.js')";
  if (typeof id !== 'function')
    throw argumentError('id', `a string, or a function such as ${example}`, id);
  const found = readImportFunction(sourceOf(id));
  if (found?.callee === VITE_IMPORT)
    return { specifier: asWritten(fromViteUrl(found.specifier), caller), mode: 'import' };
  if (found)
    return { specifier: found.specifier, mode: found.callee === 'import' ? 'import' : 'require' };
  throw nodeError(
    TypeError,
    'ERR_INVALID_ARG_VALUE',
    'inject reads the id from the text of its function and never calls it, so the function must be ' +
      `one import() or require() of a string literal: ${example}. For a computed id, pass the ` +
      `string. Received ${describe(sourceOf(id))}`,
  );
}

/** Vite resolves a package to its file for `import`, and a mock must answer its other files too. */
function asWritten(resolved: string, caller: string): string {
  const owner = installedAt(resolved);
  const isSame = ({ specifier, form }: WrittenRequest): boolean =>
    form === 'thunk' && diskResolver.tryResolve(specifier, caller, 'import')?.id === resolved;
  return (owner && writtenFacts(caller, disk).requests.written.find(isSame)?.specifier) ?? resolved;
}
