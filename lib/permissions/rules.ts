import { Cache } from '../host/caches.js';
import { entriesOf, isException, nameOf, type Names } from '../options/permissions.js';
import type { PermissionList } from '../options/types.js';

/** `some`: the thing is shared out, member by member. */
export type Verdict = 'all' | 'some' | 'none';

/** What one entry says. */
export interface Ruling {
  names: Names;
  allows: boolean;
  /** The exception that this one follows from, where it is not in the list itself. */
  impliedBy?: Names;
}

/** A permission list as a tree of names. The longest entry on a path decides; of two, the later. */
export class Rules {
  #ruling: Ruling | undefined;
  readonly #below = new Map<string, Rules>();

  constructor(rulings: readonly Ruling[] = []) {
    for (const ruling of rulings) this.add(ruling);
  }

  /** The first name of each entry. */
  get heads(): Iterable<string> {
    return this.#below.keys();
  }

  add(ruling: Ruling, depth = 0): void {
    const name = ruling.names[depth];
    if (name === undefined) return void (this.#ruling = ruling);
    if (!this.#below.has(name)) this.#below.set(name, new Rules());
    this.#below.get(name)!.add(ruling, depth + 1);
  }

  /** The longest entry on the path, whatever lies further down. */
  rulingOn(names: Names, depth = 0): Ruling | undefined {
    return this.#below.get(names[depth]!)?.rulingOn(names, depth + 1) ?? this.#ruling;
  }

  /** `byDefault` holds where no entry speaks. */
  allows(names: Names, byDefault = false): boolean {
    return this.rulingOn(names)?.allows ?? byDefault;
  }

  verdict(names: Names, byDefault = false): Verdict {
    const allows = this.allows(names, byDefault);
    return this.hasBelow(names, !allows) ? 'some' : allows ? 'all' : 'none';
  }

  /** Whether an entry for some member of the thing says `allows`. */
  hasBelow(names: Names, allows: boolean, depth = 0): boolean {
    if (depth < names.length)
      return this.#below.get(names[depth]!)?.hasBelow(names, allows, depth + 1) ?? false;
    for (const below of this.#below.values()) {
      if (below.#ruling?.allows === allows || below.hasBelow([], allows)) return true;
    }
    return false;
  }
}

export const rulingsOf = (entries: readonly string[], split: (name: string) => Names): Ruling[] =>
  entries.map((entry) => ({
    names: entry === '*' ? [] : split(nameOf(entry)),
    allows: !isException(entry),
  }));

/** For a key whose default is all: exceptions, and what is won back from them, keep the default. */
export function rulesOverAll(rulings: readonly Ruling[]): Rules {
  const exceptions = new Rules(rulings.filter(({ allows }) => !allows));
  const keepsDefault =
    rulings.length > 0 && rulings.every(({ names }) => exceptions.rulingOn(names));
  return new Rules(keepsDefault ? [{ names: [], allows: true }, ...rulings] : rulings);
}

/** Shares between sandboxes what `compute` makes of a list. The key is the list's content. */
export function perList<T>(
  compute: (entries: readonly string[]) => T,
): (list: PermissionList | undefined) => T {
  const cache = new Cache<T>('rules of a permission list');
  const byContent = (entries: readonly string[]): T => {
    const key = entries.join('\0');
    return cache.get(key) ?? cache.set(key, compute(entries), 500 * entries.length);
  };
  // A frozen list, as a preset's is, has the same content for good.
  const frozen = new WeakMap<readonly string[], T>();
  return (list) => {
    const entries = entriesOf(list);
    if (!Object.isFrozen(entries)) return byContent(entries);
    if (!frozen.has(entries)) frozen.set(entries, byContent(entries));
    return frozen.get(entries)!;
  };
}

export const memberPath = (name: string): Names => name.split('.');

export const wholeName = (name: string): Names => [name];
