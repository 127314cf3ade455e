/** Tells the host's own functions from what a test has put in their place. */
import { isObject, type Bag } from '../support/values.js';
import { hostGlobal, TIMER_GLOBALS } from './captured.js';
import { getBuiltin } from './node-internals.js';

/** Detects spies of sinon, Jest, Vitest and node:test, which copy the members of the original. */
export const isSpy = (fn: Bag): boolean => fn.isSinonProxy === true || fn.mock !== undefined;

/** @sinonjs/fake-timers, which jest and vitest use too, or the timers of node:test. */
export const isFakeClock = (fn: unknown): boolean =>
  isObject(fn) && ('clock' in fn || String(fn.name).startsWith('bound #'));

/** A fake clock that was installed first remembers the functions that it replaced. */
const firstTimers = new Set(
  [hostGlobal, getBuiltin('timers')].flatMap((owner) =>
    TIMER_GLOBALS.flatMap((name) => {
      const timer = owner[name] as { clock?: Bag } | undefined;
      return [timer, timer?.clock?.[`_${name}`]];
    }),
  ),
);

/** A timer function that is neither Node's nor a fake clock's. */
export const isTimerStub = (fn: unknown): boolean =>
  isObject(fn) && (isSpy(fn) || !(firstTimers.has(fn) || isFakeClock(fn)));

/** Node's function has the name of its member, which a hand-written stub seldom has. */
export const isStubOf = (name: string, fn: unknown): boolean =>
  isObject(fn) && (isSpy(fn) || fn.name !== name);

/** A fake clock's promise timers have no marker, so the global timers show if one is installed. */
export const isPromiseTimerStub = (name: string, fn: unknown): boolean =>
  isStubOf(name, fn) &&
  (isSpy(fn as Bag) || !TIMER_GLOBALS.some((timer) => isFakeClock(hostGlobal[timer])));
