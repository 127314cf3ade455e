import type { Answer } from '../../decide/decider.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import type { Code } from './code.js';

/** The one way back up: what the registries and the runner ask of the loader that owns them. */
export interface ModuleLoader {
  /** The sandbox's own `node:module`. */
  readonly moduleBuiltin: object;
  /** Takes a request the whole way. `parent` becomes the `module.parent` of a file that it loads. */
  require(request: Request, parent: unknown): unknown;
  /** `import()` on behalf of a file, with its arguments unchecked. */
  importCall(importer: string, specifier: unknown, options: unknown): Promise<unknown>;
  /** The exports for an answer, as `require` would give them. */
  exportsOf(answer: Answer, request: Request, parent?: unknown): unknown;
  /** Whether the file is known by now to be an ES module. */
  isEsModule(target: Target): boolean;
  /** `code` is needed unless `isEsModule`. */
  requireEsModule(target: Target, code: Code | undefined, importer: string): unknown;
  /** `module.syncBuiltinESMExports`, for this sandbox's imports. */
  syncBuiltins(): void;
  /** Code is about to run that may reach modules through `process`. */
  routeProcess(): void;
}
