/**
 * The cache on disk. An entry is one file: a checksum, the length of its JSON, the JSON, and any
 * bytes. V8 does not check its code cache, and crashes on one that is damaged. What cannot be
 * read, checked or written is a miss, and says nothing.
 */
import { buffers, fromJson, fs, path, toJson, uptime } from '../host/captured.js';
import { readBytes } from '../host/read-bytes.js';
import { MIB } from '../support/bounded-cache.js';
import { isPlainObject } from '../support/values.js';
import { checksumOf, digestOf } from './digest.js';
import { findFolder, noteWrite } from './folder.js';

/** The build puts a digest of the source here. */
declare const BUILD_ID: string;

const HEAD = 8;
const MAX_ENTRY = 32 * MIB;

const folder = findFolder();

export const isCacheOn = folder !== undefined;

const pending = new Map<string, () => void>();

/** What a process has written once is not rewritten by it, as an impure transformer would have it. */
const written = new Set<string>();

export class CacheEntry<T> {
  readonly #filename: string;
  readonly #key: string;

  /** `slot` says what is kept, with all options. `inputs` are the texts that it is made from. */
  constructor(slot: string, ...inputs: string[]) {
    const name = `${BUILD_ID} ${process.version} ${process.arch} ${slot}`;
    this.#filename = `${folder}${path.sep}${digestOf(name)}.glovebox`;
    this.#key = `${name} ${inputs.map(digestOf).join()}`;
  }

  /** Of all that it is made from. */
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
    try {
      write();
    } catch {
      // The folder is read-only, full or gone.
    }
  }
}

/** By way of another name, so that a parallel worker reads the old entry or the new. */
function writeWhole(filename: string, data: Buffer): void {
  const temporary = `${filename}.${process.pid}-${Math.floor(uptime() * 1e6)}`;
  const descriptor = fs.openSync(temporary, 'wx');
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
