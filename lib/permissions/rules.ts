import { Cache } from '../host/caches.js';
import { entriesOf, isException, nameOf, type Names } from '../options/permissions.js';
import type { PermissionList } from '../options/types.js';
import { memoize } from '../support/values.js';

/** `some` means that the rules differ from member to member. */
export type Verdict = 'all' | 'some' | 'none';

/** One entry of a permission list, parsed. */
interface Ruling {
  names: Names;
  allows: boolean;
  /** For a ruling that is not in the list itself, the exception that implies it. */
  impliedBy?: Names;
}

/** A permission list as a tree of names. The longest matching entry wins, then the later one. */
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

  /** The longest entry that matches the path. Entries for its members are ignored. */
  rulingOn(names: Names, depth = 0): Ruling | undefined {
    return this.#below.get(names[depth]!)?.rulingOn(names, depth + 1) ?? this.#ruling;
  }

  /** `byDefault` is the result where no entry matches. */
  allows(names: Names, byDefault = false): boolean {
    return this.rulingOn(names)?.allows ?? byDefault;
  }

  verdict(names: Names): Verdict {
    const allows = this.allows(names);
    return this.hasBelow(names, !allows) ? 'some' : allows ? 'all' : 'none';
  }

  /** Whether the entry for some member below the path has this value of `allows`. */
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

/**
 * For a permission that allows all by default. The default stays if the list has only exceptions,
 * and entries that allow part of an exception again.
 */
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
  const byIdentity = memoize(byContent);
  return (list) => {
    const entries = entriesOf(list);
    return Object.isFrozen(entries) ? byIdentity(entries) : byContent(entries);
  };
}

export const memberPath = (name: string): Names => name.split('.');

export const wholeName = (name: string): Names => [name];
