/** Sends a request through the `resolve` hooks of `module.registerHooks`. */
import { fileURLToPath, path } from '../host/captured.js';
import {
  hasAsynchronousHooks,
  resolveImportInNode,
  resolveThroughHooks,
  type HookContext,
} from '../host/module-hooks.js';
import { urlOfFile } from '../host/paths.js';
import { codeOf, orNothing } from '../support/errors.js';
import { conditionsFor } from './package-maps.js';
import { urlOf, type Mode, type Request, type Target } from './specifiers.js';

/** Resolves with no hook. `conditions` are given where a hook has changed them. */
type LookUp = (specifier: string, importer: string, mode: Mode, conditions?: string[]) => Target;

export const contextFor = (mode: Mode): HookContext => ({
  conditions: conditionsFor(mode),
  importAttributes: mode === 'import' ? {} : undefined,
});

/**
 * `lookUp` ends the chain of hooks, so that they resolve virtual files and TypeScript too. With
 * `isAsInNode`, it could only add to what Node finds, so Node's resolver is tried first for an import.
 */
export function resolveHooked(
  { specifier, importer, mode }: Request,
  lookUp: LookUp,
  isAsInNode = false,
): Target {
  const parentURL = urlOfFile(importer);
  const context = { ...contextFor(mode), parentURL };
  const found = new Map<string, Target>();
  const triesNode = isAsInNode && mode === 'import' && !hasAsynchronousHooks();
  let resolved = triesNode ? orNothing(() => resolveImportInNode(specifier, context)) : undefined;
  resolved ??= resolveThroughHooks(specifier, context, (id, now) => {
    // As in Node, a hook can change `parentURL` only for an import.
    const parent = mode === 'import' && now.parentURL !== parentURL ? now.parentURL : undefined;
    const from = fileOfParent(parent) ?? importer;
    const conditions = [...(now.conditions ?? conditionsFor(mode))];
    const isUsual = conditions.join() === conditionsFor(mode).join();
    const target = lookUp(id, from, mode, isUsual ? undefined : conditions);
    const url = urlOf(target);
    found.set(url, target);
    return url;
  });
  if (!resolved) return lookUp(specifier, importer, mode);

  const { url, format, importAttributes } = resolved;
  const attributes = importAttributes?.type === undefined ? undefined : importAttributes;
  const known = found.get(url);
  if (known && !format && !attributes) return known;
  const target = known ?? targetAt(url, importer, mode, lookUp);
  return target.kind === 'file'
    ? { ...target, hooked: { url, format: format ?? undefined, attributes } }
    : target;
}

function fileOfParent(parentURL: string | undefined): string | undefined {
  if (!String(parentURL).startsWith('file:')) return undefined;
  const filename = fileURLToPath(parentURL!);
  return filename.endsWith(path.sep) ? `${filename}noop.js` : filename;
}

/** The target for a hook's URL. If no file is there, a `load` hook must supply the source. */
function targetAt(url: string, importer: string, mode: Mode, lookUp: LookUp): Target {
  try {
    const target = lookUp(url, importer, 'import');
    if (mode === 'import') return target;
    if (target.kind !== 'data') return { ...target, suffix: '' };
  } catch (error) {
    if (codeOf(error) === undefined || url.startsWith('node:')) throw error;
  }
  const id = url.startsWith('file:') ? fileURLToPath(url) : url;
  const { search = '', hash = '' } = id !== url && mode === 'import' ? new URL(url) : {};
  return { kind: 'file', id, suffix: search + hash, format: undefined };
}
