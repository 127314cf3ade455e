/** The `exports` and `imports` maps of a `package.json`, after Node's resolution algorithm. */
import type { Manifest } from '../files/manifest.js';
import { pathToFileURL } from '../host/captured.js';
import { userConditions } from '../host/node-internals.js';
import { codeOf, nodeError } from '../support/errors.js';
import { isObject, type Bag } from '../support/values.js';
import type { Mode } from './specifiers.js';

const SHARED_CONDITIONS = ['default', 'node', 'node-addons', 'module-sync', ...userConditions];

interface Lookup {
  manifest: Manifest;
  mode: Mode;
  /** Present for `imports`, whose targets may be other packages. */
  resolvePackage?: (specifier: string) => URL;
}

export function resolveExports(manifest: Manifest, subpath: string, mode: Mode): URL {
  const url = lookUp(bySubpath(manifest), subpath, { manifest, mode });
  if (url) return url;
  const what = subpath === '.' ? 'No "exports" main defined' : `Package subpath '${subpath}'`;
  const rest = subpath === '.' ? '' : ' is not defined by "exports"';
  throw nodeError(Error, 'ERR_PACKAGE_PATH_NOT_EXPORTED', `${what}${rest} in ${manifest.filename}`);
}

export function resolveImports(
  manifest: Manifest | undefined,
  name: string,
  mode: Mode,
  resolvePackage: (specifier: string) => URL,
): URL {
  const url =
    isObject(manifest?.imports) &&
    lookUp(manifest.imports, name, { manifest, mode, resolvePackage });
  if (url) return url;
  if (name === '#' || name.startsWith('#/') || name.endsWith('/')) {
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
  throw invalidConfig(manifest, '"exports" mixes subpaths, which start with ".", and conditions');
}

function lookUp(map: Bag, request: string, lookup: Lookup): URL | null | undefined {
  if (Object.hasOwn(map, request) && !request.includes('*') && !request.endsWith('/')) {
    return follow(map[request], undefined, lookup);
  }
  const [best] = Object.keys(map)
    .map((key) => ({ key, parts: key.split('*') as [string, string] }))
    .filter(({ key, parts }) => parts.length === 2 && request.length >= key.length)
    .filter(({ parts }) => request.startsWith(parts[0]) && request.endsWith(parts[1]))
    .sort((a, b) => b.parts[0].length - a.parts[0].length || b.key.length - a.key.length);
  if (!best) return undefined;
  const match = request.slice(best.parts[0].length, request.length - best.parts[1].length);
  return follow(map[best.key], match, lookup);
}

/** `null` means that the package hides the request, `undefined` that no condition applies. */
function follow(
  target: unknown,
  match: string | undefined,
  lookup: Lookup,
): URL | null | undefined {
  if (target === null) return null;
  if (typeof target === 'string') return followString(target, match, lookup);
  if (Array.isArray(target)) return followFirstValid(target, match, lookup);
  if (!isObject(target)) throw invalidTarget(target, lookup);

  const conditions = Object.keys(target);
  if (conditions.some((condition) => /^(?:0|[1-9]\d*)$/.test(condition))) {
    throw invalidConfig(lookup.manifest, '"exports" cannot contain numeric property keys');
  }
  for (const condition of conditions) {
    if (condition !== lookup.mode && !SHARED_CONDITIONS.includes(condition)) continue;
    const url = follow(target[condition], match, lookup);
    if (url !== undefined) return url;
  }
  return undefined;
}

function followFirstValid(
  targets: unknown[],
  match: string | undefined,
  lookup: Lookup,
): URL | null | undefined {
  let failure: unknown = targets.length === 0 ? null : undefined;
  for (const target of targets) {
    try {
      const url = follow(target, match, lookup);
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

function followString(target: string, match: string | undefined, lookup: Lookup): URL {
  const expanded = match === undefined ? target : target.split('*').join(match);
  if (!target.startsWith('./')) {
    if (!lookup.resolvePackage || /^(?:\.\.)?\//.test(target) || URL.canParse(target)) {
      throw invalidTarget(target, lookup);
    }
    return lookup.resolvePackage(expanded);
  }
  if (leavesPackage(target.slice(2))) throw invalidTarget(target, lookup);
  if (match !== undefined && leavesPackage(match)) {
    const message = `Invalid module "${match}" is not a valid match for a pattern in ${lookup.manifest.filename}`;
    throw nodeError(TypeError, 'ERR_INVALID_MODULE_SPECIFIER', message);
  }
  return new URL(expanded, pathToFileURL(lookup.manifest.filename));
}

function leavesPackage(subpath: string): boolean {
  const plain = subpath.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return plain.split(/[/\\]/).some((segment) => /^(?:\.\.?|node_modules)$/i.test(segment));
}

function invalidTarget(target: unknown, { manifest, resolvePackage }: Lookup): Error {
  const field = resolvePackage ? 'imports' : 'exports';
  const message = `Invalid "${field}" target ${JSON.stringify(target)} defined in the package config ${manifest.filename}`;
  return nodeError(Error, 'ERR_INVALID_PACKAGE_TARGET', message);
}

const invalidConfig = ({ filename }: Manifest, reason: string): Error =>
  nodeError(Error, 'ERR_INVALID_PACKAGE_CONFIG', `Invalid package config ${filename}. ${reason}.`);
