/** Checks `permissions`. An entry that names nothing would change the rights in silence. */
import { optionError } from '../errors.js';
import { hostGlobal } from '../host/captured.js';
import { hostProcess, isBuiltin, NodeModule } from '../host/node-internals.js';
import { didYouMean } from '../near-misses.js';
import * as is from '../options/check.js';
import type { PermissionList, Permissions } from '../options/types.js';
import { hostBuiltin } from '../realm/containment.js';
import { isObject, memberNames, type Bag } from '../values.js';
import { isException, nameOf } from './rules.js';

/** What only some lines of Node have, or only some processes. One list must serve on all of them. */
const SOMETIMES_ABSENT = new Set(
  `sqlite quic WebSocket EventSource CloseEvent navigator Navigator localStorage sessionStorage
  http.WebSocket dns.resolveTlsa process.execve process.send process.channel process.connected process.disconnect
  process.mainModule process.exitCode`.split(/\s+/),
);

const list = is.expecting(
  "an array of names, or '*'",
  (value) =>
    value === '*' ||
    (Array.isArray(value) &&
      value.every((entry) => typeof entry === 'string' && nameOf(entry) !== '' && entry !== '!*')),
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

export const entriesOf = (given: PermissionList | undefined): string[] =>
  typeof given === 'object' ? given.filter((entry) => entry !== '*') : [];

/** Returns a copy whose `files` are absolute. `base` is the file that they are relative to. */
export function checkPermissions(given: Permissions, base: string): Permissions {
  const permissions = is.checkOptions(given, CHECKS, { label: 'permissions' });
  for (const entry of entriesOf(permissions.builtins)) checkBuiltin(entry);
  for (const entry of entriesOf(permissions.process)) {
    checkMembers('process', entry, hostProcess, nameOf(entry).split('.'), 'process.');
  }
  for (const entry of entriesOf(permissions.packages)) {
    if (/^(?:@[^/*]+\/)?[^./@*][^/*]*$/.test(nameOf(entry))) continue;
    throw badEntry('packages', entry, 'is no package name. Paths belong in "permissions.files".');
  }
  if (typeof permissions.files === 'object') {
    permissions.files = permissions.files.map((entry) =>
      entry === '*' ? entry : (isException(entry) ? '!' : '') + is.toPath(nameOf(entry), base),
    );
  }
  return permissions;
}

/** Apart from the rest, because an injected global is known only once options are merged. */
export function checkGlobals(
  { globals }: Permissions,
  injected: ReadonlyMap<string, unknown>,
): void {
  for (const entry of entriesOf(globals)) {
    const names = nameOf(entry).split('.');
    if (!injected.has(names[0]!)) checkMembers('globals', entry, hostGlobal, names, '');
  }
}

function checkBuiltin(entry: string): void {
  const [name = '', ...members] = nameOf(entry)
    .replace(/^node:/, '')
    .split('.');
  if (isBuiltin(`node:${name}`)) {
    if (members.length > 0) checkMembers('builtins', entry, hostBuiltin(name), members, `${name}.`);
  } else if (!SOMETIMES_ABSENT.has(name)) {
    throw badEntry(
      'builtins',
      entry,
      `names no builtin module.${didYouMean(name, NodeModule.builtinModules)}`,
    );
  }
}

function checkMembers(
  key: string,
  entry: string,
  owner: unknown,
  [name, ...rest]: string[],
  prefix: string,
): void {
  if (name === undefined || SOMETIMES_ABSENT.has(prefix + name)) return;
  if (prefix === 'process.env.')
    throw badEntry(key, entry, 'names a variable. Put it in "permissions.env".');
  if (!isObject(owner) || !(name in owner)) {
    const what = prefix ? `member of ${prefix.slice(0, -1)}` : 'global';
    const shown = key === 'process' ? prefix.slice('process.'.length) : prefix;
    const names = isObject(owner) ? memberNames(owner).map((member) => shown + member) : [];
    throw badEntry(key, entry, `names no ${what}.${didYouMean(shown + name, names)}`);
  }
  if (rest.length > 0) checkMembers(key, entry, (owner as Bag)[name], rest, `${prefix}${name}.`);
}

export const badEntry = (key: string, entry: string, problem: string): Error =>
  optionError(`The entry '${entry}' in "permissions.${key}" ${problem}`);
