/** A module's `require`, with `require.resolve` and its other members. */
import type { Decider } from '../../decide/decider.js';
import { absentId } from '../../decide/mocks/absent.js';
import { path } from '../../host/captured.js';
import { isBuiltin, NodeModule } from '../../host/node-internals.js';
import { isNotFound, notFound } from '../../resolve/resolver.js';
import { isPath, type Request } from '../../resolve/specifiers.js';
import { checkString, codeOf, describe, nodeError } from '../../support/errors.js';
import { isObject } from '../../support/values.js';
import type { Module } from './module.js';

export interface RequireHost {
  readonly cache: object;
  readonly main: unknown;
  resolve(id: unknown, parent: Module, options?: unknown): string;
}

export function createRequire(host: RequireHost, module: Module): unknown {
  const require = (id: unknown): unknown => module.require(id);
  const resolve = (id: unknown, options?: unknown): string => host.resolve(id, module, options);
  resolve.paths = (id: unknown): string[] | null => {
    checkString('request', id);
    if (isBuiltin(id)) return null;
    const isRelative = isPath(id) && !path.isAbsolute(id);
    return isRelative ? [module.path] : [...(module.paths ?? []), ...NodeModule.globalPaths];
  };
  require.resolve = resolve;
  require.main = host.main;
  require.extensions = NodeModule._extensions;
  require.cache = host.cache;
  return require;
}

/** `require.resolve`. */
export function resolveRequest(decider: Decider, request: Request, options: unknown): string {
  const { specifier } = request;
  const paths = isObject(options) ? options.paths : undefined;
  if (paths !== undefined && !Array.isArray(paths)) {
    const message = `The property 'options.paths' is invalid. Received ${describe(paths)}`;
    throw nodeError(TypeError, 'ERR_INVALID_ARG_VALUE', message);
  }
  const from = (folder: string): Request => ({
    specifier,
    importer: path.resolve(folder, 'noop.js'),
    mode: 'require',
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
