/**
 * A compiler turns `import` into `require`, which would get a mock as it is. Under `strict`, such a
 * request gets a view in which the mock acts as it does for an `import`.
 */
import { literalArgument } from '../../../transformers/scan/calls.js';
import { importStatements } from '../../../transformers/scan/imports.js';
import { pathsOf } from '../../../transformers/scan/member-paths.js';
import { mentions } from '../../../transformers/scan/names.js';
import { scanFile } from '../../../transformers/scan/scanner.js';
import { createView } from '../../realm/view.js';
import type { Request } from '../../resolve/specifiers.js';
import { BoundedCache, MIB } from '../../support/bounded-cache.js';
import { isObject, type Bag } from '../../support/values.js';
import { lacks, missError } from './misses.js';

/** Compilers define these in a file, or call them from a package of helpers. */
const INTEROP = [
  ...['__esModule', '__importDefault', '__importStar'],
  ...['_interopRequireDefault', '_interop_require_default'],
];

/** How tsc, Babel, swc and esbuild name the variable that named imports are read from. */
const GENERATED = /_\d+$|^_[a-z]|^import_/;

/** `text` is the importer's, as it was read. */
export function forCompiledImporter(
  value: unknown,
  key: string,
  request: Request,
  text: string,
): unknown {
  if (!isObject(value)) return value;
  const { importer, specifier } = request;
  const { imports, isBuilt } = factsOf(importer, text);
  const names = imports.get(specifier);
  const hasDefault = (names || isBuilt) && 'default' in value;
  if (!names && !(hasDefault && !value.__esModule)) return value;

  const miss = (name: string): never => {
    throw missError(key, value, name, importer);
  };
  const extras: Bag = Object.create(null) as Bag;
  extras.__esModule = true;
  if (!hasDefault) {
    const failsCall = names?.get('default') && typeof value !== 'function';
    const call = (): never => miss('default');
    extras.default = failsCall
      ? Object.setPrototypeOf(function () {
          call();
        }, value)
      : value;
  }
  const absent = [...(names?.keys() ?? [])].filter(
    (name) => name !== 'default' && lacks(value, name),
  );
  const read = (name: string): unknown => (lacks(value, name) ? miss(name) : value[name]);
  for (const name of absent) Object.defineProperty(extras, name, { get: () => read(name) });

  // Helpers copy a module by its own names, so the extras must be among them.
  return new Proxy(createView(value, { write: (name, given) => Reflect.set(value, name, given) }), {
    get: (view, name) => (name in extras ? extras[name] : view[name]),
    set: (view, name, given) => Reflect.set(view, name, given),
    has: (view, name) => name in extras || name in view,
    ownKeys: (view) => [...new Set([...Reflect.ownKeys(view), ...Reflect.ownKeys(extras)])],
    getOwnPropertyDescriptor: (view, name) =>
      name in extras
        ? { get: () => extras[name], enumerable: false, configurable: true }
        : Reflect.getOwnPropertyDescriptor(view, name),
  });
}

interface Facts {
  text: string;
  /** By specifier, the members that its statements import, each with whether the code calls it. */
  imports: Map<string, Map<string, boolean>>;
  /** It was compiled before it was read. */
  isBuilt: boolean;
}

const known = new BoundedCache<Facts>(32 * MIB);

function factsOf(filename: string, text: string): Facts {
  const facts = known.get(filename);
  if (facts?.text === text) return facts;
  const imports: Facts['imports'] = new Map();
  const isBuilt = mentions(text, ...INTEROP);
  const tokens = scanFile(isBuilt || text.includes('import') ? text : '', filename);
  const isCalled = (local: string): boolean =>
    tokens
      .findWord(local)
      .some(
        (at) => tokens.is(at + 1, '(') || (tokens.is(at - 1, 'new') && !tokens.isMember(at + 2)),
      );
  for (const { specifier, bindings } of importStatements(tokens)) {
    const members = imports.get(specifier) ?? new Map<string, boolean>();
    imports.set(specifier, members);
    for (const { local, member } of bindings) {
      if (member !== undefined) members.set(member, member === 'default' && isCalled(local));
    }
  }
  for (const at of isBuilt ? tokens.findWord('require') : []) {
    const [specifier, variable] = [literalArgument(tokens, at + 1), tokens.text(at - 2)];
    if (specifier === undefined || !tokens.is(at - 1, '=') || !GENERATED.test(variable)) continue;
    const members = pathsOf(tokens, variable).flatMap((path) => path.slice(0, 1));
    imports.set(specifier, new Map(members.map((member) => [member, false])));
  }
  return known.set(filename, { text, imports, isBuilt }, 2 * text.length);
}
