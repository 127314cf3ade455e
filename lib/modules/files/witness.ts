import type { Stats } from 'node:fs';
import { codeOf } from '../../errors.js';
import { fs, uptime } from '../../host/captured.js';

const NO_THROW = { throwIfNoEntry: false } as const;

/** Two writes within one tick of a file system's clock leave the same times. In seconds. */
const TICK = { fine: 0.025, coarse: 2 };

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
 * Tells whether a file or folder may have changed: `version` rises whenever it may have. Equal
 * times prove nothing until they have been seen to hold for longer than a tick, so until then it
 * rises at every look.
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
  #settlesAt = Infinity;
  #settled = false;

  constructor(readonly path: string) {}

  look(): number {
    const now = this.#settled ? undefined : uptime();
    const stats = statOf(this.path);
    const { size = 0, ino = 0, mtimeMs = 0, ctimeMs = 0 } = stats ?? {};
    const isSame =
      size === this.#size &&
      ino === this.#inode &&
      mtimeMs === this.#modified &&
      ctimeMs === this.#changed;
    if (isSame && this.#settled) return this.version;

    this.#settled = !stats || (isSame && now! > this.#settlesAt);
    if (!isSame) {
      this.exists = stats !== undefined;
      [this.#size, this.#inode, this.#modified, this.#changed] = [size, ino, mtimeMs, ctimeMs];
      this.#settlesAt = uptime() + (mtimeMs % 10 === 0 ? TICK.coarse : TICK.fine);
    }
    return ++this.version;
  }
}
