import { fileURLToPath, path, pathToFileURL } from '../../host/captured.js';
import { flags, nodeTraits } from '../../host/node-internals.js';
import { isPath } from '../../host/paths.js';
import { urlOf, type Target } from '../../resolve/specifiers.js';
import { codeOf } from '../../support/errors.js';
import type { Bag } from '../../support/values.js';
import type { Decider } from '../steps/decider.js';
import type { Parts } from '../steps/parts.js';

/** `import.meta`, with its keys in Node's order. Evaluated text has no `target`. */
export function createMeta(
  { decider, settings, graph }: Parts,
  filename: string,
  target?: Target,
): object {
  const meta = Object.create(null) as Bag;
  if (target?.kind !== 'data') Object.assign(meta, { dirname: path.dirname(filename), filename });
  if (nodeTraits.hasImportMetaMain || settings.main) {
    meta.main = settings.main && target?.id === graph.entryPoint && target?.suffix === '';
  }
  meta.resolve = function resolve(specifier: unknown, parent: unknown = undefined): string {
    const hasParent = flags.resolvesFromParent && parent !== undefined;
    return locate(decider, `${specifier as string}`, hasParent ? fileAt(parent) : filename);
  };
  meta.url = target ? urlOf(target) : pathToFileURL(filename).href;
  return graph.roleOf(filename) === 'ordinary' ? meta : Object.assign(meta, settings.importMeta);
}

const fileAt = (url: unknown): string => fileURLToPath(String(url).replace(/\/$/, '/noop.js'));

function locate(decider: Decider, specifier: string, importer: string): string {
  try {
    const found = decider.locate({ specifier, importer, mode: 'import' });
    if (found) return urlOf(found);
    return isPath(specifier) ? new URL(specifier, pathToFileURL(importer)).href : specifier;
  } catch (error) {
    // As in Node, `import.meta.resolve` returns the URL even if no module exists there.
    if (codeOf(error) === 'ERR_UNKNOWN_BUILTIN_MODULE') return specifier;
    const { url } = error as { url?: string };
    if (url === undefined) throw error;
    return url;
  }
}
