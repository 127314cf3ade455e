/** Which of the host's built-in prototypes each of a bridged context's stands for: its twin. */
import { isObject } from '../../support/values.js';

/** Taken before the host's is made to answer with twins. */
export const realPrototypeOf = Reflect.getPrototypeOf;

/** Its constructor returns the object that it is given, so a subclass adds its fields to that. */
const Extending = function (target: object): object {
  return target;
} as unknown as new (target: object) => object;

/** A private field cannot be seen, and unlike a `WeakMap` costs the garbage collector nothing. */
class Twinned extends Extending {
  readonly #twin: object;

  constructor(prototype: object, twin: object) {
    super(prototype);
    this.#twin = twin;
  }

  static twinOf(prototype: object): object | undefined {
    return #twin in prototype ? prototype.#twin : undefined;
  }
}

export const setTwin = (prototype: object, twin: object): void => void new Twinned(prototype, twin);

export const twinOf = (prototype: object | null): object | undefined =>
  prototype === null ? undefined : Twinned.twinOf(prototype);

/** Whether a prototype that stands for `twin` is among those of `value`. */
export function inheritsFromTwin(value: unknown, twin: unknown): boolean {
  if (!isObject(value)) return false;
  for (let link = realPrototypeOf(value); link !== null; link = realPrototypeOf(link)) {
    if (Twinned.twinOf(link) === twin) return true;
  }
  return false;
}
