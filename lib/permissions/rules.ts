import type { PermissionList } from '../options/types.js';

/** `some`: the thing itself is shared out, member by member. */
export type Verdict = 'all' | 'some' | 'none';

/**
 * A permission list as a tree of names: `fs`, `fs/promises` and `fs.promises.readFile` are paths
 * in it. The longest entry on a path decides, and where two are equal, the `!` wins.
 */
export class Rules {
  #allows: boolean | undefined;
  readonly #below = new Map<string, Rules>();

  static from(
    list: PermissionList | undefined,
    byDefault: boolean,
    split: (name: string) => string[],
  ): Rules {
    const root = new Rules();
    const entries = list === undefined ? [] : typeof list === 'string' ? [list] : list;
    // A list that names nothing to allow only takes away from the default.
    if (byDefault && (list === undefined || (entries.length > 0 && entries.every(isException))))
      root.#allows = true;
    for (const entry of entries) {
      if (entry === '*') root.#allows = true;
      else root.add(split(nameOf(entry)), !isException(entry));
    }
    return root;
  }

  add(names: readonly string[], allows: boolean): void {
    const [name, ...rest] = names;
    if (name === undefined) {
      this.#allows = allows && this.#allows !== false;
      return;
    }
    if (!this.#below.has(name)) this.#below.set(name, new Rules());
    this.#below.get(name)!.add(rest, allows);
  }

  /** `inherited` holds where no entry speaks. */
  verdict(names: readonly string[], inherited = false, depth = 0): Verdict {
    const allows = this.#allows ?? inherited;
    if (depth === names.length) return this.#has(!allows) ? 'some' : allows ? 'all' : 'none';
    const below = this.#below.get(names[depth]!);
    return below ? below.verdict(names, allows, depth + 1) : allows ? 'all' : 'none';
  }

  /** What the longest entry on the path says, whatever lies further down. */
  allows(names: readonly string[]): boolean {
    return this.verdict([...names, '']) === 'all';
  }

  /** Whether an entry names exactly this path, with a `!`. */
  excludes(names: readonly string[]): boolean {
    const [name, ...rest] = names;
    return name === undefined
      ? this.#allows === false
      : (this.#below.get(name)?.excludes(rest) ?? false);
  }

  #has(allows: boolean): boolean {
    return [...this.#below.values()].some(
      (below) => below.#allows === allows || below.#has(allows),
    );
  }
}

export const isException = (entry: string): boolean => entry.startsWith('!');

export const nameOf = (entry: string): string => entry.replace(/^!/, '');

/** Old names of a builtin, and the internal parts that Node still lets code load. */
const BUILTIN_ALIASES: [RegExp, string][] = [
  [/^sys\b/, 'util'],
  [/^_(http|tls|stream)_\w+/, '$1'],
];

export const builtinPath = (name: string): string[] =>
  BUILTIN_ALIASES.reduce(
    (text, [old, current]) => text.replace(old, current),
    name.replace(/^node:/, ''),
  ).split(/[./]/);

export const memberPath = (name: string): string[] => name.split('.');

export const wholeName = (name: string): string[] => [name];
