import type { EventEmitter } from 'node:events';
import { emptyListenerFields, getBuiltin } from '../host/node-internals.js';
import type { AnyFunction, Bag } from '../support/values.js';

type EventName = string | symbol;

interface Relay {
  listener: (...args: unknown[]) => void;
  views: Set<object>;
}

/** One listener on the host serves all sandboxes, which avoids `MaxListenersExceededWarning`. */
const relays = new Map<EventEmitter, Map<EventName, Relay>>();

const CHANGING_METHODS =
  'on addListener prependListener off removeListener removeAllListeners'.split(' ');

const emitterMethods = (): Record<string, AnyFunction> =>
  getBuiltin('events').prototype as Record<string, AnyFunction>;

/** These events concern the sandbox's own listeners. On the host they start signal handlers. */
const isAboutListeners = (event: EventName): boolean =>
  event === 'newListener' || event === 'removeListener';

function subscribe(real: EventEmitter, event: EventName, view: object): void {
  if (!relays.has(real)) relays.set(real, new Map());
  const byEvent = relays.get(real)!;
  if (!byEvent.has(event)) {
    const views = new Set<object>();
    const listener = (...args: unknown[]): void => {
      for (const each of [...views]) emitterMethods().emit!.call(each, event, ...args);
    };
    byEvent.set(event, { listener, views });
  }
  const { listener, views } = byEvent.get(event)!;
  // The host may have removed all of its listeners meanwhile.
  if (!real.listeners(event).includes(listener)) emitterMethods().on!.call(real, event, listener);
  views.add(view);
}

function unsubscribe(real: EventEmitter, event: EventName, view: object): void {
  const relay = relays.get(real)?.get(event);
  if (!relay?.views.delete(view) || relay.views.size > 0) return;
  emitterMethods().removeListener!.call(real, event, relay.listener);
  relays.get(real)!.delete(event);
}

/**
 * Gives the view of a host emitter, such as `process`, its own listeners, which receive the host's
 * events. Returns the function that disconnects them for good.
 */
export function containListeners(real: EventEmitter, view: Bag): () => void {
  const methods = emitterMethods();
  let subscribed: EventName[] = [];
  let isOpen = true;
  /** Listeners that a stub has passed on to the host itself. */
  const strays: [EventName, AnyFunction][] = [];
  const update = (): void => {
    const events = isOpen ? (methods.eventNames!.call(view) as EventName[]) : [];
    const wanted = events.filter((event) => !isAboutListeners(event));
    for (const event of subscribed) if (!wanted.includes(event)) unsubscribe(real, event, view);
    for (const event of (subscribed = wanted)) {
      try {
        subscribe(real, event, view);
      } catch (error) {
        // Node refuses a listener for a signal that cannot be caught.
        methods.removeAllListeners!.call(view, event);
        throw error;
      }
    }
  };

  const own = emptyListenerFields();
  own.emit = (event: EventName, ...args: unknown[]): boolean =>
    isAboutListeners(event)
      ? (methods.emit!.call(view, event, ...args) as boolean)
      : real.emit(event, ...args);
  for (const name of CHANGING_METHODS) {
    own[name] = function (this: unknown, ...args: unknown[]): unknown {
      const [event, listener] = args as [EventName, AnyFunction];
      const isOnHost = (): boolean => listener && real.listeners(event).includes(listener);
      const wasOnHost = isOnHost();
      // The host's method may be a stub. If it calls through, it changes the view's listeners.
      const result = (Reflect.get(real, name) as AnyFunction).apply(view, args);
      if (!wasOnHost && isOnHost()) strays.push([event, listener]);
      update();
      return result === view || result === real ? this : result;
    };
  }
  for (const [key, value] of Object.entries(own)) {
    Object.defineProperty(view, key, { value, writable: true, configurable: true });
  }
  return () => {
    isOpen = false;
    for (const stray of strays.splice(0)) methods.removeListener!.apply(real, stray);
    update();
  };
}
