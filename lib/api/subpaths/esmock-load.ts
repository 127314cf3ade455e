/** One call of esmock: resolves the ids, makes mocks by esmock's rules, and imports the module. */
import type { Mock } from '../../options/mock.js';
import type { Bag } from '../../support/values.js';
import {
  adapterMock,
  disk,
  dropInSettings,
  fileURLToPath,
  importSubject,
  path,
  pathToFileURL,
  resolveFrom,
} from '../internal.js';

/** @internal */
export interface Call {
  level: 'merging' | 'strict' | 'strictest';
  id: string;
  parent: string;
  defs: Bag;
  gdefs: Bag;
  mustExist: boolean;
  resolver: ((id: string, parent: string) => string | null) | undefined;
}

const toPath = (location: string): string =>
  location.startsWith('file:') ? fileURLToPath(location) : location;

const toUrl = (id: string): string => (path.isAbsolute(id) ? pathToFileURL(id).href : id);

const refusal = (what: string, id: string, user: string): Error =>
  new Error(`${what}: "${id}" (used by ${user})`);

/** @internal */
export async function load(call: Call): Promise<unknown> {
  const { level, id, parent, defs, gdefs } = call;
  const given = path.resolve(toPath(parent));
  const from = disk.kind(given) === 'directory' ? path.join(given, 'noop.js') : given;
  const [subject] = locate(id, from, call);
  if (subject === undefined) throw refusal('invalid moduleId', id, parent);
  if (level === 'strictest' && Object.keys({ ...defs, ...gdefs }).length === 0) {
    throw refusal('no mocks provided for module', id, parent);
  }

  const nestedRequires = await mocksOf(gdefs, false, from, call);
  const requires = await mocksOf(defs, true, from, call);
  if (level === 'strictest') requires['*'] = refusingMock(subject);
  const settings = dropInSettings(from, {
    requires,
    nestedRequires,
    locals: defs.import as Bag | undefined,
    nestedLocals: gdefs.import as Bag | undefined,
    policies: { mocksOnlyImports: true },
  });
  return unwrap((await importSubject(subject, settings)).namespace as Bag, toUrl(subject));
}

/** A package may have one file for `import`, which comes first, and another for `require`. */
function locate(id: string, from: string, { resolver, parent }: Call): string[] {
  if (!resolver) return resolveFrom(id, from);
  const found = resolver(id, parent);
  return found ? [toPath(found)] : [];
}

async function mocksOf(defs: Bag, isDirect: boolean, from: string, call: Call): Promise<Bag> {
  const mocks: Bag = {};
  for (const [key, definition] of Object.entries(defs)) {
    if (key === 'import') continue;
    const ids = locate(key, from, call);
    const [id] = ids;
    if (id === undefined && call.mustExist) throw refusal('invalid moduleId', key, call.parent);
    const real = id !== undefined && call.level === 'merging' ? await importReal(id, from) : {};
    const mock = definitionMock(definition, { id, real, isDirect });
    // A key that only a loader or the `resolver` option can resolve is matched by its text.
    const isByText = id === undefined || (call.resolver && resolveFrom(key, from).length === 0);
    for (const each of isByText ? [key, ...ids] : ids) mocks[each] = mock;
  }
  return mocks;
}

/** Imports the real module, with no mocks: the host's copy, unless the host cannot load it. */
async function importReal(id: string, from: string): Promise<Bag> {
  const attributes = id.endsWith('.json') ? " with { type: 'json' }" : '';
  const text = `export * as real from ${JSON.stringify(toUrl(id))}${attributes};`;
  const importer = `data:text/javascript,${encodeURIComponent(text)}`;
  const { namespace } = await importSubject(importer, dropInSettings(from, {}));
  return (namespace as { real: Bag }).real;
}

function refusingMock(subject: string): Mock {
  const make = ({ id }: { id: string }): never => {
    throw refusal('un-mocked moduleId', toUrl(id), toUrl(subject));
  };
  return adapterMock({ make, needsReal: false }, true);
}

/**
 * The default export with the named exports on it, or the namespace if it is absent or primitive.
 */
function unwrap(namespace: Bag, esmkTreeId: string): unknown {
  const main = 'default' in namespace && namespace.default;
  if (/^(?:boolean|number|string)$/.test(typeof main)) return namespace;
  const holder = Object.isExtensible(main) ? (main as Bag) : { ...(main as Bag) };
  return Object.assign(holder, namespace, { esmkTreeId });
}

interface MockedModule {
  /** The real module's path or `node:` id, if there is one. */
  id: string | undefined;
  /** The exports to merge with. */
  real: Bag;
  isDirect: boolean;
}

const isRecord = (value: unknown): value is Bag => typeof value === 'object' && value !== null;

/** @internal Like esmock, this copies the values that the definition has at the call. */
function definitionMock(definition: unknown, { id, real, isDirect }: MockedModule): Mock {
  const exports = exportsOf(definition, id, real);
  // Node's 'module.exports' export would expose the real module, bypassing the definition.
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
  // Code that was compiled to CommonJS reads `default` again on the default export.
  if (!id.startsWith('node:') && Object.isExtensible(exports.default)) {
    Reflect.set(exports.default as Bag, 'default', exports.default);
  }
  return exports;
}

/** A real instance becomes the prototype of the result, which so keeps its class. */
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
