/** A module's `require`, with `require.resolve` and its other members. */
import { path } from '../../host/captured.js';
import { isBuiltin } from '../../host/node-internals.js';
import { absentId } from '../../mocks/absent.js';
import { isNotFound, notFound } from '../../resolve/resolver.js';
import type { Request } from '../../resolve/specifiers.js';
import { argumentError, checkString, codeOf, describe, nodeError } from '../../support/errors.js';
import { isObject, type AnyFunction, type Bag } from '../../support/values.js';
import type { Decider } from '../steps/decider.js';
import type { Module } from './module.js';
import type { CommonJsRegistry } from './registry.js';
import type { Requests } from './requests.js';

export function createRequire(registry: CommonJsRegistry, module: Module): unknown {
  // The build renames a function whose name is taken, as these are. It leaves a key alone.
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
  requests: Requests,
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
