/** esmock's rules for making the exports of a mock from a definition and the real module. */
import type { AdaptedRequest, Mock } from '../../options/mock.js';
import type { Bag } from '../../support/values.js';
import { adapterMock, isNamespace, isObject } from '../internal.js';

interface Placing {
  /** The real module, if there is one. */
  id: string | undefined;
  merges: boolean;
  isDirect: boolean;
}

const isRecord = (value: unknown): value is Bag => typeof value === 'object' && value !== null;

/** @internal */
export function definitionMock(definition: unknown, { id, merges, isDirect }: Placing): Mock {
  const needsReal = merges && id !== undefined;
  // Like esmock, it takes the values that the definition has now.
  const own: Bag = Array.isArray(definition)
    ? { default: [...(definition as unknown[])] }
    : { ...(definition as Bag) };

  function exportsFor(real: unknown): Bag {
    if (id === undefined) return own;
    if (id.endsWith('.json')) return { default: { ...(real as Bag), ...(definition as Bag) } };
    if (Array.isArray(definition)) return own;
    const named = namedExportsOf(real);
    const exports = { ...named, default: mergeDefault(named.default, definition), ...own };
    // Code that was compiled to CommonJS looks for the default export once more.
    if (!id.startsWith('node:') && Object.isExtensible(exports.default)) {
      Reflect.set(exports.default as Bag, 'default', exports.default);
    }
    return exports;
  }

  const make = ({ load }: AdaptedRequest): Bag =>
    Object.defineProperty(exportsFor(needsReal ? load() : undefined), '__esModule', {
      value: true,
    });
  return adapterMock({ make, needsReal, names: ['default', ...Object.keys(own)] }, isDirect);
}

/** What an import of the real module would have. */
function namedExportsOf(real: unknown): Bag {
  if (real === undefined) return {};
  const named: Bag = { ...(isObject(real) && real) };
  delete named.__esModule;
  const isModule = isNamespace(real) || (isObject(real) && real.__esModule && 'default' in real);
  return isModule ? named : { ...named, default: real };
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
