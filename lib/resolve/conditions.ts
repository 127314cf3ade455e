/** The conditions that pick among the targets of `exports` and `imports`. */
import { toJson, withCleanup } from '../host/captured.js';
import { flags } from '../host/node-internals.js';
import type { Mode } from './specifiers.js';

let fromHook: readonly string[] | undefined;

/** As Node gives them to a hook. */
export const conditionsFor = (mode: Mode): string[] => [
  mode,
  ...flags.conditions.filter((condition) => condition !== 'default'),
];

export const holds = (condition: string, mode: Mode): boolean =>
  fromHook
    ? condition === 'default' || fromHook.includes(condition)
    : condition === mode || flags.conditions.includes(condition);

/** Those that a hook has put in the place of the usual ones, in the form that Node's resolver takes. */
export const changedConditions = (): { conditions: Set<string> } | undefined =>
  fromHook && { conditions: new Set(fromHook) };

/** Stands for them in the key of a remembered result. */
export const conditionsKey = (): string => (fromHook ? toJson(fromHook) : '');

/** Looks up by the conditions that a hook has passed on. */
export function withConditions<T>(conditions: Iterable<string>, mode: Mode, lookUp: () => T): T {
  const [outer, given] = [fromHook, [...conditions]];
  fromHook = given.join() === conditionsFor(mode).join() ? undefined : given;
  return withCleanup(lookUp, () => (fromHook = outer));
}
