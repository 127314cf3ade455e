/** Reads and checks `permissions`. A misspelled entry would silently change what is allowed. */
import { hostGlobal } from '../host/captured.js';
import {
  hostBuiltin,
  hostProcess,
  isBuiltin,
  mainGlobal,
  NodeModule,
} from '../host/node-internals.js';
import { optionError } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';
import { isObject, memberNames, type Bag } from '../support/values.js';
import * as is from './check.js';
import { presets } from './presets.js';
import type { PermissionList, Permissions } from './types.js';

export const isException = (entry: string): boolean => entry.startsWith('!');

export const nameOf = (entry: string): string => (isException(entry) ? entry.slice(1) : entry);

export const entriesOf = (list: PermissionList | undefined): readonly string[] =>
  typeof list === 'string' ? [list] : (list ?? []);

/** The entries other than `'*'`. */
export const namedIn = (list: PermissionList | undefined): string[] =>
  entriesOf(list).filter((entry) => entry !== '*');

/** A path, outermost name first: `['fs', 'promises', 'readFile']`, or a file path's segments. */
export type Names = readonly string[];

const LISTS = ['builtins', 'globals', 'process', 'env', 'packages', 'files'] as const;

/** Names that only some Node versions or processes have. One list must be valid in all of them. */
const SOMETIMES_ABSENT = new Set([
  ...`sqlite ffi fs.glob fs.globSync fs/promises.glob process.execve process.send process.channel
  process.connected process.disconnect process.mainModule gc CloseEvent ErrorEvent URLPattern
  navigator Navigator localStorage sessionStorage Storage Iterator Float16Array Temporal
  SuppressedError DisposableStack AsyncDisposableStack QuotaExceededError`.split(/\s+/),
  ...[...presets.basic.globals, ...presets.offline.globals].map(nameOf),
]);

/** Entries of `builtins` known to be valid. Checking the preset's would load a dozen modules. */
const knownBuiltins = new Set(presets.offline.builtins.map(nameOf));

/** The presets' lists are frozen and valid. Checking and copying them would slow each load. */
const PRESET_LISTS = new Set<unknown>(
  Object.values(presets)
    .flatMap((preset) => Object.values(preset))
    .filter(Array.isArray),
);

const list = is.expecting(
  "an array of names, or '*'",
  (value) =>
    value === '*' ||
    PRESET_LISTS.has(value) ||
    (Array.isArray(value) &&
      [...value].every((entry) => typeof entry === 'string' && !/^!?$|^![!*]|\0/.test(entry))),
);

const CHECKS: Record<keyof Permissions, is.Check> = {
  builtins: list,
  globals: list,
  process: list,
  env: list,
  packages: list,
  files: list,
  json: is.flag,
  eval: is.flag,
  addons: is.flag,
  parent: is.flag,
  check: is.callback,
  onDenied: is.oneOf('throw', 'defer'),
};

export const badEntry = (key: string, entry: string, problem: string): Error =>
  optionError(`The entry '${entry}' in "permissions.${key}" ${problem}`);

/**
 * Returns a copy, which later changes to the caller's arrays do not affect. The paths in `files`
 * are made absolute, relative to the file `base`.
 */
export function checkPermissions(given: Permissions, base: string): Permissions {
  const permissions = is.checkOptions(given, CHECKS, { label: 'permissions' });
  for (const key of LISTS) {
    const entries = permissions[key];
    if (typeof entries === 'object' && !PRESET_LISTS.has(entries)) permissions[key] = [...entries];
  }
  if (permissions.builtins !== presets.offline.builtins)
    for (const entry of namedIn(permissions.builtins)) checkBuiltin(entry);
  for (const entry of namedIn(permissions.process))
    checkMembers('process', entry, hostProcess, ['process', ...nameOf(entry).split('.')], 1);
  for (const entry of namedIn(permissions.env)) {
    if (/[*=\s]|^!?process\.env\./.test(entry))
      throw badEntry('env', entry, 'is no name of a variable. List each one by its own name.');
  }
  for (const entry of namedIn(permissions.packages)) checkPackageName(entry);
  if (typeof permissions.files === 'object') {
    permissions.files = permissions.files.map((entry) =>
      entry === '*' ? entry : (isException(entry) ? '!' : '') + is.toPath(nameOf(entry), base),
    );
  }
  return permissions;
}

/** Runs after `checkPermissions`, as injected globals are known only once options are merged. */
export function checkGlobals(
  { globals }: Permissions,
  injected: ReadonlyMap<string, unknown>,
): void {
  for (const entry of namedIn(globals)) {
    const names = nameOf(entry).split('.');
    if (injected.has(names[0]!)) continue;
    const direct = entry.replace(/^(!?)global(?:This)?\./, '$1');
    if (direct !== entry)
      throw badEntry('globals', entry, `is a global itself. Write '${direct}'.`);
    // A runner's imitation of a browser lacks some of Node's globals.
    checkMembers('globals', entry, names[0]! in hostGlobal ? hostGlobal : mainGlobal, names, 0);
  }
}

function checkBuiltin(entry: string): void {
  if (knownBuiltins.has(nameOf(entry))) return;
  const names = nameOf(entry)
    .replace(/^node:/, '')
    .split('.');
  const name = names[0]!;
  if (isBuiltin(`node:${name}`)) {
    if (names.length > 1) checkMembers('builtins', entry, hostBuiltin(name), names, 1);
  } else if (!SOMETIMES_ABSENT.has(name)) {
    const hint = didYouMean(name, NodeModule.builtinModules);
    throw badEntry('builtins', entry, `names no builtin module.${hint}`);
  }
  knownBuiltins.add(nameOf(entry));
}

function checkPackageName(entry: string): void {
  if (!/^(?:@[^/*\s]+\/)?[^./@*\s][^/*:\s]*$/.test(nameOf(entry))) {
    const advice = 'Paths belong in "permissions.files", and builtins in "permissions.builtins".';
    throw badEntry('packages', entry, `is no package name. ${advice}`);
  }
}

/** `owner` is the value at the first `depth` names. */
function checkMembers(
  key: string,
  entry: string,
  owner: unknown,
  names: Names,
  depth: number,
): void {
  const name = names[depth];
  if (name === undefined) return;
  const path = names.slice(0, depth).join('.');
  if (path === 'process.env')
    throw badEntry(key, entry, 'names a variable. Put it in "permissions.env".');
  if (!isObject(owner) || !(name in owner)) {
    if (SOMETIMES_ABSENT.has(names.slice(0, depth + 1).join('.'))) return;
    const prefix = names.slice(key === 'process' ? 1 : 0, depth);
    const asWritten = (member: string): string => [...prefix, member].join('.');
    const hint = didYouMean(name, isObject(owner) ? memberNames(owner) : [])
      // Suggestions are found by member name, but shown as whole entries.
      .replace(/'([^']+)'/g, (_match, member: string) => `'${asWritten(member)}'`);
    throw badEntry(key, entry, `names no ${path ? `member of ${path}` : 'global'}.${hint}`);
  }
  if (name === 'prototype') checkMethod(key, entry, owner.prototype as Bag, names.slice(depth + 1));
  if (depth + 1 < names.length) checkMembers(key, entry, owner[name], names, depth + 1);
}

/** Only a builtin's methods can have rules: no guard sees the instances that literals make. */
function checkMethod(key: string, entry: string, prototype: Bag, [name, ...rest]: Names): void {
  const isMethod = (): boolean => {
    try {
      return !(name! in prototype) || typeof prototype[name!] === 'function';
    } catch {
      return false;
    }
  };
  if (key === 'builtins' && name !== undefined && rest.length === 0 && isMethod()) return;
  const example = "'net.Socket.prototype.connect'";
  const rule = `Only "permissions.builtins" can, to name one method, such as ${example}.`;
  throw badEntry(key, entry, `looks into a prototype. ${rule}`);
}
