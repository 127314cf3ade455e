import { createHostRequire } from '../internal.js';

/**
 * The file that required `own`, from which proxyquire and rewire resolve. Each file that does gets
 * a copy of its own, because this takes `own` out of the cache. An import has no such file.
 */
export function takeRequirer(own: NodeJS.Module): string | undefined {
  Reflect.deleteProperty(createHostRequire(own.filename).cache, own.filename);
  return own.parent?.filename ?? undefined;
}
