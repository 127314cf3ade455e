/** What a script is given while the inspector is open, so that a debugger shows the user's source. */
import type { Placement } from '../transform/placement.js';
import { mapComment } from '../transform/source-maps.js';
import { mapOfScript } from './script-map.js';

/** Whether a script whose positions are not its file's can do without an alias. */
export const canKeepName = (): boolean => false;

/** The last comment of each kind counts, so these cancel those that came with the code. */
export function forDebugger(script: string, placement: Placement): string {
  const name = placement.layout.hasAlias ? '' : '\n//# sourceURL=';
  return `${script}${name}\n${mapComment(mapOfScript(placement, true))}`;
}
