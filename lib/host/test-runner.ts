/** The test runners that keep a module registry of their own. */
import { cwd, fs, hostGlobal, path } from './captured.js';
import { createHostRequire, getBuiltin, NodeModule } from './node-internals.js';

interface VitestWorker {
  config?: { root?: string };
}

/** Vitest's variables reach child processes too, so only this global tells that it runs this one. */
const vitest = (): VitestWorker | undefined =>
  hostGlobal.__vitest_worker__ as VitestWorker | undefined;

export const isVitest = (): boolean => vitest() !== undefined;

/** Jest gives its tests a `node:module` of its own. */
export const isJest = (): boolean => createHostRequire !== NodeModule.createRequire && !isVitest();

/** Without `--experimental-vm-modules`, jest compiles each `import` to `require`. */
export const onlyRequires = (): boolean => isJest() && !getBuiltin('vm').SourceTextModule;

/** Vite rewrites the specifier of a file to a path from the project's root, or from `/@fs`. */
export function fromViteUrl(url: string): string {
  if (url.startsWith('/@fs/'))
    return path.resolve(url.slice('/@fs'.length).replace(/^\/(?=\w:)/, ''));
  if (url.startsWith('/@id/')) return url.slice('/@id/'.length);
  if (!url.startsWith('/')) return url;
  const inRoot = path.join(vitest()?.config?.root ?? cwd(), url.split('?', 1)[0]!);
  return fs.existsSync(inRoot) ? inRoot : url;
}
