/**
 * Under `--frozen-intrinsics`, the stack formatter cannot be replaced. The only other say in a stack
 * is Node's own source map support, so that is turned on and given a map for each alias.
 */
import { pathToFileURL, path } from '../host/captured.js';
import { lendSourceMap, mainGlobal, nodeProcess } from '../host/node-internals.js';
import { Lines } from '../support/lines.js';
import type { Placement } from '../transform/placement.js';
import { vlq } from './script-map.js';

/** Keeps each map alive for as long as its script. */
const lent = new WeakMap<Placement, object>();
let followsComments: boolean | undefined;

export const isFormatterFrozen = (): boolean => Object.isFrozen(mainGlobal.Error);

/** `script` is the whole text that runs under the placement's alias. */
export function mapThroughNode(placement: Placement, script: string): void {
  followsComments ??= nodeProcess.sourceMapsEnabled;
  if (!nodeProcess.sourceMapsEnabled) nodeProcess.setSourceMapsEnabled(true);
  const lines = new Lines(script);
  const sources: string[] = [];
  let mappings = '';
  let [line, last] = [1, [0, 0, 0, 0]];
  // A frame can point at the start of any word or mark.
  for (const { index } of script.matchAll(/[\w$]+|\S/g)) {
    const position = lines.positionOf(index);
    const place = placement.placeOf(position, followsComments);
    if (!sources.includes(place.filename)) sources.push(place.filename);
    if (position.line > line) last[0] = 0;
    mappings += ';'.repeat(position.line - line) || (index > 0 ? ',' : '');
    const fields = [position.column, sources.indexOf(place.filename), place.line - 1, place.column];
    mappings += fields.map((field, at) => vlq(field - last[at]!)).join('');
    [line, last] = [position.line, fields];
  }
  const urls = sources.map((name) => (path.isAbsolute(name) ? pathToFileURL(name).href : name));
  lent.set(
    placement,
    lendSourceMap(placement.alias, { version: 3, sources: urls, names: [], mappings }),
  );
}
