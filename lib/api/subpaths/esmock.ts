import type { Untyped } from '../../options/types.js';
import type { Bag } from '../../support/values.js';
import {
  adapterMock,
  callingFile,
  dropInSettings,
  fileURLToPath,
  importSubject,
  path,
  pathToFileURL,
  resolveFrom,
} from '../internal.js';
import { definitionMock } from './esmock-definitions.js';

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export beside `export =`
declare namespace esmock {
  /** Ids, as the test would import them, to definitions. The key `import` holds globals. */
  type MockMap = Record<string, Untyped>;
  /** Gives the URL for an id, or `null`. */
  type Resolver = (id: string, parent: string) => string | null;

  interface Options {
    /** Definitions are not merged with the real modules. */
    strict?: boolean | undefined;
    /** Has no effect: mocks answer `import()` for as long as the module lives. */
    purge?: boolean | undefined;
    /** With `false`, a mocked module need not exist. */
    isModuleNotFoundError?: boolean | undefined;
    resolver?: Resolver | undefined;
  }

  /** `defs` are for the module's own imports, and `gdefs` for those of its whole graph. */
  interface MockFunction {
    <T = Untyped>(
      id: string,
      parent: string,
      defs?: MockMap,
      gdefs?: MockMap,
      options?: Options,
    ): Promise<T>;
    <T = Untyped>(id: string, defs?: MockMap, gdefs?: MockMap, options?: Options): Promise<T>;
  }

  interface Variant extends MockFunction {
    p: MockFunction;
    purge(module: unknown): void;
  }
}

type Level = 'merging' | 'strict' | 'strictest';
type Definitions = [defs?: esmock.MockMap, gdefs?: esmock.MockMap, options?: esmock.Options];

const toPath = (location: string): string =>
  location.startsWith('file:') ? fileURLToPath(location) : location;

const toUrl = (id: string): string => (path.isAbsolute(id) ? pathToFileURL(id).href : id);

async function load(
  level: Level,
  id: string,
  parent: string,
  [defs, gdefs, options]: Definitions,
): Promise<unknown> {
  const { strict, resolver, isModuleNotFoundError } = options ?? {};
  const from = path.resolve(toPath(parent));
  const invalid = (key: string): Error =>
    new Error(`invalid moduleId: "${key}" (used by ${parent})`);
  const locate = (key: string): string[] => {
    if (!resolver) return resolveFrom(key, from);
    const found = resolver(key, parent);
    return found ? [toPath(found)] : [];
  };

  const [subject] = locate(id);
  if (subject === undefined) throw invalid(id);
  const requires: Bag = {};
  if (level === 'strictest') {
    if (Object.keys({ ...defs, ...gdefs }).length === 0) {
      throw new Error(`no mocks provided for module: "${id}" (used by ${parent})`);
    }
    const make = (request: { id: string }): never => {
      throw new Error(`un-mocked moduleId: "${toUrl(request.id)}" (used by ${toUrl(subject)})`);
    };
    requires['*'] = adapterMock({ make, needsReal: false }, true);
  }
  for (const [definitions, isDirect] of [
    [gdefs, false],
    [defs, true],
  ] as const) {
    for (const [key, definition] of Object.entries(definitions ?? {})) {
      if (key === 'import') continue;
      const ids = locate(key);
      if (ids.length === 0 && isModuleNotFoundError !== false) throw invalid(key);
      const merges = level === 'merging' && !strict;
      const mock = definitionMock(definition, { id: ids[0], merges, isDirect });
      // A module may have a definition of each kind, and a URL is a second key for it.
      for (const each of ids.length > 0 ? ids : [key])
        requires[isDirect ? secondKey(each) : each] = mock;
    }
  }

  const [locals, nestedLocals] = [
    defs?.import as Bag | undefined,
    gdefs?.import as Bag | undefined,
  ];
  const settings = dropInSettings(from, { requires, locals, nestedLocals, mocksOnlyImports: true });
  return unwrap((await importSubject(subject, settings)).namespace as Bag, toUrl(subject));
}

const secondKey = (id: string): string =>
  id.startsWith('node:') && resolveFrom(id.slice(5), __filename)[0] === id
    ? id.slice(5)
    : toUrl(id);

/** The result is the default export with the named ones on it, unless that is a primitive. */
function unwrap(namespace: Bag, esmkTreeId: string): unknown {
  const main = 'default' in namespace && namespace.default;
  if (/^(?:boolean|number|string)$/.test(typeof main)) return namespace;
  return Object.assign(
    Object.isExtensible(main) ? (main as Bag) : { ...(main as Bag) },
    namespace,
    { esmkTreeId },
  );
}

function variant(level: Level): esmock.Variant {
  async function mockFunction(id: string, ...rest: unknown[]): Promise<unknown> {
    const parent =
      typeof rest[0] === 'string' ? (rest.shift() as string) : callingFile(mockFunction);
    return load(level, id, parent, rest as Definitions);
  }
  return Object.assign(mockFunction, { p: mockFunction, purge() {} }) as esmock.Variant;
}

const esmock = Object.assign(variant('merging'), {
  strict: variant('strict'),
  strictest: variant('strictest'),
});

export = esmock;
