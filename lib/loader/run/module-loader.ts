import type { Sources } from '../../compile/sources.js';
import type { Activity } from '../../containment/activity.js';
import type { Containment } from '../../containment/containment.js';
import type { SandboxProcess } from '../../containment/process.js';
import type { Answer, Decider, DeciderParts } from '../../decide/decider.js';
import type { Leniency } from '../../decide/leniency.js';
import type { MockTable } from '../../decide/mocks/table.js';
import type { Files } from '../../files/files.js';
import type { Realm } from '../../realm/realm.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import type { Code } from './code.js';
import type { Runner } from './runner.js';
import type { Subject } from './subject.js';

/** The parts of one sandbox that its loader works with. `engine.ts` makes them. */
export interface Parts extends DeciderParts {
  files: Files;
  sources: Sources;
  mocks: MockTable;
  decider: Decider;
  leniency: Leniency | undefined;
  realm: Realm;
  activity: Activity;
  process: SandboxProcess;
  containment: Containment | undefined;
  subject: Subject | undefined;
}

/** The one way back up: what the registries and the runner ask of the loader that owns them. */
export interface ModuleLoader {
  readonly runner: Runner;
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
