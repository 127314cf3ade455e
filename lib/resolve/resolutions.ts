import { path } from '../host/captured.js';
import { hasSynchronousHooks } from '../host/module-hooks.js';
import { folderKey } from '../host/paths.js';
import type { Resolution } from './specifiers.js';

/**
 * What the requests of one sandbox have led to. As in Node, a module that has loaded answers the
 * same request from then on, with no look at the disk, where its file may be gone.
 */
export class Resolutions {
  readonly #byFolder = new Map<string, Map<string, Resolution>>();

  /** `siblings` is from `siblingsKey`. */
  get(siblings: string, specifier: string): Resolution {
    let known = this.#byFolder.get(siblings);
    if (!known) this.#byFolder.set(siblings, (known = new Map()));
    let resolution = known.get(specifier);
    if (!resolution) known.set(specifier, (resolution = { target: undefined, isCached: true }));
    return resolution;
  }
}

/** The files of one folder and one language resolve alike, unless a hook tells them apart. */
export const siblingsKey = (importer: string): string =>
  hasSynchronousHooks() ? importer : folderKey(importer) + path.extname(importer);
