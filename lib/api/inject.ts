import { readImportFunction, VITE_IMPORT } from '../../transformers/scan/import-function.js';
import { callingFile } from '../host/helper-context.js';
import { fromViteUrl } from '../host/hosts.js';
import { checkOptions } from '../options/check.js';
import { OPTION_CHECKS } from '../options/option-checks.js';
import { settle, type Settings } from '../options/settings.js';
import type { Options, Untyped } from '../options/types.js';
import { argumentError, describe, nodeError } from '../support/errors.js';
import { sourceOf } from '../support/values.js';
import { importSubject, requireSubject } from './load.js';
import { toSandboxedModule, type SandboxedModule } from './sandboxed-module.js';

/** Module id, or a pattern with `*`, to the value that answers it. */
type Requires = Record<string, unknown>;

/** `() => import('./x.js')` or `() => require('./x')`. It is read, and never called. */
type Importing<T> = () => T | PromiseLike<T>;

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

export const inject = Object.assign(injectAsync, { sync, load }) as Inject;

/** `callee` is the function that the test called. */
function read([id, requires, options]: Arguments, callee: unknown): [string, Settings] {
  const own = checkOptions(options, OPTION_CHECKS);
  const given = checkOptions({ requires }, { requires: OPTION_CHECKS.requires }).requires;
  if (given) own.requires = own.requires ? { ...own.requires, ...given } : given;
  return [idOf(id), settle(own, callingFile(callee), { isInjecting: true })];
}

function idOf(id: unknown): string {
  if (typeof id === 'string') return id;
  const example = "() => import('./module.js')";
  if (typeof id !== 'function')
    throw argumentError('id', `a string, or a function such as ${example}`, id);
  const found = readImportFunction(sourceOf(id));
  if (found) return found.callee === VITE_IMPORT ? fromViteUrl(found.specifier) : found.specifier;
  throw nodeError(
    TypeError,
    'ERR_INVALID_ARG_VALUE',
    'inject reads the id from the text of its function and never calls it, so the function must be ' +
      `one import() or require() of a string literal: ${example}. For a computed id, pass the ` +
      `string. Received ${describe(sourceOf(id))}`,
  );
}
