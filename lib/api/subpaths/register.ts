/** For `--require` or `--import`: redirects the packages that glovebox replaces to glovebox. */
/* eslint-disable @typescript-eslint/no-require-imports -- it must not load the engine, nor each lazy member of these */
import Module = require('node:module');
import path = require('node:path');
import url = require('node:url');
import threads = require('node:worker_threads');

const entry = (required: string, imported: string): Record<'require' | 'import', string> => ({
  require: path.join(__dirname, required),
  import: path.join(__dirname, imported),
});

const ENTRIES = new Map([
  ['proxyquire', entry('proxyquire.js', 'proxyquire.mjs')],
  ['rewire', entry('rewire.js', 'rewire.mjs')],
  ['esmock', entry('esmock.js', 'esmock.mjs')],
  ['sandboxed-module', entry('../main.js', '../index.mjs')],
  ['@log4js-node/sandboxed-module', entry('../main.js', '../index.mjs')],
]);

/** Vitest resolves an import by itself, and then asks Node for the original's main file. */
const MAIN_FILE =
  /^(?:file:|(?=\/)).*\/node_modules\/((?:@[^/]+\/)?[^/]+)\/(?:index|lib\/index|src\/esmock|lib\/sandboxed_module)\.js$/;

interface Context {
  conditions: Iterable<string>;
}

type Next = (specifier: string, context: Context) => unknown;

/** Node 20 lacks `registerHooks`. Its hooks cover only `import`, and run in another thread. */
interface Hookable {
  registerHooks?(hooks: {
    resolve(specifier: string, context: Context, next: Next): unknown;
  }): void;
  /** Private, but the only way to redirect `require` on Node 20 and `require.resolve` on 22. */
  _resolveFilename(specifier: string, ...rest: unknown[]): string;
}

const hookable = Module as unknown as Hookable;
const urlOf = (file: string): string => url.pathToFileURL(file).href;

function resolve(specifier: string, context: Context, next: Next): unknown {
  const mode = [...context.conditions].includes('require') ? 'require' : 'import';
  const files = ENTRIES.get(mode === 'import' ? specifier.replace(MAIN_FILE, '$1') : specifier);
  if (!files) return next(specifier, context);
  return { url: urlOf(files[mode]), shortCircuit: true };
}

function registerHook(): void {
  // The engine sends sandboxed files through hooks only if there are others than those counted
  // here.
  const counts = (hookable as unknown as { registerHooks: Record<symbol, number> }).registerHooks;
  const own = Symbol.for('glovebox.hooks');
  counts[own] = (counts[own] ?? 0) + 1;
  hookable.registerHooks!({ resolve });
}

function registerThreadedHook(): void {
  const urls = JSON.stringify([...ENTRIES].map(([name, files]) => [name, urlOf(files.import)]));
  const hooks = `const urls = new Map(${urls});
    export const resolve = (id, context, next) => {
      const url = urls.get(id.replace(${String(MAIN_FILE)}, '$1'));
      return url ? { url, shortCircuit: true } : next(id, context);
    };`;
  Module.register(`data:text/javascript,${encodeURIComponent(hooks)}`);
}

function hooksReachRequireResolve(): boolean {
  try {
    return require.resolve('rewire') === ENTRIES.get('rewire')!.require;
  } catch {
    return false;
  }
}

// Node also runs a `--require` file in the hooks thread, where registering would hang or fail.
if (threads.isMainThread || threads.parentPort) {
  if (hookable.registerHooks) registerHook();
  else registerThreadedHook();
  if (!hookable.registerHooks || !hooksReachRequireResolve()) {
    const resolveFilename = hookable._resolveFilename;
    hookable._resolveFilename = function (specifier, ...rest) {
      return ENTRIES.get(specifier)?.require ?? resolveFilename.call(this, specifier, ...rest);
    };
    // Without this mark, the engine would take the patch for an alias tool and call it every time.
    const alias = { names: ENTRIES, earlier: resolveFilename };
    Reflect.set(hookable._resolveFilename, Symbol.for('glovebox.alias'), alias);
  }
}
