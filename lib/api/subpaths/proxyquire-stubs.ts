/** proxyquire's rules for a stub: the module gets the stub itself, filled from the real module. */
import type { AdaptedRequest, Mock } from '../../options/mock.js';
import type { Bag } from '../../support/values.js';
import { adapterMock, isNamespace, isObject, mock } from '../internal.js';

/** @internal */
export function stubMock(stub: unknown, callsThrough: boolean): Mock {
  if (stub === null) return mock.direct(mock.virtual(mock.missing()));
  const has = (key: string): boolean => Object.hasOwn(stub as object, key);
  const needsReal = has('@noCallThru') ? !(stub as Bag)['@noCallThru'] : callsThrough;
  const make = (request: AdaptedRequest): unknown => {
    if (needsReal) fillFromModule(stub, request.load(), request.isImport);
    return stub;
  };
  return adapterMock({ make, needsReal }, !has('@global') && !has('@runtimeGlobal'));
}

function fillFromModule(stub: unknown, real: unknown, isImport: boolean): void {
  if (!isObject(stub) || !isObject(real)) return;
  const hasDefault = (isNamespace(real) || real.__esModule) && 'default' in real;
  if (hasDefault && standsForDefault(stub, real, isImport)) {
    // First, so that the real default export is not filled in, to run in the stub's place.
    Object.defineProperty(stub, 'default', { value: stub, writable: true, configurable: true });
    if (isObject(real.default)) fill(stub, real.default);
  }
  fill(stub, real);
}

/**
 * Between two compiled modules, proxyquire itself has always filled in the real default export.
 * That holds for as long as the stub looks like named exports.
 */
function standsForDefault(stub: Bag, real: Bag, isImport: boolean): boolean {
  if (Object.hasOwn(stub, 'default')) return stub.default === stub;
  if (isImport || isNamespace(real) || typeof stub === 'function') return true;
  const names = Object.keys(stub).filter((name) => !name.startsWith('@'));
  return (
    names.length > 0 &&
    isObject(real.default) &&
    names.every((name) => !(name in real) && name in (real.default as Bag))
  );
}

function fill(stub: Bag, real: Bag): void {
  for (const name of Object.getOwnPropertyNames(real)) {
    if (Object.hasOwn(stub, name)) continue;
    Object.defineProperty(
      stub,
      name,
      isNamespace(real) ? exportOf(real, name) : Object.getOwnPropertyDescriptor(real, name)!,
    );
  }
  if (typeof stub === 'function' && typeof real === 'function') {
    const [own, inherited] = [(stub as Bag).prototype, (real as Bag).prototype];
    if (isObject(own) && isObject(inherited)) fill(own, inherited);
  }
}

/** A test must be able to replace it on the stub. In a cycle, it may have no value yet. */
function exportOf(namespace: Bag, name: string): PropertyDescriptor {
  const usual = { enumerable: name !== '__esModule', configurable: true };
  try {
    return { ...usual, value: namespace[name], writable: true };
  } catch {
    return { ...usual, get: () => namespace[name] };
  }
}
