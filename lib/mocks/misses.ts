/** What to say where code asks a mock for something that it lacks. */
import { callingFile } from '../host/caller.js';
import { standIn } from '../permissions/stand-in.js';
import type { Request } from '../resolve/specifiers.js';
import { gloveboxError } from '../support/errors.js';
import { intendedKeys } from '../support/members.js';
import { didYouMean } from '../support/near-misses.js';
import { isObject, type Bag } from '../support/values.js';
import type { MockMatch } from './lookup.js';

export const lacks = (value: unknown, name: string): boolean =>
  !isObject(value) || (!(name in value) && value[name] === undefined);

/** One sentence or two. `name` is that of an import, `default` included. */
export function describeMiss(key: string, value: unknown, name: string): string {
  const names = isObject(value) ? intendedKeys(value).filter((own) => typeof own === 'string') : [];
  const listing = names.length > 0 ? ` It has: ${names.slice(0, 10).join(', ')}.` : '';
  if (name === 'default') {
    return `The mock for '${key}' is no function and has no 'default'.${listing} Write { default: … }.`;
  }
  return `The mock for '${key}' has no '${name}'.${didYouMean(name, names) || listing}`;
}

/** Without `importer`, the file that is running takes the blame. */
export function missError(key: string, value: unknown, name: string, importer?: string): Error {
  const use = name === 'default' ? 'calls its default import' : `uses '${name}'`;
  const message = `${describeMiss(key, value, name)} ${importer ?? callingFile(undefined)} ${use}.`;
  return gloveboxError('ERR_GLOVEBOX_MOCK', message);
}

/** The member of a builtin's mock that answers a subpath. If it has none, the first use throws. */
export function subpathOf(value: unknown, { mock, member }: MockMatch, request: Request): unknown {
  const owner = isObject(value) && lacks(value, member!) ? value.default : value;
  if (!lacks(owner, member!)) return (owner as Bag)[member!];
  const { importer, specifier } = request;
  const message =
    `${describeMiss(mock.key, value, member!)} ${importer} uses '${specifier}', which that member ` +
    `answers. Add it, or mock '${specifier}' too: mock.partial({}) keeps the real one.`;
  return standIn({ error: () => gloveboxError('ERR_GLOVEBOX_MOCK', message) });
}
