import type { Sources } from '../../compile/sources.js';
import type { Activity } from '../../environment/activity.js';
import type { Containment } from '../../environment/containment.js';
import type { SandboxProcess } from '../../environment/process.js';
import type { Realm } from '../../environment/realm/realm.js';
import type { Files } from '../../files/files.js';
import type { RealModule } from '../../mocks/entry.js';
import type { Leniency } from '../../mocks/leniency.js';
import type { MockTable } from '../../mocks/table.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import type { Answer, Decider, DeciderParts } from './decider.js';
import type { Subject } from './module-graph.js';
import type { Code, Runner } from './runner.js';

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

/** What the registries and the runner may call on the loader that owns them. */
export interface ModuleLoader {
  readonly runner: Runner;
  /** The sandbox's own `node:module`. */
  readonly moduleBuiltin: object;
  /** Decides and loads a request. `parent` becomes the `module.parent` of a file that it loads. */
  require(request: Request, parent: unknown): unknown;
  /** `import()` on behalf of a file, with its arguments unchecked. */
  importCall(importer: string, specifier: unknown, options: unknown): Promise<unknown>;
  /** The exports for an answer, as `require` would give them. */
  exportsOf(answer: Answer, request: Request, parent?: unknown): unknown;
  /** The module that a mock stands for, which loads only if the mock asks. */
  realModule(target: Target | undefined, request: Request, parent?: unknown): RealModule;
  /** Whether the file is known by now to be an ES module. */
  isEsModule(target: Target): boolean;
  /** `code` is needed unless `isEsModule`. */
  requireEsModule(target: Target, code: Code | undefined, importer: string): unknown;
  /** `module.syncBuiltinESMExports`, for this sandbox's imports. */
  syncBuiltins(): void;
  /** Called before code runs that may use `process.getBuiltinModule` or `process.mainModule`. */
  routeProcess(): void;
}
