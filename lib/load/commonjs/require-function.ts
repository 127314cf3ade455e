/** A module's `require`, with `require.resolve` and its other members. */
import { isTypeScript } from '../../../transformers/languages.js';
import { path } from '../../host/captured.js';
import { flags, isBuiltin } from '../../host/node-internals.js';
import { absentId } from '../../mocks/lookup.js';
import { isNotFound, notFound } from '../../resolve/resolver.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import {
  argumentError,
  checkString,
  codeOf,
  describe,
  nodeError,
  reword,
} from '../../support/errors.js';
import { isObject, type AnyFunction, type Bag } from '../../support/values.js';
import type { Decider } from '../steps/decider.js';
import { Module, PARENT } from './module.js';
import type { CommonJsRegistry } from './registry.js';
import type { RequestBuilder } from './requests.js';

export function createRequire(registry: CommonJsRegistry, module: Module): unknown {
  // The bundler renames functions whose names clash, as these do, but it keeps property keys.
  const { require, resolve, paths } = {
    require: function (id: unknown): unknown {
      return module.require(id);
    },
    resolve: (id: unknown, options?: unknown): string => registry.resolve(id, module, options),
    paths(id: unknown): string[] | null {
      checkString('request', id);
      return registry.requests.lookUpPaths(id, module);
    },
  } as Record<'require' | 'resolve' | 'paths', AnyFunction & Bag>;
  resolve.paths = paths;
  require.resolve = resolve;
  require.main = registry.main;
  require.extensions = registry.extensions;
  require.cache = registry.shownCache;
  return require;
}

/** `require.resolve`. */
export function resolveRequest(
  requests: RequestBuilder,
  decider: Decider,
  request: Request,
  options: unknown,
): string {
  const { specifier } = request;
  const paths = isObject(options) ? options.paths : undefined;
  if (paths !== undefined && !Array.isArray(paths)) {
    const message = `The property 'options.paths' is invalid. Received ${describe(paths)}`;
    throw nodeError(TypeError, 'ERR_INVALID_ARG_VALUE', message);
  }
  if (paths?.some((folder) => typeof folder !== 'string'))
    throw argumentError('paths', 'an array of strings', paths);
  const from = (folder: string): Request => ({
    specifier,
    importer: path.resolve(folder, 'noop.js'),
    mode: 'require',
    folders: requests.foldersFrom(path.resolve(folder), specifier),
  });
  for (const attempt of paths && !isBuiltin(specifier) ? paths.map(from) : [request]) {
    try {
      const target = decider.locate(attempt);
      if (!target) return absentId(specifier, attempt.importer);
      return isBuiltin(specifier) ? specifier : target.id;
    } catch (error) {
      if (!isNotFound(error) && codeOf(error) !== 'ERR_UNKNOWN_BUILTIN_MODULE') throw error;
    }
  }
  throw notFound(specifier, request.importer, 'require');
}

/** Throws under `--no-experimental-require-module`, except for TypeScript and CoffeeScript. */
export function checkRequirable({ id, format }: Target, importer: string): void {
  if (flags.requiresEsModules || format !== 'module' || isTypeScript(id)) return;
  throw nodeError(
    Error,
    'ERR_REQUIRE_ESM',
    `require() of ES Module ${id} from ${importer} not supported.\n` +
      `Instead change the require of ${id} to a dynamic import() which is available in all CommonJS modules.`,
  );
}

/** Adds the importer's ancestors to a "not found" error whose require stack lacks them. */
export function withRequireStack(error: unknown, importer: Module): unknown {
  if (!isObject(error)) return error;
  const { requireStack: files, message } = error;
  const hasOneFile = Array.isArray(files) && files.length === 1 && files[0] === importer.filename;
  if (!hasOneFile || !String(message).endsWith(`- ${importer.filename}`)) return error;

  const seen = new Set<unknown>();
  let longer = String(message);
  let above = importer[PARENT];
  while (isObject(above) && !seen.has(above)) {
    seen.add(above);
    files.push(above.filename ?? above.id);
    longer += `\n- ${files.at(-1)}`;
    above = above instanceof Module ? above[PARENT] : above.parent;
  }
  reword(error, longer);
  return error;
}
