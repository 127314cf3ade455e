import { path } from '../host/captured.js';
import { hasSynchronousHooks } from '../host/module-hooks.js';
import { folderKey } from '../host/paths.js';
import type { Resolution } from './specifiers.js';

/** By specifier. */
export type Siblings = Map<string, Resolution>;

/**
 * What the requests of one sandbox have led to. As in Node, a module that has loaded answers the
 * same request from then on, with no look at the disk, where its file may be gone.
 */
export class Resolutions {
  readonly #byFolder = new Map<string, Siblings>();

  /** `key` is from `siblingsKey`. */
  of(key: string): Siblings {
    let siblings = this.#byFolder.get(key);
    if (!siblings) this.#byFolder.set(key, (siblings = new Map()));
    return siblings;
  }
}

/** The files of one folder and one language resolve alike, unless a hook tells them apart. */
export const siblingsKey = (importer: string): string =>
  hasSynchronousHooks() ? importer : folderKey(importer) + path.extname(importer);

export function resolutionIn(siblings: Siblings, specifier: string): Resolution {
  let resolution = siblings.get(specifier);
  if (!resolution) siblings.set(specifier, (resolution = { target: undefined, isCached: true }));
  return resolution;
}
