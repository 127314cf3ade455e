export const MIB = 1024 * 1024;

interface Entry<V> {
  value: V;
  bytes: number;
}

/**
 * A map that forgets what has gone unused once it holds `limit` bytes. It keeps two generations
 * and drops the older one whole, so that a hit on a recent entry costs one lookup.
 */
export class BoundedCache<V> {
  #recent = new Map<string, Entry<V>>();
  #older = new Map<string, Entry<V>>();
  #recentBytes = 0;

  constructor(
    readonly limit: number,
    readonly onForget?: (value: V) => void,
  ) {}

  get(key: string): V | undefined {
    const recent = this.#recent.get(key);
    if (recent) return recent.value;
    const older = this.#older.get(key);
    if (!older) return undefined;
    this.#older.delete(key);
    this.#add(key, older);
    return older.value;
  }

  /** `bytes` is what the value holds; the key and the bookkeeping are added here. */
  set(key: string, value: V, bytes: number): V {
    const replaced = this.#recent.get(key) ?? this.#older.get(key);
    if (this.#recent.delete(key)) this.#recentBytes -= replaced!.bytes;
    this.#older.delete(key);
    if (replaced && replaced.value !== value) this.onForget?.(replaced.value);
    this.#add(key, { value, bytes: bytes + 2 * key.length + 200 });
    return value;
  }

  #add(key: string, entry: Entry<V>): void {
    if (this.#recentBytes + entry.bytes > this.limit / 2) {
      if (this.onForget) for (const { value } of this.#older.values()) this.onForget(value);
      this.#older = this.#recent;
      this.#recent = new Map();
      this.#recentBytes = 0;
    }
    this.#recent.set(key, entry);
    this.#recentBytes += entry.bytes;
  }
}
