import { isTypeScript } from '../../transformers/typescript.js';
import { currentEpoch, disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { nearestManifest } from '../files/manifest.js';
import { fileURLToPath, path, pathToFileURL, withoutStubs } from '../host/captured.js';
import { isBuiltin, isNodesOwn, NodeModule, preservesSymlinks } from '../host/node-internals.js';
import { codeOf, nodeError, type CodedError } from '../support/errors.js';
import { lookUpImport } from './import-lookup.js';
import { lookUpRequire } from './require-lookup.js';
import { lookUpAsTypeScript, lookUpSource } from './source-lookup.js';
import { isPath, nodeModulesFolders, type Mode } from './specifiers.js';

/** What a specifier leads to. */
export interface Target {
  kind: 'builtin' | 'file' | 'data';
  /** `node:name`, the file's real path, or the `data:` URL. */
  id: string;
  /** The query and fragment of an import, which make it another instance of the same file. */
  suffix: string;
  /** What the extension or the package says that the file is. Without it, the syntax decides. */
  format: 'module' | 'commonjs' | undefined;
}

const NOT_FOUND = ['MODULE_NOT_FOUND', 'ERR_MODULE_NOT_FOUND', 'ERR_UNSUPPORTED_DIR_IMPORT'];

export const isNotFound = (error: unknown): boolean => NOT_FOUND.includes(codeOf(error) as string);

/** The error for a module that is not there, as Node words it. */
export function notFound(specifier: string, importer: string, mode: Mode): CodedError {
  if (mode === 'require') {
    const message = `Cannot find module '${specifier}'\nRequire stack:\n- ${importer}`;
    const error = nodeError(Error, 'MODULE_NOT_FOUND', message);
    return Object.assign(error, { requireStack: [importer] });
  }
  const what = isPath(specifier) ? 'module' : 'package';
  const message = `Cannot find ${what} '${specifier}' imported from ${importer}`;
  return nodeError(Error, 'ERR_MODULE_NOT_FOUND', message);
}

const builtins = new Map<string, Target>();

function builtinTarget(specifier: string): Target | undefined {
  let target = builtins.get(specifier);
  if (!target && isBuiltin(specifier)) {
    const id = specifier.startsWith('node:') ? specifier : `node:${specifier}`;
    builtins.set(specifier, (target = { kind: 'builtin', id, suffix: '', format: undefined }));
  }
  return target;
}

/** What require hooks and alias tools have changed in the host. It is read once per epoch. */
let host = { epoch: -1, extensions: [''], key: '', resolve: {}, isPatched: false };

function hostState(): typeof host {
  if (host.epoch !== currentEpoch()) {
    const extensions = Object.keys(NodeModule._extensions);
    const resolve = NodeModule._resolveFilename;
    const isPatched = resolve === host.resolve ? host.isPatched : !isNodesOwn(resolve);
    host = { epoch: currentEpoch(), extensions, key: extensions.join(), resolve, isPatched };
  }
  return host;
}

/**
 * Node's two algorithms and what TypeScript adds to them. Node's own resolver cannot see virtual
 * files, cannot be given `import` conditions on every line, and never forgets a `package.json`.
 */
export class Resolver {
  constructor(readonly files: Files) {}

  /** `folders` replaces the `node_modules` folders that a `require` searches. */
  resolve(specifier: string, importer: string, mode: Mode, folders?: readonly string[]): Target {
    const builtin = builtinTarget(specifier);
    if (builtin) return builtin;
    const { key, isPatched } = hostState();
    if (isPatched && mode === 'require' && !folders) {
      const target = this.#askHost(specifier, importer);
      if (target) return target;
    }
    if (folders) return this.#search(specifier, importer, mode, folders);
    return this.files.remember(`${mode}${key}\0${importer}\0${specifier}`, () =>
      this.#search(specifier, importer, mode),
    );
  }

  /** For the ids that a test writes, which may be written for either kind of module. */
  resolveEitherWay(specifier: string, importer: string, mode: Mode): Target {
    try {
      return this.resolve(specifier, importer, mode);
    } catch (error) {
      const target = this.tryResolve(specifier, importer, mode === 'import' ? 'require' : 'import');
      if (target) return target;
      throw error;
    }
  }

  tryResolve(specifier: string, importer: string, mode: Mode): Target | undefined {
    try {
      return this.resolve(specifier, importer, mode);
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      return undefined;
    }
  }

  targetOf(filename: string, suffix = ''): Target {
    let format: Target['format'];
    if (/\.m[jt]s$/.test(filename)) format = 'module';
    else if (/\.c[jt]s$/.test(filename)) format = 'commonjs';
    else if (/(?:\.[jt]sx?|[/\\][^./\\]*)$/.test(filename)) {
      format = nearestManifest(this.files, path.dirname(filename))?.type;
      // In a CommonJS project, TypeScript is still written with `import`.
      if (format === 'commonjs' && isTypeScript(filename)) format = undefined;
    }
    return { kind: 'file', id: filename, suffix, format };
  }

  #search(specifier: string, importer: string, mode: Mode, folders?: readonly string[]): Target {
    if (specifier.startsWith('node:')) {
      const message = `No such built-in module: ${specifier}`;
      throw nodeError(Error, 'ERR_UNKNOWN_BUILTIN_MODULE', message);
    }
    const directory = path.dirname(importer);
    const lookup = { files: this.files, importer, extensions: host.extensions, folders };
    const preferred = lookUpAsTypeScript(specifier, mode, lookup);
    if (preferred !== undefined) return this.#toTarget(preferred);
    try {
      if (mode === 'import') return this.#import(specifier, importer);
      const found = lookUpRequire(this.files, specifier, directory, host.extensions, folders);
      if (found === undefined) throw notFound(specifier, importer, mode);
      return this.#toTarget(found);
    } catch (error) {
      if (!isNotFound(error)) throw error;
      const found = lookUpSource(specifier, mode, lookup);
      if (found === undefined) throw error;
      return this.#toTarget(found);
    }
  }

  #import(specifier: string, importer: string): Target {
    let url: URL;
    try {
      url = lookUpImport(this.files, specifier, path.dirname(importer));
    } catch (error) {
      if (codeOf(error) !== undefined) (error as Error).message += ` imported from ${importer}`;
      throw error;
    }
    if (url.protocol === 'node:') return this.resolve(url.href, importer, 'import');
    if (url.protocol === 'data:')
      return { kind: 'data', id: url.href, suffix: '', format: 'module' };
    if (url.protocol !== 'file:') {
      const message = `Only URLs with a scheme in: file, data, and node are supported by the default ESM loader. Received protocol '${url.protocol}'`;
      const error = nodeError(Error, 'ERR_UNSUPPORTED_ESM_URL_SCHEME', message);
      throw Object.assign(error, { url: url.href });
    }
    if (/%2f|%5c/i.test(url.pathname)) {
      const message = `Invalid module "${url.pathname}" must not include encoded "/" or "\\" characters imported from ${importer}`;
      throw nodeError(TypeError, 'ERR_INVALID_MODULE_SPECIFIER', message);
    }

    const filename = fileURLToPath(url);
    const kind = url.pathname.endsWith('/') ? 'directory' : this.files.kind(filename);
    if (kind === 'file') return this.#toTarget(filename, url.search + url.hash);
    const message = `Directory import '${filename}' is not supported resolving ES modules imported from ${importer}`;
    const error = kind
      ? nodeError(Error, 'ERR_UNSUPPORTED_DIR_IMPORT', message)
      : notFound(filename, importer, 'import');
    throw Object.assign(error, { url: url.href });
  }

  #toTarget(found: string, suffix = ''): Target {
    return (
      builtinTarget(found) ??
      this.targetOf(preservesSymlinks ? found : this.files.realPath(found), suffix)
    );
  }

  /** An alias tool has replaced Node's resolver. Its answer counts where it names one of our files. */
  #askHost(specifier: string, importer: string): Target | undefined {
    const directory = path.dirname(importer);
    const paths = nodeModulesFolders(directory);
    const parent = { id: importer, filename: importer, path: directory, paths };
    try {
      const found = withoutStubs(() => NodeModule._resolveFilename(specifier, parent, false));
      const isOurs = this.files === disk && this.files.kind(found) === 'file';
      return builtinTarget(found) ?? (isOurs ? this.targetOf(found) : undefined);
    } catch {
      return undefined;
    }
  }
}

/** The URL by which `import` knows a target. */
export const urlOf = ({ kind, id, suffix }: Target): string =>
  kind === 'file' ? pathToFileURL(id).href + suffix : id;
