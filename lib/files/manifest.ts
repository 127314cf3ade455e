import { Cache } from '../host/caches.js';
import { fromJson, path } from '../host/captured.js';
import { ancestors } from '../host/paths.js';
import { messageOf, nodeError } from '../support/errors.js';
import { isObject, type Bag } from '../support/values.js';
import type { Files } from './files.js';

/** What the loader reads from a `package.json`. */
export interface Manifest {
  filename: string;
  directory: string;
  name: string | undefined;
  main: string | undefined;
  type: 'module' | 'commonjs' | undefined;
  exports: unknown;
  imports: unknown;
}

const parsed = new Cache<{ text: string; manifest: Manifest }>('parsed package.json files');

function readManifest(files: Files, directory: string): Manifest | undefined {
  const filename = path.join(directory, 'package.json');
  const text = files.read(filename);
  if (text === undefined) return undefined;
  const known = parsed.get(filename);
  if (known?.text === text) return known.manifest;

  let data: unknown;
  try {
    data = fromJson(text);
  } catch (error) {
    const message = `Invalid package config ${filename}. ${messageOf(error)}`;
    throw nodeError(Error, 'ERR_INVALID_PACKAGE_CONFIG', message);
  }
  // A field that is absent must not be looked for in a polluted `Object.prototype`.
  const { name, main, type, exports, imports } = Object.setPrototypeOf(
    isObject(data) ? data : {},
    null,
  ) as Bag;
  const manifest: Manifest = {
    filename,
    directory,
    name: typeof name === 'string' ? name : undefined,
    main: typeof main === 'string' && main !== '' ? main : undefined,
    type: type === 'module' || type === 'commonjs' ? type : undefined,
    exports: exports ?? undefined,
    imports: imports ?? undefined,
  };
  return parsed.set(filename, { text, manifest }, 4 * text.length).manifest;
}

/** The manifest of a folder that may be a link. It is read at its real path, where edits show. */
export function installedManifest(files: Files, directory: string): Manifest | undefined {
  if (files.kind(directory) !== 'directory') return undefined;
  const manifest = readManifest(files, files.realPath(directory));
  return manifest && { ...manifest, directory, filename: path.join(directory, 'package.json') };
}

/** The manifest that governs the files of `directory`. */
export function nearestManifest(files: Files, directory: string): Manifest | undefined {
  return files.remember(`manifest\0${directory}`, () => {
    for (const folder of ancestors(directory)) {
      if (path.basename(folder) === 'node_modules') return undefined;
      const manifest = readManifest(files, folder);
      if (manifest) return manifest;
    }
    return undefined;
  });
}
