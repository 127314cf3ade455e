/**
 * Under `--frozen-intrinsics`, the stack formatter cannot be replaced. The only other say in a stack
 * is Node's own source map support, so that is turned on and given a map for each alias.
 */
import { Lines } from '../../transformers/syntax/positions.js';
import { lendSourceMap, mainGlobal, nodeProcess } from '../host/node-internals.js';
import type { Placement } from '../source/placement.js';
import { mapOfScript } from './script-map.js';

/** Keeps each map alive for as long as its script. */
const lent = new WeakMap<Placement, object>();
let followsComments: boolean | undefined;

export const isFormatterFrozen = (): boolean => Object.isFrozen(mainGlobal.Error);

export function mapThroughNode(placement: Placement): void {
  const goesUpstream = (followsComments ??= nodeProcess.sourceMapsEnabled);
  if (!nodeProcess.sourceMapsEnabled) nodeProcess.setSourceMapsEnabled(true);
  const lines = new Lines(placement.text);
  const map = mapOfScript(placement, (offset) =>
    placement.placeOf(lines.positionOf(offset), goesUpstream),
  );
  lent.set(placement, lendSourceMap(placement.alias, { ...map, sourcesContent: undefined }));
}
