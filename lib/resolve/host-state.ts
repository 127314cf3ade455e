/** What require hooks and alias tools have changed in the host's resolver. */
import { withoutStubs } from '../host/captured.js';
import { isNodesOwn, NodeModule } from '../host/node-internals.js';
import { nodeModulesFolders } from '../host/paths.js';

interface HostState {
  extensions: readonly string[];
  /** The folders of `NODE_PATH` and the like, which `require` searches last. */
  globalFolders: readonly string[];
  /** Identifies `extensions` and `globalFolders` in the key of a cached resolution. */
  key: number;
  /** Whether a tool has patched Node's resolver, and so may resolve this specifier differently. */
  isPatched(specifier: string): boolean;
  /** A tool has replaced `Module._nodeModulePaths`. */
  hasOtherPaths: boolean;
}

type Seen = Pick<
  typeof NodeModule,
  '_resolveFilename' | '_findPath' | '_resolveLookupPaths' | '_nodeModulePaths' | 'globalPaths'
>;

/** Describes the patch of `glovebox/register`: the names it redirects, and what it replaced. */
interface Alias {
  names: { has(specifier: string): boolean };
  earlier: Seen['_resolveFilename'];
}

const keys = new Map<string, number>();
let known: (HostState & { seen: Seen }) | undefined;

/** Checked at each request, because any module may register a tool as it loads. */
export function hostState(): HostState {
  if (known && isCurrent(known)) return known;
  const { _resolveFilename, _findPath, _resolveLookupPaths, _nodeModulePaths } = NodeModule;
  const { globalPaths } = NodeModule;
  const seen = { _resolveFilename, _findPath, _resolveLookupPaths, _nodeModulePaths, globalPaths };
  const extensions = Object.keys(NodeModule._extensions);
  // Node searches a private list, and ignores edits to `globalPaths`.
  const globalFolders = isNodesOwn(_resolveLookupPaths)
    ? [...(_resolveLookupPaths('name', {}) ?? [])]
    : [...globalPaths];
  const text = [...extensions, ...globalFolders].join('\0');
  if (!keys.has(text)) keys.set(text, keys.size);
  const alias = Reflect.get(_resolveFilename, Symbol.for('glovebox.alias')) as Alias | undefined;
  const finders = [alias?.earlier ?? _resolveFilename, _findPath, _resolveLookupPaths];
  const hasTool = !finders.every(isNodesOwn);
  known = {
    seen,
    extensions,
    globalFolders,
    key: keys.get(text)!,
    isPatched: (specifier) => hasTool || (alias?.names.has(specifier) ?? false),
    hasOtherPaths: !isNodesOwn(_nodeModulePaths),
  };
  return known;
}

function isCurrent({ seen, extensions }: NonNullable<typeof known>): boolean {
  let count = 0;
  for (const extension in NodeModule._extensions)
    if (extension !== extensions[count++]) return false;
  return (
    count === extensions.length &&
    seen._resolveFilename === NodeModule._resolveFilename &&
    seen._findPath === NodeModule._findPath &&
    seen._resolveLookupPaths === NodeModule._resolveLookupPaths &&
    seen._nodeModulePaths === NodeModule._nodeModulePaths &&
    seen.globalPaths === NodeModule.globalPaths
  );
}

/** The `module.paths` that the host would give a file in `directory`. */
export const hostPaths = (directory: string): string[] =>
  hostState().hasOtherPaths
    ? withoutStubs(() => NodeModule._nodeModulePaths(directory))
    : [...nodeModulesFolders(directory)];
