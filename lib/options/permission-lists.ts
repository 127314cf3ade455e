/** Reads the entries of a `PermissionList`. */
import type { PermissionList } from './types.js';

export const isException = (entry: string): boolean => entry.startsWith('!');

export const nameOf = (entry: string): string => (isException(entry) ? entry.slice(1) : entry);

export const entriesOf = (list: PermissionList | undefined): readonly string[] =>
  typeof list === 'string' ? [list] : (list ?? []);

/** The entries that name something. */
export const namedIn = (list: PermissionList | undefined): string[] =>
  entriesOf(list).filter((entry) => entry !== '*');

/** A thing, from the outside in: `['fs', 'promises', 'readFile']`, or the segments of a path. */
export type Names = readonly string[];
