/**
 * The cache on disk: its folder, entries, pruning and checksums. An entry is one file: a checksum,
 * the length of its JSON, the JSON, and any bytes. The checksum is needed because V8 crashes on a
 * damaged code cache. An entry that cannot be read, checked or written is a silent miss.
 */
import { orNothing } from '../support/errors.js';
import { isPlainObject } from '../support/values.js';
import { MIB } from './caches.js';
import { buffers, cwd, fromJson, fs, path, toJson, uptime } from './captured.js';
import { readBytes, statOf } from './file-reads.js';

const MAX_BYTES = 256 * MIB;

/** A file takes a whole block of the disk, however short it is. */
const BLOCK = 4096;

/** Pruning checks every entry, which is too slow to do in every process. In ms. */
const BETWEEN_PRUNINGS = 60_000;

/** Returns `undefined` if the cache is turned off, or has no folder that is the user's alone. */
function findFolder(): string | undefined {
  const setting = process.env.GLOVEBOX_CACHE;
  if (/^(?:0|false|off)$/i.test(setting ?? '')) return undefined;
  const folders =
    setting && !/^(?:1|true|on)$/i.test(setting) ? [path.resolve(setting)] : usualFolders();
  for (const folder of folders) {
    // The folder is made now, because a test may have faked the file system by the first write.
    const mode = folder === folders.at(-1) ? 0o700 : 0o755;
    if (!fs.existsSync(folder)) fs.mkdirSync(folder, { recursive: true, mode });
    if (!isPrivate(folder)) return undefined;
  }
  return folders.at(-1);
}

/** The cache's folder, after those above it in which another user could put a folder of their own. */
function usualFolders(): string[] {
  let folder = cwd();
  while (!fs.existsSync(path.join(folder, 'node_modules'))) {
    if (folder === path.dirname(folder)) return [];
    folder = path.dirname(folder);
  }
  // Node cannot read who may write to a folder of Windows. Only the user's profile is known to be private.
  const { USERPROFILE: profile, LOCALAPPDATA: local } = process.env;
  const isInProfile =
    profile && (folder + path.sep).toLowerCase().startsWith(profile.toLowerCase() + path.sep);
  if (process.platform === 'win32' && !isInProfile)
    return local ? [path.join(local, 'glovebox', 'cache')] : [];
  const modules = path.join(folder, 'node_modules');
  return [modules, path.join(modules, '.cache'), path.join(modules, '.cache', 'glovebox')];
}

/** Entries hold code that later runs, so no other user may write here. A user's own group is no other user. */
function isPrivate(folder: string): boolean {
  const user = process.geteuid?.();
  if (user === undefined) return true;
  const { uid, gid, mode } = fs.statSync(folder);
  const others = gid === user && gid === process.getegid!() ? 0o002 : 0o022;
  return (uid === user || uid === 0) && (mode & others) === 0;
}

let bytesSincePruning: number | undefined;

/** Called after each write. Past `MAX_BYTES`, the oldest entries go, down to half of that size. */
function noteWrite(folder: string, filename: string, bytes: number): void {
  const isFirst = bytesSincePruning === undefined;
  bytesSincePruning = (bytesSincePruning ?? 0) + Math.max(bytes, BLOCK);
  if (!isFirst && bytesSincePruning < MAX_BYTES / 16) return;
  bytesSincePruning = 0;
  const stamp = path.join(folder, 'pruned');
  // The time comes from the new file, because the test may have faked the clock.
  const age = fs.statSync(filename).mtimeMs - (statOf(stamp)?.mtimeMs ?? 0);
  if (isFirst && Math.abs(age) < BETWEEN_PRUNINGS) return;
  fs.closeSync(fs.openSync(stamp, 'w', 0o600));
  prune(folder);
}

function prune(folder: string): void {
  const entries = fs.readdirSync(folder).flatMap((name) => {
    // The folder may be one of the user's, with other files in it.
    const stats = name.includes('.glovebox') ? statOf(path.join(folder, name)) : undefined;
    return stats ? [{ name, time: stats.mtimeMs, bytes: Math.max(stats.size, BLOCK) }] : [];
  });
  let total = entries.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total <= MAX_BYTES) return;
  for (const { name, bytes } of entries.sort((a, b) => a.time - b.time)) {
    if (total <= MAX_BYTES / 2) return;
    fs.unlinkSync(path.join(folder, name));
    total -= bytes;
  }
}

/** The build puts a digest of the source here. */
declare const BUILD_ID: string;

const HEAD = 8;
const MAX_ENTRY = 32 * MIB;

const folder = orNothing(findFolder);

export const isCacheOn = folder !== undefined;

const pending = new Map<string, () => void>();

/** A process writes each entry once. An impure transformer would otherwise rewrite it each load. */
const written = new Set<string>();

export class CacheEntry<T> {
  readonly #filename: string;
  readonly #key: string;

  /** `slot` names the entry, with all its options. `inputs` are the texts that it is made from. */
  constructor(slot: string, ...inputs: string[]) {
    const name = `${BUILD_ID} ${process.version} ${process.arch} ${slot}`;
    this.#filename = `${folder}${path.sep}${digestOf(name)}.glovebox`;
    this.#key = `${name} ${inputs.map(digestOf).join()}`;
  }

  /** A digest of the slot and all the inputs. */
  get digest(): string {
    return digestOf(this.#key);
  }

  read(): { value: T; bytes: Buffer } | undefined {
    try {
      const data = isCacheOn ? readBytes(this.#filename, checkSize) : undefined;
      if (!data || data.readInt32LE(0) !== checksumOf(data.subarray(4))) return undefined;
      const end = HEAD + data.readUInt32LE(4);
      const [key, value] = fromJson(data.toString('utf8', HEAD, end)) as [string, T];
      if (key !== this.#key) return undefined;
      // JSON leaves out what is undefined, which must not be looked for in a polluted prototype.
      if (isPlainObject(value)) Object.setPrototypeOf(value, null);
      return { value, bytes: data.subarray(end) };
    } catch {
      return undefined;
    }
  }

  /** The functions run at the next `flushCache`, by when V8 has compiled what the load has called. */
  write(value: () => T, bytes?: () => Uint8Array): void {
    if (!isCacheOn || written.has(this.#filename)) return;
    pending.set(this.#filename, () => {
      const json = buffers.from(toJson([this.#key, value()]));
      const rest = bytes?.() ?? [];
      const size = HEAD + json.length + rest.length;
      checkSize(size);
      const data = buffers.allocUnsafe(size);
      data.set(json, HEAD);
      data.set(rest, HEAD + json.length);
      data.writeUInt32LE(json.length, 4);
      data.writeInt32LE(checksumOf(data.subarray(4)), 0);
      writeWhole(this.#filename, data);
      noteWrite(folder!, this.#filename, data.length);
    });
  }
}

function checkSize(bytes: number): void {
  if (bytes > MAX_ENTRY) throw new RangeError('too large for the cache');
}

export function flushCache(): void {
  if (pending.size === 0) return;
  const writes = [...pending];
  pending.clear();
  for (const [filename, write] of writes) {
    written.add(filename);
    // The folder may be read-only, full or gone.
    orNothing(write);
  }
}

/** Writes a temporary file and renames it, so that a parallel worker never reads half an entry. */
function writeWhole(filename: string, data: Buffer): void {
  const temporary = `${filename}.${process.pid}-${Math.floor(uptime() * 1e6)}`;
  const descriptor = fs.openSync(temporary, 'wx', 0o600);
  try {
    try {
      fs.writeSync(descriptor, data);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.renameSync(temporary, filename);
  } catch (error) {
    fs.unlinkSync(temporary);
    throw error;
  }
}

/** Each step of a checksum is reversible, so a change to a single word always changes the sum. */
function mix(sum: number, word: number, factor: number): number {
  const product = Math.imul(sum ^ word, factor);
  return product ^ (product >>> 15);
}

const FIRST = 0x2c1b3c6d;
const SECOND = 0x297a2d39;

/** The two sums of 32 bits that the last call of `sum` gave. */
const sums = new Int32Array(2);

/** The loop stands alone: V8 optimizes it in every process, at a cost that grows with its size. */
function addWords(words: Int32Array): void {
  let first = sums[0]!;
  let second = sums[1]!;
  for (let at = 0; at < words.length; at++) {
    first = Math.imul(first ^ words[at]!, FIRST);
    first ^= first >>> 15;
    second = (second + first) | 0;
  }
  sums[0] = first;
  sums[1] = second;
}

/** Detects accidental damage. `node:crypto` and `node:zlib` would make Node load its streams. */
function sum(bytes: Uint8Array): Int32Array {
  const aligned = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
  const words = new Int32Array(aligned.buffer, aligned.byteOffset, bytes.length >>> 2);
  sums[0] = bytes.length;
  sums[1] = ~bytes.length;
  addWords(words);
  for (let at = 4 * words.length; at < bytes.length; at++)
    sums[0] = mix(sums[0], bytes[at]!, FIRST);
  sums[1] = mix(sums[1], sums[0], SECOND);
  return sums;
}

const checksumOf = (bytes: Uint8Array): number => sum(bytes)[1]!;

/** A short digest that tells a text from its edits. It is not cryptographic. */
export function digestOf(text: string): string {
  const both = sum(buffers.from(text));
  return `${(both[0]! >>> 0).toString(36)}-${(both[1]! >>> 0).toString(36)}`;
}
