import type * as V8 from 'node:v8';
import { withCleanup } from '../host/captured.js';
import { getBuiltin } from '../host/node-internals.js';

/** V8 keeps each script that it compiles until memory runs short, and only a flag stops it. */
export function withoutEngineCache<T>(compile: () => T): T {
  const { setFlagsFromString } = getBuiltin('v8') as unknown as typeof V8;
  setFlagsFromString('--no-compilation-cache');
  return withCleanup(compile, () => setFlagsFromString('--compilation-cache'));
}
