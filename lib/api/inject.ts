import { callingFile } from '../host/helper-context.js';
import { checkOptions } from '../options/check.js';
import { OPTION_CHECKS } from '../options/option-checks.js';
import { settle, type Settings } from '../options/settings.js';
import type {
  ByName,
  Importing,
  Options,
  RunOptions,
  RunResult,
  ScopeOptions,
  Untyped,
} from '../options/types.js';
import { readId } from './ids.js';
import { importSubject, requireSubject } from './load.js';
import { RUN_CHECKS, runProgram } from './run.js';
import { toSandboxedModule, type SandboxedModule } from './sandboxed-module.js';
import type { Scope } from './scope-types.js';
import { openScope } from './scope.js';

/** Module id, or a pattern with `*`, to the value that answers it. */
type Requires = ByName;

/** `SandboxedModule` with the defaults `{ realm: 'plain', share: true, strict: true }`. */
export interface Inject {
  /** Loads a module with mocks, and gives its namespace, as `import()` would. */
  <T>(id: Importing<T>, requires?: Requires, options?: Options): Promise<T>;
  <T = Untyped>(id: string, requires?: Requires, options?: Options): Promise<T>;
  /** Gives what `require` would. */
  sync<T>(id: Importing<T>, requires?: Requires, options?: Options): T;
  sync<T = Untyped>(id: string, requires?: Requires, options?: Options): T;
  /** Gives a `SandboxedModule`, for `internals`, `required` and `dispose`. */
  load<T>(id: Importing<T>, requires?: Requires, options?: Options): Promise<SandboxedModule<T>>;
  load<T = Untyped>(
    id: string,
    requires?: Requires,
    options?: Options,
  ): Promise<SandboxedModule<T>>;
  /** Opens a scope: several modules, typed mocks, and real variables and globals. */
  scope(options?: ScopeOptions): Scope;
  /** Runs a command-line program in this process, and gives what a child process would. */
  run(
    id: string | Importing<unknown>,
    requires?: Requires,
    options?: RunOptions,
  ): Promise<RunResult>;
}

type Arguments = [id: unknown, requires?: Requires, options?: Options];

async function injectAsync(...args: Arguments): Promise<unknown> {
  return (await importSubject(...read(args, injectAsync))).namespace;
}

function sync(...args: Arguments): unknown {
  return requireSubject(...read(args, sync)).module.exports;
}

async function load(...args: Arguments): Promise<SandboxedModule> {
  return toSandboxedModule(await importSubject(...read(args, load)));
}

function scope(options?: ScopeOptions): Scope {
  return openScope(options, callingFile(scope));
}

async function run(id: unknown, requires?: Requires, options?: RunOptions): Promise<RunResult> {
  const caller = callingFile(run);
  return runProgram(
    readId(id, caller).specifier,
    withRequires(checkOptions(options, RUN_CHECKS), requires),
    caller,
  );
}

export const inject = Object.assign(injectAsync, { sync, load, scope, run }) as Inject;

/** `callee` is the function that the test called. */
function read([id, requires, options]: Arguments, callee: unknown): [string, Settings] {
  const own = withRequires(checkOptions(options, OPTION_CHECKS), requires);
  const caller = callingFile(callee);
  return [readId(id, caller).specifier, settle(own, caller, { isInjecting: true })];
}

function withRequires<T extends Options>(own: T, requires: Requires | undefined): T {
  const given = checkOptions({ requires }, { requires: OPTION_CHECKS.requires }).requires;
  if (given) own.requires = own.requires ? { ...own.requires, ...given } : given;
  return own;
}
