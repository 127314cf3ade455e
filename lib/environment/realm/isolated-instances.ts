/** Makes `instanceof` hold inside an isolated context for what the host hands in. */
import { hostGlobal } from '../../host/captured.js';
import type { AnyFunction, Bag } from '../../support/values.js';

const ordinaryHasInstance = Function.prototype[Symbol.hasInstance];

const acceptors = new Map<string, unknown>();

/** Makes the context's own constructor accept instances of the host's of that name. */
export function acceptHostInstances(global: Bag, name: string): void {
  let acceptor = acceptors.get(name);
  if (!acceptor) {
    acceptor = function (this: object, value: unknown): boolean {
      if (ordinaryHasInstance.call(this, value)) return true;
      return (
        Object.hasOwn(this, Symbol.hasInstance) &&
        value instanceof (hostGlobal[name] as AnyFunction)
      );
    };
    acceptors.set(name, acceptor);
  }
  Reflect.defineProperty(global[name] as object, Symbol.hasInstance, {
    value: acceptor,
    configurable: true,
    writable: true,
  });
}
