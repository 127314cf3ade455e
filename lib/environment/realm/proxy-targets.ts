/**
 * A `getPrototypeOf` trap must give the real prototype of a target that is not extensible, or the
 * engine throws. Traps get theirs from `Reflect`, so for such a target that must not be the twin.
 */
import { getBuiltin } from '../../host/node-internals.js';
import { isObject, once } from '../../support/values.js';

export const hostProxy = Proxy;

const trapped = new WeakSet<object>();

export const needsRealPrototype = (value: unknown): boolean =>
  trapped.has(value as object) && !Object.isExtensible(value);

/** The `Proxy` of every bridged context: the host's, noting the targets that have such a trap. */
export const notingProxy = once(() => {
  const { isProxy } = getBuiltin('util').types as { isProxy(value: unknown): boolean };
  const note = ([target, handler]: unknown[]): void => {
    if (!isObject(target) || !isObject(handler)) return;
    if (isProxy(handler) || 'getPrototypeOf' in handler) trapped.add(target);
  };
  const revocable = new Proxy(hostProxy.revocable, {
    apply: (real, self, args: unknown[]): unknown => (note(args), Reflect.apply(real, self, args)),
  });
  return new Proxy(hostProxy, {
    construct: (real, args: unknown[]) => (note(args), Reflect.construct(real, args) as object),
    get: (real, key): unknown => (key === 'revocable' ? revocable : Reflect.get(real, key)),
  });
});
