/** For `--require` or `--import`: leads the names of the packages that glovebox replaces to it. */
/* eslint-disable @typescript-eslint/no-require-imports -- it must not load the engine, nor each lazy member of these */
import Module = require('node:module');
import path = require('node:path');
import url = require('node:url');
import threads = require('node:worker_threads');

const FILES = new Map(
  [
    ['proxyquire', 'proxyquire'],
    ['rewire', 'rewire'],
    ['esmock', 'esmock'],
    ['sandboxed-module', '../index'],
    ['@log4js-node/sandboxed-module', '../index'],
  ].map(([name, file]) => [name!, path.join(__dirname, file!)]),
);

interface Context {
  conditions: Iterable<string>;
}

type Next = (specifier: string, context: Context) => unknown;

/** Node 20 has hooks for `import` alone, and runs them in a thread, from a module of their own. */
interface Hookable {
  registerHooks?(hooks: {
    resolve(specifier: string, context: Context, next: Next): unknown;
  }): void;
  /** Private, and the only say in `require` that those lines of Node give. */
  _resolveFilename(specifier: string, ...rest: unknown[]): string;
}

const hookable = Module as unknown as Hookable;
const urlOf = (file: string, extension: string): string => url.pathToFileURL(file + extension).href;

if (hookable.registerHooks) {
  hookable.registerHooks({
    resolve(specifier, context, next) {
      const file = FILES.get(specifier);
      if (file === undefined) return next(specifier, context);
      const extension = [...context.conditions].includes('require') ? '.js' : '.mjs';
      return { url: urlOf(file, extension), shortCircuit: true };
    },
  });
} else {
  const resolveFilename = hookable._resolveFilename;
  hookable._resolveFilename = function (specifier, ...rest) {
    const file = FILES.get(specifier);
    return file === undefined ? resolveFilename.call(this, specifier, ...rest) : `${file}.js`;
  };
  const urls = JSON.stringify([...FILES].map(([name, file]) => [name, urlOf(file, '.mjs')]));
  const hooks = `const urls = new Map(${urls});
    export const resolve = (id, context, next) =>
      urls.has(id) ? { url: urls.get(id), shortCircuit: true } : next(id, context);`;
  // Node runs a file of `--require` in the thread of the hooks too, where to register would hang.
  if (threads.isMainThread || threads.parentPort) {
    Module.register(`data:text/javascript,${encodeURIComponent(hooks)}`);
  }
}
