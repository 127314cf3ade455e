import { cwd, fileURLToPath, path } from './captured.js';
import { callSites } from './helper-context.js';

/** The file of a frame, if it is one on disk and not this package's own. */
function fileOf(site: NodeJS.CallSite): string | undefined {
  const name = site.getFileName();
  if (!name || name === __filename) return undefined;
  if (name.startsWith('file:')) return fileURLToPath(name);
  // Loaders such as tsx and vitest put a query on a path to tell its instances apart.
  const filename = name.includes('?') ? name.replace(/(\.\w+)\?[^/\\]*$/, '$1') : name;
  if (!path.isAbsolute(filename)) return undefined;
  // On Windows, vitest writes paths with forward slashes.
  return path.sep === '/' ? filename : path.resolve(filename);
}

/** sandboxed-module's `load` takes call sites to resolve from. Any other value counts as none. */
export function fileOfTrace(trace: unknown): string | undefined {
  const site = (trace as NodeJS.CallSite[] | null | undefined)?.[0];
  return typeof site?.getFileName === 'function' ? fileOf(site) : undefined;
}

/** The file that called the function `callee`. Code without a file counts as in the working folder. */
export function callingFile(callee: unknown): string {
  // A frame costs time, and the first one nearly always answers.
  for (const limit of [1, 32]) {
    for (const site of callSites(limit, callee)) {
      const filename = fileOf(site);
      if (filename !== undefined) return filename;
      // What lies under `node -e` and the REPL is Node's own, or a preloaded file.
      if (/^(?:\[(?:eval|stdin)\]|REPL\d+)$/.test(site.getFileName() ?? '')) break;
    }
  }
  return path.join(cwd(), '[eval]');
}
