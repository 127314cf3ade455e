import { scan } from '../../transformers/scan/scanner.js';
import type { Tokens } from '../../transformers/scan/tokens.js';
import { isProxy } from '../host/captured.js';
import { sourceOf } from '../support/values.js';

/**
 * What `Object.prototype.toString` says. In a cycle, plain exports inherit from a proxy that warns
 * of each absent member that is read, and `toString` would read one.
 */
export function tagOf(value: object): string {
  const isWatched = isProxy(Object.getPrototypeOf(value)) && !(Symbol.toStringTag in value);
  return isWatched ? '[object Object]' : Object.prototype.toString.call(value);
}

export const tokensOf = (fn: unknown): Tokens => scan(sourceOf(fn));
