import { realNow } from '../host/helper-context.js';
import { statOf } from '../host/stat.js';

/** Two writes within one tick of a file system's clock leave the same times. In ms. */
const TICK = { fine: 25, coarse: 2000 };

let epoch = 0;

/** Has each file looked at again when it is next asked about. Until the next call, one look will do. */
export const startEpoch = (): void => void epoch++;

export const currentEpoch = (): number => epoch;

/**
 * Tells whether a file or folder may have changed: `number` rises whenever it may have. As in git,
 * equal times prove nothing while they are within a tick of now, so until then it rises at every look.
 */
export class FileVersion {
  number = 0;
  exists = false;
  /** The epoch in which it was last checked. */
  #epoch = -1;
  #size = -1;
  #inode = -1;
  #modified = -1;
  #changed = -1;
  #settled = false;

  constructor(readonly path: string) {}

  current(): number {
    return this.#epoch === epoch ? this.number : this.look();
  }

  look(): number {
    this.#epoch = epoch;
    const stats = statOf(this.path);
    const { size = 0, ino = 0, mtimeMs = 0, ctimeMs = 0 } = stats ?? {};
    const isSame =
      size === this.#size &&
      ino === this.#inode &&
      mtimeMs === this.#modified &&
      ctimeMs === this.#changed;
    if (isSame && this.#settled) return this.number;

    const tick = ctimeMs % 10 === 0 ? TICK.coarse : TICK.fine;
    this.#settled = realNow() - Math.max(ctimeMs, mtimeMs) > tick;
    this.exists = stats !== undefined;
    [this.#size, this.#inode, this.#modified, this.#changed] = [size, ino, mtimeMs, ctimeMs];
    return ++this.number;
  }
}
