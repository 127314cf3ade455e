/** esmock's rules for making the exports of a mock from a definition and the real module. */
import type { Mock } from '../../options/mock.js';
import type { Bag } from '../../support/values.js';
import { adapterMock } from '../internal.js';

interface Placing {
  /** The real module's path or `node:` id, if there is one. */
  id: string | undefined;
  /** The exports to merge with. */
  real: Bag;
  isDirect: boolean;
}

const isRecord = (value: unknown): value is Bag => typeof value === 'object' && value !== null;

/** @internal Like esmock, it takes the values that the definition has now. */
export function definitionMock(definition: unknown, { id, real, isDirect }: Placing): Mock {
  const exports = exportsOf(definition, id, real);
  // Node's name for a CommonJS module's whole value would lead past the definition.
  delete exports['module.exports'];
  Object.defineProperty(exports, '__esModule', { value: true, enumerable: false });
  return adapterMock({ make: () => exports, needsReal: false, isClosed: true }, isDirect);
}

function exportsOf(definition: unknown, id: string | undefined, real: Bag): Bag {
  if (Array.isArray(definition) && !id?.endsWith('.json')) {
    return { default: [...(definition as unknown[])] };
  }
  const own = { ...(definition as Bag) };
  if (id === undefined) return own;
  if (id.endsWith('.json')) return { default: { ...(real.default as Bag), ...own } };
  const exports = { ...real, default: mergeDefault(real.default, definition), ...own };
  // Code that was compiled to CommonJS looks for the default export once more.
  if (!id.startsWith('node:') && Object.isExtensible(exports.default)) {
    Reflect.set(exports.default as Bag, 'default', exports.default);
  }
  return exports;
}

/** An instance stays one, behind the definition's members. */
function mergeDefault(real: unknown, definition: unknown): unknown {
  if (!isRecord(real) || !isRecord(definition)) return definition;
  if (Object.getPrototypeOf(real) === Object.prototype) return { ...real, ...definition };
  const merged = Object.create(real) as Bag;
  for (const [name, value] of Object.entries(definition)) {
    Object.defineProperty(merged, name, {
      value,
      writable: true,
      enumerable: !Object.hasOwn(real, name),
    });
  }
  return merged;
}
