/** Every cache in memory. What depends only on files is kept for the process, within one budget. */

export const MIB = 1024 * 1024;

const BUDGET = 768 * MIB;

/** Each cache's limit in bytes. It is lower where the keys are text that a test can make up. */
const CACHES = {
  'versions of files': BUDGET,
  'texts of files': BUDGET,
  'results that depend on files': BUDGET,
  'parsed package.json files': BUDGET,
  'node_modules folders of a folder': BUDGET,
  'module.paths of files': BUDGET,
  'packages of files': BUDGET,
  'files that packages can reach': BUDGET,
  'links among packages': BUDGET,
  'package names that a permission may list': BUDGET,
  'fresh modules that a test does not import': BUDGET,
  'facts about texts': BUDGET,
  'inputs of the transformers': BUDGET,
  'outputs of built-in transformers': BUDGET,
  'outputs of require hooks': BUDGET,
  'syntax trees for decorator metadata': BUDGET,
  'large JSON modules': BUDGET,
  'scripts of files': BUDGET,
  'scripts of evaluated code': 16 * MIB,
  'maps of dropped scripts': 4 * MIB,
  templates: 16 * MIB,
  'rules of a permission list': MIB,
};

interface Entry<V> {
  value: V;
  bytes: number;
}

/** For each cache that has been made, the function that ages it. */
const all: (() => () => void)[] = [];

/** What the recent generations of all caches hold. */
let recentTotal = 0;

/**
 * A map that forgets what has gone unused. It keeps two generations, and drops the older one whole
 * when the recent ones fill half of the budget, so that a hit on a recent entry costs one lookup.
 */
export class Cache<V> {
  readonly limit: number;
  #recent = new Map<string, Entry<V>>();
  #older = new Map<string, Entry<V>>();
  #recentBytes = 0;

  constructor(
    name: keyof typeof CACHES,
    readonly onForget?: (value: V) => void,
  ) {
    this.limit = CACHES[name];
    all.push(() => this.#age());
  }

  get(key: string): V | undefined {
    const recent = this.#recent.get(key);
    if (recent) return recent.value;
    const older = this.#older.get(key);
    if (!older) return undefined;
    this.#older.delete(key);
    this.#add(key, older);
    return older.value;
  }

  /** `bytes` is what the value holds. The key and the bookkeeping are added here. */
  set(key: string, value: V, bytes: number): V {
    const replaced = this.#recent.get(key) ?? this.#older.get(key);
    if (this.#recent.delete(key)) this.#count(-replaced!.bytes);
    this.#older.delete(key);
    if (replaced && replaced.value !== value) this.onForget?.(replaced.value);
    this.#add(key, { value, bytes: bytes + 2 * key.length + 200 });
    return value;
  }

  #add(key: string, entry: Entry<V>): void {
    const isOverBudget = recentTotal + entry.bytes > BUDGET / 2;
    const isOverLimit = this.#recentBytes + entry.bytes > this.limit / 2;
    // `onForget` may add to another cache, so it is called only once all have aged.
    const reports = isOverBudget
      ? all.map((age) => age())
      : isOverLimit
        ? [this.#age()]
        : undefined;
    this.#recent.set(key, entry);
    this.#count(entry.bytes);
    reports?.forEach((report) => report());
  }

  /** Returns the function that tells `onForget` of what was dropped. */
  #age(): () => void {
    const dropped = this.#older;
    [this.#older, this.#recent] = [this.#recent, new Map<string, Entry<V>>()];
    this.#count(-this.#recentBytes);
    return () => this.onForget && dropped.forEach(({ value }) => this.onForget!(value));
  }

  #count(bytes: number): void {
    this.#recentBytes += bytes;
    recentTotal += bytes;
  }
}
