/** What a script is given while the inspector is open, so that a debugger shows the user's source. */
import type * as Crypto from 'node:crypto';
import { isCoverageOn } from '../coverage/tools.js';
import { getBuiltin } from '../host/node-internals.js';
import type { Placement } from '../source/placement.js';
import { mapComment } from '../source/source-maps.js';
import { isFormatterFrozen } from './frozen-stacks.js';
import { mapOfScript } from './script-map.js';
import { registerHash } from './stack-traces.js';

/**
 * A breakpoint that is set before the load names the file, so a script does without its alias
 * where it can. The formatter of stack traces then knows it by its hash. V8's counts have none.
 */
export const canKeepName = (): boolean => !isCoverageOn && !isFormatterFrozen();

function commentFor(placement: Placement): string {
  try {
    const isInBody = (offset: number): boolean => offset >= placement.layout.header.length;
    return mapComment(
      mapOfScript(placement, (at) => (isInBody(at) ? placement.originOf(at, true) : undefined)),
    );
  } catch {
    // A transformer's map is broken. The load does not fail for that without a debugger either.
    return '';
  }
}

/** The last comment of each kind counts, so these cancel those that came with the code. */
export function forDebugger(script: string, placement: Placement): string {
  const map = commentFor(placement);
  if (placement.layout.hasAlias) return `${script}\n${map}`;
  const whole = `${script}\n//# sourceURL=\n${map}`;
  const { createHash } = getBuiltin('crypto') as unknown as typeof Crypto;
  registerHash(createHash('sha256').update(whole).digest('hex'), placement);
  return whole;
}
