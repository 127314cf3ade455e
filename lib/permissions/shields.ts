import { defineValue, memberNames } from '../support/values.js';
import type { Denial } from './denial.js';

/**
 * Entries such as `'!net.Socket.prototype.connect'` let code make an object, and stop one of its
 * methods. The host's prototype must stay as it is, so instances get another one in front of it.
 */
export class Shields {
  /** By the real prototype, and then by what is denied of it. */
  readonly #made = new WeakMap<object, Map<string, object>>();

  over(prototype: object, denialOf: (key: string) => Denial | undefined): object {
    const denied = [...new Set(memberNames(prototype))].filter(
      (key) => key !== 'constructor' && denialOf(key),
    );
    if (!this.#made.has(prototype)) this.#made.set(prototype, new Map());
    const made = this.#made.get(prototype)!;
    const id = denied.join();
    if (!made.has(id)) {
      const shield = Object.create(prototype) as object;
      for (const key of denied) {
        defineValue(shield, key, () => {
          throw denialOf(key)!.error();
        });
      }
      const constructor = { value: prototype.constructor, writable: true, configurable: true };
      made.set(id, Object.defineProperty(shield, 'constructor', constructor));
    }
    return made.get(id)!;
  }
}
