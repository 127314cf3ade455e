/** The `exports` and `imports` maps of a `package.json`, after Node's resolution algorithm. */
import type { Files } from '../files/files.js';
import type { Manifest } from '../files/manifest.js';
import { pathToFileURL } from '../host/captured.js';
import { flags, nodeTraits } from '../host/node-internals.js';
import { codeOf, nodeError } from '../support/errors.js';
import { isObject, type Bag } from '../support/values.js';
import type { Mode } from './specifiers.js';

/** One run of a resolution algorithm: where it looks, by which conditions, and whether it warns. */
export interface Search {
  files: Files;
  /** The conditions that a `resolve` hook has passed in place of the usual ones. */
  conditions?: readonly string[] | undefined;
  /** Set only for a search that Node would make. The extra searches for TypeScript do not warn. */
  warnsFor?: { importer: string | undefined };
}

/** The conditions of `exports` and `imports` maps, as Node gives them to a hook. */
export const conditionsFor = (mode: Mode): string[] => [
  mode,
  ...flags.conditions.filter((condition) => condition !== 'default'),
];

const holds = (condition: string, mode: Mode, { conditions }: Search): boolean =>
  condition === 'default' || (conditions ?? conditionsFor(mode)).includes(condition);

const warned = new Set<unknown>();

/**
 * Emits Node's warning for a deprecated form in a `package.json`. Resolutions are cached, so each
 * request warns once, as in Node. Requests with the same `onceFor` share one warning.
 */
export function deprecate(
  { warnsFor }: Search,
  code: string,
  message: (importedFrom: string) => string,
  onceFor?: string,
): void {
  if (!warnsFor || warned.has(onceFor)) return;
  if (onceFor !== undefined) warned.add(onceFor);
  const from = warnsFor.importer ? ` imported from ${warnsFor.importer}` : '';
  process.emitWarning(message(from), 'DeprecationWarning', code);
}

interface Lookup {
  search: Search;
  manifest: Manifest;
  mode: Mode;
  /** Present for `imports`, whose targets may be other packages. */
  resolvePackage?: (specifier: string) => URL;
}

/** A request and the key of the map that it matched. */
interface Entry extends Lookup {
  request: string;
  key: string;
  /** What the `*` of the key stands for. */
  match: string | undefined;
}

export function resolveExports(
  search: Search,
  manifest: Manifest,
  subpath: string,
  mode: Mode,
): URL {
  const url = lookUp(bySubpath(manifest), subpath, { search, manifest, mode });
  if (url) return url;
  const what = subpath === '.' ? 'No "exports" main defined' : `Package subpath '${subpath}'`;
  const rest = subpath === '.' ? '' : ' is not defined by "exports"';
  throw nodeError(Error, 'ERR_PACKAGE_PATH_NOT_EXPORTED', `${what}${rest} in ${manifest.filename}`);
}

export function resolveImports(
  search: Search,
  manifest: Manifest | undefined,
  name: string,
  mode: Mode,
  resolvePackage: (specifier: string) => URL,
): URL {
  const isValid =
    name !== '#' && !name.endsWith('/') && (nodeTraits.hasSlashImports || !name.startsWith('#/'));
  const url =
    isValid &&
    isObject(manifest?.imports) &&
    lookUp(manifest.imports, name, { search, manifest, mode, resolvePackage });
  if (url) return url;
  if (!isValid) {
    const message = `Invalid module "${name}" is not a valid internal imports specifier name`;
    throw nodeError(TypeError, 'ERR_INVALID_MODULE_SPECIFIER', message);
  }
  const where = manifest ? ` in package ${manifest.filename}` : '';
  const message = `Package import specifier "${name}" is not defined${where}`;
  throw nodeError(TypeError, 'ERR_PACKAGE_IMPORT_NOT_DEFINED', message);
}

/** `exports` in its long form: a string, a list or conditions alone stand for the subpath `.`. */
function bySubpath(manifest: Manifest): Bag {
  const { exports } = manifest;
  if (typeof exports === 'string' || Array.isArray(exports)) return { '.': exports };
  if (!isObject(exports)) return {};
  const keys = Object.keys(exports);
  const subpaths = keys.filter((key) => key.startsWith('.')).length;
  if (subpaths === keys.length) return exports;
  if (subpaths === 0) return { '.': exports };
  throw invalidConfig(
    manifest,
    `"exports" cannot contain some keys starting with '.' and some not. The exports object must either be an object of package subpath keys or an object of main entry condition name keys only`,
  );
}

function lookUp(map: Bag, request: string, lookup: Lookup): URL | null | undefined {
  if (Object.hasOwn(map, request) && !request.includes('*') && !request.endsWith('/')) {
    return follow(map[request], { ...lookup, request, key: request, match: undefined });
  }
  const [best] = Object.keys(map)
    .map((key) => ({ key, parts: key.split('*') as [string, string] }))
    .filter(({ key, parts }) => parts.length === 2 && request.length >= key.length)
    .filter(({ parts }) => request.startsWith(parts[0]) && request.endsWith(parts[1]))
    .sort((a, b) => b.parts[0].length - a.parts[0].length || b.key.length - a.key.length);
  if (!best) return undefined;
  if (request.endsWith('/')) {
    deprecate(
      lookup.search,
      'DEP0155',
      (from) =>
        `Use of deprecated trailing slash pattern mapping "${request}" in the "exports" field module resolution of the package at ${lookup.manifest.filename}${from}. Mapping specifiers ending in "/" is no longer supported.`,
      lookup.manifest.filename + request,
    );
  }
  const match = request.slice(best.parts[0].length, request.length - best.parts[1].length);
  return follow(map[best.key], { ...lookup, request, key: best.key, match });
}

/** `null` means that the package hides the request, `undefined` that no condition applies. */
function follow(target: unknown, entry: Entry): URL | null | undefined {
  if (target === null) return null;
  if (typeof target === 'string') return followString(target, entry);
  if (Array.isArray(target)) return followFirstValid(target, entry);
  if (!isObject(target)) throw invalidTarget(target, entry);

  const conditions = Object.keys(target);
  if (conditions.some((condition) => /^(?:0|[1-9]\d*)$/.test(condition))) {
    throw invalidConfig(entry.manifest, '"exports" cannot contain numeric property keys');
  }
  for (const condition of conditions) {
    if (!holds(condition, entry.mode, entry.search)) continue;
    const url = follow(target[condition], entry);
    if (url !== undefined) return url;
  }
  return undefined;
}

function followFirstValid(targets: unknown[], entry: Entry): URL | null | undefined {
  let failure: unknown = targets.length === 0 ? null : undefined;
  for (const target of targets) {
    try {
      const url = follow(target, entry);
      if (url) return url;
      if (url === null) failure = null;
    } catch (error) {
      if (codeOf(error) !== 'ERR_INVALID_PACKAGE_TARGET') throw error;
      failure = error;
    }
  }
  if (failure === null || failure === undefined) return failure;
  throw failure;
}

function followString(target: string, entry: Entry): URL {
  const { manifest, resolvePackage, request, key, match } = entry;
  const expanded = match === undefined ? target : target.split('*').join(match);
  if (!target.startsWith('./')) {
    if (!resolvePackage || /^(?:\.\.)?\//.test(target) || URL.canParse(target)) {
      throw invalidTarget(target, entry);
    }
    return resolvePackage(expanded);
  }
  if (leavesPackage(target.slice(2))) throw invalidTarget(target, entry);
  warnOfEmptySegment(target.slice(2), expanded, expanded, entry);
  if (match !== undefined) {
    if (leavesPackage(match)) {
      const message = `Invalid module "${request}" request is not a valid match in pattern "${key}" for the "${fieldOf(entry)}" resolution of ${manifest.filename}`;
      throw nodeError(TypeError, 'ERR_INVALID_MODULE_SPECIFIER', message);
    }
    warnOfEmptySegment(match, request, expanded, entry);
  }
  return new URL(expanded, pathToFileURL(manifest.filename));
}

const fieldOf = ({ resolvePackage }: Lookup): string => (resolvePackage ? 'imports' : 'exports');

/** Checks `part` for an empty segment. `whole`, which contains it, decides the wording. */
function warnOfEmptySegment(part: string, whole: string, target: string, entry: Entry): void {
  const { manifest, request, key } = entry;
  if (!part.split(/[/\\]/).includes('') || request.endsWith('/')) return;
  const form = /[/\\]{2}/.test(whole) ? 'double slash' : 'leading or trailing slash matching';
  const matched = request === key ? '' : `matched to "${key}" `;
  deprecate(
    entry.search,
    'DEP0166',
    (from) =>
      `Use of deprecated ${form} resolving "${target}" for module request "${request}" ${matched}in the "${fieldOf(entry)}" field module resolution of the package at ${manifest.filename}${from}.`,
  );
}

function leavesPackage(subpath: string): boolean {
  const plain = (segment: string): string =>
    segment.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return subpath.split(/[/\\]/).some((segment) => /^(?:\.\.?|node_modules)$/i.test(plain(segment)));
}

function invalidTarget(target: unknown, entry: Entry): Error {
  const { manifest, resolvePackage, key } = entry;
  const text = String(target);
  const what =
    key === '.'
      ? `main target ${JSON.stringify(text)} defined`
      : `target ${JSON.stringify(text)} defined for '${key}'`;
  const advice = resolvePackage || /^(?:\.\/|$)/.test(text) ? '' : '; targets must start with "./"';
  const message = `Invalid "${fieldOf(entry)}" ${what} in the package config ${manifest.filename}${advice}`;
  return nodeError(Error, 'ERR_INVALID_PACKAGE_TARGET', message);
}

const invalidConfig = ({ filename }: Manifest, reason: string): Error =>
  nodeError(Error, 'ERR_INVALID_PACKAGE_CONFIG', `Invalid package config ${filename}. ${reason}.`);
