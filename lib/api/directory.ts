/** `Sandbox#requireDirectory`. */
import {
  hasJavaScriptExtension,
  isAddon,
  isCompiledLanguage,
  isDeclarationFile,
  isJson,
} from '../../transformers/languages.js';
import type { Files } from '../files/files.js';
import { path } from '../host/captured.js';
import { ownHooks } from '../host/require-hooks.js';
import * as is from '../options/check.js';
import type { DirectoryOptions } from '../options/types.js';
import { gloveboxError } from '../support/errors.js';
import { defineLazy, defineValue, type Bag } from '../support/values.js';

const CHECKS: Record<keyof DirectoryOptions, is.Check> = {
  depth: is.expecting(
    'a whole number, 0 or more',
    (value) => value === Infinity || (Number.isInteger(value) && (value as number) >= 0),
  ),
  filter: is.expecting(
    'a function or a regular expression',
    (value) => typeof value === 'function' || is.isRegExp(value),
  ),
  lazy: is.flag,
};

/** Maps each key to a file's path, or to a subfolder's listing. */
type Listing = Map<string, string | Listing>;

const refuse = (message: string): Error => gloveboxError('ERR_GLOVEBOX_DIRECTORY', message);

const isLoadable = (filename: string): boolean =>
  !isDeclarationFile(filename) &&
  ([hasJavaScriptExtension, isCompiledLanguage, isJson, isAddon].some((test) => test(filename)) ||
    ownHooks(filename) !== undefined);

/** Lists the whole tree before any file runs, so that a bad entry leaves nothing half loaded. */
export function requireDirectory(
  files: Files,
  root: string,
  given: DirectoryOptions | undefined,
  load: (filename: string) => unknown,
): Bag {
  const { depth = Infinity, filter, lazy } = is.checkOptions(given, CHECKS);
  if (files.kind(root) !== 'directory') {
    throw refuse(
      `requireDirectory needs a folder, and ${root} ${files.kind(root) ? 'is a file' : 'does not exist'}.`,
    );
  }
  const passes = (filename: string): unknown =>
    !filter || (typeof filter === 'function' ? filter(filename) : is.matches(filter, filename));

  function list(folder: string, above: string[]): Listing {
    const real = files.realPath(folder);
    if (above.includes(real))
      throw refuse(
        `${folder} is a symlink loop: it leads back to ${real}. Remove the link, or stop above it with "depth".`,
      );
    const listing: Listing = new Map();
    const owners = new Map<string, string>();
    for (const name of files.list(folder).sort()) {
      if (name.startsWith('.') || name === 'node_modules') continue;
      const entry = path.join(folder, name);
      const kind = files.kind(entry);
      if (kind === undefined && passes(entry))
        throw refuse(`${entry} is a symlink that is broken or forms a loop. Remove it.`);
      const isWanted =
        kind === 'directory' ? above.length < depth : kind && isLoadable(entry) && passes(entry);
      if (!isWanted) continue;
      const value = kind === 'directory' ? list(entry, [...above, real]) : entry;
      if (typeof value !== 'string' && value.size === 0) continue;
      const key = kind === 'directory' ? name : name.replace(/\.(?:coffee\.md|[^.]+)$/, '');
      if (owners.has(key)) {
        throw refuse(
          `${owners.get(key)} and ${entry} would both have the key '${key}'. Rename one, or leave it out with "filter".`,
        );
      }
      owners.set(key, entry);
      listing.set(key, value);
    }
    return listing;
  }

  function build(listing: Listing): Bag {
    const tree: Bag = {};
    for (const [key, value] of listing) {
      if (typeof value !== 'string') defineValue(tree, key, build(value));
      else if (lazy) defineLazy(tree, key, () => load(value));
      else defineValue(tree, key, load(value));
    }
    return tree;
  }

  return build(list(root, []));
}
