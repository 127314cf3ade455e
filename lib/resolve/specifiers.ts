/** Requests, their targets, and a sandbox's cache of which request led to which target. */
import { path } from '../host/captured.js';
import { hasSynchronousHooks } from '../host/module-hooks.js';
import { folderKey, urlOfFile } from '../host/paths.js';
import { nodeError } from '../support/errors.js';

/** How a module is asked for. It picks the resolution algorithm and the `exports` conditions. */
export type Mode = 'require' | 'import';

/** What a specifier leads to. */
export interface Target {
  kind: 'builtin' | 'file' | 'data';
  /** `node:name`, the file's real path, or the `data:` URL. */
  id: string;
  /** The query and fragment of an import, which make it another instance of the same file. */
  suffix: string;
  /** The format that the extension or `package.json` declares. Without one, the syntax decides. */
  format: 'module' | 'commonjs' | undefined;
  /** What a `resolve` hook has answered, for the `load` hooks and the check of import attributes. */
  hooked?: { url: string; format: string | undefined; attributes?: Record<string, string> };
}

/** The URL by which `import` knows a target. */
export const urlOf = ({ kind, id, suffix }: Target): string =>
  kind === 'file' ? urlOfFile(id) + suffix : id;

/** What a request led to when it was first made. */
export interface CachedResolution {
  target: Target | undefined;
  /**
   * Whether the target went into `require.cache`, and so must resolve again once deleted there.
   */
  isCached: boolean;
  /** The last importer and answer, so that a repeated request is not recorded again. */
  recorded?: { importer: string; answer: string; resolved: string | undefined };
}

/** One file asking for one module. */
export interface Request {
  specifier: string;
  importer: string;
  mode: Mode;
  /** The request is written as an import, though it may resolve as a `require`. */
  isImport?: boolean;
  /** The test itself is asking, so the file becomes a module under test. */
  isEntry?: boolean;
  /** The importer's `module.paths`, if it has changed them. */
  folders?: readonly string[];
  /** If this has a target, the resolver is skipped. Otherwise the result is stored in it. */
  resolution?: CachedResolution;
}

export function checkSeparators(url: string, importer?: string): void {
  if (!/%2f|%5c/i.test(url)) return;
  const from = importer ? ` imported from ${importer}` : '';
  const message = `Invalid module "${url}" must not include encoded "/" or "\\" characters${from}`;
  throw nodeError(TypeError, 'ERR_INVALID_MODULE_SPECIFIER', message);
}

/** `'@scope/name/lib/x'` is the package `'@scope/name'` and its subpath `'./lib/x'`. */
export function splitPackage(specifier: string): { name: string; subpath: string } {
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
  return { name, subpath: `.${specifier.slice(name.length)}` };
}

/**
 * The resolutions of one sandbox. As in Node, a loaded module keeps answering the same request
 * without a look at the disk, where its file may be gone.
 */
export class ResolutionCache {
  readonly #byFolder = new Map<string, Map<string, CachedResolution>>();

  /** `siblings` is from `siblingsKey`. */
  get(siblings: string, specifier: string): CachedResolution {
    let known = this.#byFolder.get(siblings);
    if (!known) this.#byFolder.set(siblings, (known = new Map()));
    let resolution = known.get(specifier);
    if (!resolution) known.set(specifier, (resolution = { target: undefined, isCached: true }));
    return resolution;
  }
}

/** The files of one folder and one language resolve alike, unless a hook tells them apart. */
export const siblingsKey = (importer: string): string =>
  hasSynchronousHooks() ? importer : folderKey(importer) + path.extname(importer);
