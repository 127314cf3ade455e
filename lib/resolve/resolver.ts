import {
  formatByExtension,
  hasJavaScriptExtension,
  isTypeScript,
} from '../../transformers/languages.js';
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { nearestManifest } from '../files/manifest.js';
import { fileURLToPath, path, toJson, withoutStubs } from '../host/captured.js';
import { lookForHooks } from '../host/module-hooks.js';
import { flags, isBuiltin, NodeModule, nodeTraits } from '../host/node-internals.js';
import { folderKey, isPath } from '../host/paths.js';
import { codeOf, messageOf, nodeError, reword, type CodedError } from '../support/errors.js';
import { defineValue } from '../support/values.js';
import { hostPaths, hostState } from './host-state.js';
import { lookUpImport } from './import-lookup.js';
import type { Search } from './package-maps.js';
import { lookUpRequire } from './require-lookup.js';
import { resolveHooked } from './resolve-hooks.js';
import { lookUpAsTypeScript, lookUpSource } from './source-lookup.js';
import { checkSeparators, type Mode, type Request, type Target } from './specifiers.js';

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

/** Adds "imported from" to an error's message, before Node's advice on targets if it has any. */
function nameImporter(error: unknown, importer: string): void {
  if (codeOf(error) === undefined) return;
  const insert = (advice: string): string => ` imported from ${importer}${advice}`;
  reword(error as Error, messageOf(error).replace(/(?:; targets must .*)?$/, insert));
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

/** `import.meta.resolve` returns the error's `url` instead of throwing. */
const withUrl = (error: Error, { href }: URL): Error => (defineValue(error, 'url', href), error);

/**
 * Node's two algorithms and what TypeScript adds to them. Node's own resolver cannot see virtual
 * files, takes no `import` conditions on Node 20, and never forgets a `package.json`.
 */
export class Resolver {
  constructor(readonly files: Files) {}

  /** `folders` replaces the `node_modules` folders that a `require` searches. */
  resolve(specifier: string, importer: string, mode: Mode, folders?: readonly string[]): Target {
    const request = { specifier, importer, mode, folders };
    return lookForHooks() ? this.#throughHooks(request) : this.#lookUp(request);
  }

  #throughHooks(request: Request): Target {
    return resolveHooked(
      request,
      (specifier, importer, mode, conditions) =>
        this.#lookUp({ specifier, importer, mode, folders: request.folders }, conditions),
      this.files === disk && !isTypeScript(request.importer),
    );
  }

  #lookUp(request: Request, conditions?: string[]): Target {
    const { specifier, importer, mode } = request;
    let { folders } = request;
    const builtin = builtinTarget(specifier);
    if (builtin) return builtin;
    const { key, isPatched, hasOtherPaths, globalFolders } = hostState();
    if (mode === 'require' && isPatched(specifier)) {
      const target = this.#askHost(request, conditions);
      if (target) return target;
    }
    if (hasOtherPaths && mode === 'require' && !isPath(specifier))
      folders ??= [...hostPaths(path.dirname(importer)), ...globalFolders];
    // The JavaScript files of a folder all resolve alike.
    const from = hasJavaScriptExtension(importer) ? folderKey(importer) : importer;
    const where = folders ? `${from}\0${folders.join(path.delimiter)}` : from;
    return this.files.remember(
      `${mode}${key}${conditions ? toJson(conditions) : ''}\0${where}\0${specifier}`,
      () => this.#search({ ...request, folders }, conditions),
    );
  }

  /** Falls back to the other mode, as a test may write an id for either kind of module. */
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

  targetOf(filename: string, suffix = '', mode: Mode = 'require'): Target {
    return { kind: 'file', id: filename, suffix, format: this.#formatOf(filename, mode) };
  }

  #formatOf(filename: string, mode: Mode): Target['format'] {
    const [fixed, extension] = [formatByExtension(filename), path.extname(filename)];
    if (fixed) return fixed;
    if (!/^(?:\.[jt]sx?)?$/.test(extension)) return undefined;
    const isTyped = extension !== '' || mode === 'import' || nodeTraits.typesExtensionlessFiles;
    const type = isTyped ? nearestManifest(this.files, path.dirname(filename))?.type : undefined;
    // In a CommonJS project, TypeScript is still written with `import`.
    if (isTypeScript(filename)) return type === 'module' ? type : undefined;
    const detects = mode === 'import' ? flags.detectsEsModules : flags.requiresEsModules;
    return type ?? (detects ? undefined : 'commonjs');
  }

  #search({ specifier, importer, mode, folders }: Request, conditions?: string[]): Target {
    if (specifier.startsWith('node:')) {
      const message = `No such built-in module: ${specifier}`;
      throw nodeError(Error, 'ERR_UNKNOWN_BUILTIN_MODULE', message);
    }
    const directory = path.dirname(importer);
    const { extensions } = hostState();
    const lookup = { files: this.files, conditions, importer, extensions, folders };
    const preferred = lookUpAsTypeScript(specifier, mode, lookup);
    if (preferred !== undefined) return this.#toTarget(preferred, mode);
    try {
      if (mode === 'import') return this.#import(specifier, importer, lookup);
      const warnsFor = { importer: specifier[0] === '#' ? importer : undefined };
      const found = lookUpRequire(
        { ...lookup, warnsFor },
        specifier,
        directory,
        extensions,
        folders,
      );
      if (found === undefined) throw notFound(specifier, importer, mode);
      return this.#toTarget(found, mode);
    } catch (error) {
      if (mode === 'require' && specifier[0] === '#' && !isNotFound(error))
        nameImporter(error, importer);
      if (!isNotFound(error)) throw error;
      const found = lookUpSource(specifier, mode, lookup);
      if (found === undefined) throw error;
      return this.#toTarget(found, mode);
    }
  }

  #import(specifier: string, importer: string, search: Search): Target {
    let url: URL;
    try {
      url = lookUpImport({ ...search, warnsFor: { importer } }, specifier, path.dirname(importer));
    } catch (error) {
      nameImporter(error, importer);
      throw error;
    }
    if (url.protocol === 'node:')
      return this.#lookUp({ specifier: url.href, importer, mode: 'import' });
    if (url.protocol === 'data:')
      return { kind: 'data', id: url.href, suffix: '', format: 'module' };
    if (url.protocol !== 'file:') {
      const message = `Only URLs with a scheme in: file, data, and node are supported by the default ESM loader. Received protocol '${url.protocol}'`;
      const error = nodeError(Error, 'ERR_UNSUPPORTED_ESM_URL_SCHEME', message);
      throw withUrl(error, url);
    }
    checkSeparators(url.pathname, importer);

    const filename = fileURLToPath(url);
    const kind = url.pathname.endsWith('/') ? 'directory' : this.files.kind(filename);
    if (kind === 'file') return this.#toTarget(filename, 'import', url.search + url.hash);
    const message = `Directory import '${filename}' is not supported resolving ES modules imported from ${importer}`;
    const error = kind
      ? nodeError(Error, 'ERR_UNSUPPORTED_DIR_IMPORT', message)
      : notFound(filename, importer, 'import');
    throw withUrl(error, url);
  }

  #toTarget(found: string, mode: Mode, suffix = ''): Target {
    return (
      builtinTarget(found) ??
      this.targetOf(flags.preservesSymlinks ? found : this.files.realPath(found), suffix, mode)
    );
  }

  /** Asks a resolver that an alias tool has patched. Only a builtin or a file on disk counts. */
  #askHost({ specifier, importer, folders }: Request, conditions?: string[]): Target | undefined {
    const directory = path.dirname(importer);
    const paths = folders ? [...folders] : hostPaths(directory);
    const parent = { id: importer, filename: importer, path: directory, paths };
    try {
      const found = withoutStubs(() =>
        NodeModule._resolveFilename(
          specifier,
          parent,
          false,
          conditions && { conditions: new Set(conditions) },
        ),
      );
      const isOnDisk = this.files === disk && this.files.kind(found) === 'file';
      return builtinTarget(found) ?? (isOnDisk ? this.targetOf(found) : undefined);
    } catch {
      return undefined;
    }
  }
}

/** The host loads from the disk, whatever files a sandbox has. */
export const diskResolver = new Resolver(disk);
