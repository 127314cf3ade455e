import type { Stats } from 'node:fs';
import { fs } from '../host/captured.js';
import { realNow } from '../host/helper-context.js';
import { codeOf } from '../support/errors.js';

const NO_THROW = { throwIfNoEntry: false } as const;

/** Two writes within one tick of a file system's clock leave the same times. In ms. */
const TICK = { fine: 25, coarse: 2000 };

export function statOf(filename: string): Stats | undefined {
  try {
    return fs.statSync(filename, NO_THROW);
  } catch (error) {
    // As in Node, what cannot be looked at is not there. An error without a code is not about it.
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}

/**
 * Tells whether a file or folder may have changed: `version` rises whenever it may have. As in git,
 * equal times prove nothing while they are within a tick of now, so until then it rises at every look.
 */
export class Witness {
  version = 0;
  exists = false;
  /** The round of looks in which it was last checked. */
  round = -1;
  #size = -1;
  #inode = -1;
  #modified = -1;
  #changed = -1;
  #settled = false;

  constructor(readonly path: string) {}

  look(): number {
    const stats = statOf(this.path);
    const { size = 0, ino = 0, mtimeMs = 0, ctimeMs = 0 } = stats ?? {};
    const isSame =
      size === this.#size &&
      ino === this.#inode &&
      mtimeMs === this.#modified &&
      ctimeMs === this.#changed;
    if (isSame && this.#settled) return this.version;

    const tick = ctimeMs % 10 === 0 ? TICK.coarse : TICK.fine;
    this.#settled = realNow() - Math.max(ctimeMs, mtimeMs) > tick;
    this.exists = stats !== undefined;
    [this.#size, this.#inode, this.#modified, this.#changed] = [size, ino, mtimeMs, ctimeMs];
    return ++this.version;
  }
}
