/**
 * A compiler turns `import` into `require`, which would get the bare mock. Under `strict`, such a
 * request gets a view that makes the mock behave as it does for a real `import`.
 */
import { literalArgument } from '../../transformers/scan/calls.js';
import { importStatements } from '../../transformers/scan/imports.js';
import {
  accessesAt,
  accessesThrough,
  overlap,
  usesOf,
  type Access,
} from '../../transformers/scan/member-paths.js';
import { mentions } from '../../transformers/scan/names.js';
import type { Tokens } from '../../transformers/scan/tokens.js';
import { createView } from '../environment/realm/view.js';
import { isProxy } from '../host/captured.js';
import { isInNodeModules } from '../host/paths.js';
import type { Facts } from '../source/facts.js';
import { isObject, isPlainObject, type Bag } from '../support/values.js';
import { DerivedMock, type MockEntry } from './entry.js';
import { lacks, looksLikeFactory, missError } from './misses.js';

/** Interop helpers, which a compiler defines in its output or calls from a helper package. */
const INTEROP = [
  ...['__esModule', '__importDefault', '__importStar'],
  ...['_interopRequireDefault', '_interop_require_default'],
];

const hasInterop = (tokens: Tokens): boolean => mentions(tokens, ...INTEROP);

/** `importer` holds the facts of the importing file before any transformer has run. */
export function forCompiledImporter(
  value: unknown,
  mock: MockEntry,
  specifier: string,
  importer: Facts,
): unknown {
  if (!isObject(value)) return value;
  const isBuilt = importer.ask(hasInterop, ...INTEROP);
  const names = importer.ask(importedMembers, 'import').get(specifier);
  const read = names?.keys() ?? (isBuilt ? importer.ask(compiledImports).get(specifier) : []);
  const absent = [...(read ?? [])].filter((name) => name !== 'default' && lacks(value, name));
  // A member `default` of real JSON or CommonJS is no default export.
  const isOfCommonJs = mock instanceof DerivedMock && !mock.isOfNamespace && !value.__esModule;
  const hasDefault = (names || isBuilt) && 'default' in value && !isOfCommonJs;
  if (!names && absent.length === 0 && !(hasDefault && !value.__esModule))
    return forCaller(value, mock, specifier, importer);

  const miss = (name: string): never => {
    throw missError(mock, value, name, importer.filename);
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
  const get = (name: string): unknown => (lacks(value, name) ? miss(name) : value[name]);
  for (const name of new Set(absent)) Object.defineProperty(extras, name, { get: () => get(name) });

  // Interop helpers copy a module by its own keys, so the extras must be own keys.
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

/** By specifier, the members that `import` statements name, each with whether the code calls it. */
function importedMembers(tokens: Tokens): Map<string, Map<string, boolean>> {
  const imports = new Map<string, Map<string, boolean>>();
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
  return imports;
}

/** The variable names that tsc, Babel, swc and esbuild generate to hold named imports. */
const GENERATED = /_\d+$|^_[a-z]|^import_/;

/**
 * By specifier, the named imports of a file that was compiled before it was read. A person may
 * choose the same name, so the variable must also be used as a compiler uses it: only for members,
 * and with a `(0, variable.member)` call or in a file that starts with a compiler's directive.
 */
function compiledImports(tokens: Tokens): Map<string, string[]> {
  const imports = new Map<string, string[]>();
  for (const at of tokens.findWord('require')) {
    const [specifier, variable] = [literalArgument(tokens, at + 1), tokens.text(at - 2)];
    if (specifier === undefined || !tokens.is(at - 1, '=') || !GENERATED.test(variable)) continue;
    const uses = usesOf(tokens, variable).filter((use) => use !== at - 2);
    const isCompiled =
      tokens.is(0, '"use strict"') || uses.some((use) => tokens.are(use - 3, '(', '0', ','));
    if (isCompiled && uses.every((use) => tokens.is(use + 1, '.')))
      imports.set(
        specifier,
        uses.map((use) => tokens.value(use + 2)),
      );
  }
  return imports;
}

/**
 * Handwritten CommonJS gets the mock itself, and a call of a member that it lacks fails with no word
 * of the mock. Where the test cannot see that coming, the file gets a view whose error says so: in a
 * package, and where the mock may have been meant as a factory.
 */
function forCaller(value: Bag, mock: MockEntry, specifier: string, importer: Facts): unknown {
  const isChecked = mock.isOfScope || isInNodeModules(importer.filename);
  const isSuspect =
    (isChecked && !isProxy(value) && isPlainObject(value)) ||
    (!Object.hasOwn(value, 'prototype') && looksLikeFactory(value));
  const called = (isSuspect && importer.ask(calledMembers, 'require').get(specifier)) || [];
  if (!called.some((name) => lacks(value, name))) return value;
  const failing = (name: string) =>
    function (): never {
      throw missError(mock, value, name, importer.filename);
    };
  return createView(value, {
    read: (key) =>
      called.includes(key as string) && lacks(value, key as string)
        ? failing(key as string)
        : value[key],
    write: (key, given) => Reflect.set(value, key, given),
  });
}

/** By specifier, the members that the code calls and never tests for. A module that it hands on has none. */
function calledMembers(tokens: Tokens): Map<string, string[]> {
  const uses = new Map<string, Access[]>();
  for (const at of tokens.findWord('require')) {
    const specifier = literalArgument(tokens, at + 1);
    if (specifier === undefined) continue;
    const accesses = accessesAt(tokens, at, at + 3).flatMap((access) =>
      access.path.length === 0 && access.alias ? accessesThrough(tokens, access.alias) : [access],
    );
    uses.set(specifier, [...(uses.get(specifier) ?? []), ...accesses]);
  }
  const isCall = ({ path, alias }: Access): boolean =>
    alias === undefined
      ? path[1] === '()'
      : path.length === 1 &&
        usesOf(tokens, tokens.value(alias)).every((at) => at === alias || tokens.is(at + 1, '('));
  const onlyCalled = (all: Access[]): string[] =>
    all
      .filter(({ path }) =>
        all.every((other) => isCall(other) || !overlap(other.path, path.slice(0, 1))),
      )
      .flatMap(({ path }) => path.slice(0, 1));
  return new Map([...uses].map(([specifier, all]) => [specifier, onlyCalled(all)]));
}
