import { isWasm } from '../../transformers/languages.js';
import { moduleForWasm } from '../../transformers/wasm.js';
import { MIB } from '../host/caches.js';
import { gloveboxError } from '../support/errors.js';

export type EntryKind = 'file' | 'directory' | undefined;

/** Where modules are looked for and read from: the disk, or something that stands in for it. */
export interface Files {
  /** Follows symbolic links. */
  kind(filename: string): EntryKind;
  realPath(filename: string): string;
  /**
   * The decoded text, or `undefined` if there is no such file. The file is checked at each read, as
   * a module may write the next module. With `mayBeOfThisEpoch`, a check earlier in the epoch will
   * do.
   */
  read(filename: string, mayBeOfThisEpoch?: boolean): string | undefined;
  list(directory: string): string[];
  /** Whether host tools (require hooks, coverage reports) can open the file for themselves. */
  isOnDisk(filename: string): boolean;
  /**
   * The result of `compute`, which may use these files and nothing else that changes. It is
   * reused, by any sandbox, for as long as the files that it looked at stay as they were.
   */
  remember<T>(key: string, compute: () => T): T;
}

const MAX_SOURCE_BYTES = 64 * MIB;

export function checkSourceSize(bytes: number, filename: string): void {
  if (bytes <= MAX_SOURCE_BYTES) return;
  throw gloveboxError(
    'ERR_GLOVEBOX_TOO_LARGE',
    `${filename} has ${bytes} bytes, and the limit for a source is 64 MiB. ` +
      'Mock it, or list it in the option "external".',
  );
}

export const stripByteOrderMark = (text: string): string =>
  text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;

/** UTF-8, as in Node, unless a byte-order mark says UTF-16. WebAssembly is read as an ES module. */
export function decode(content: string | Uint8Array, filename: string): string {
  checkSourceSize(content.length, filename);
  if (typeof content === 'string') return stripByteOrderMark(content);

  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  const start = bytes.toString('hex', 0, 4);
  if (start === '0061736d' && isWasm(filename)) return moduleForWasm(bytes);
  const refuse = (what: string): never => {
    throw gloveboxError('ERR_GLOVEBOX_ENCODING', `${filename} ${what}. Save it as UTF-8.`);
  };
  if (start === 'fffe0000' || start === '0000feff') refuse('is encoded as UTF-32');
  if (start.startsWith('fffe') || start.startsWith('feff')) {
    if (bytes.length % 2 === 1) refuse('starts as UTF-16, but has an odd number of bytes');
    const littleEndian = start.startsWith('fffe') ? bytes : Buffer.from(bytes).swap16();
    return littleEndian.toString('utf16le', 2);
  }
  if (bytes[0] === 0 || bytes[1] === 0) {
    refuse('starts with zero bytes: it is binary, or UTF-16 without a byte-order mark');
  }
  return stripByteOrderMark(bytes.toString('utf8'));
}
