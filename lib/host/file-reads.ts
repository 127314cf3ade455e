import type { Stats } from 'node:fs';
import { codeOf } from '../support/errors.js';
import { buffers, fs } from './captured.js';

const NO_THROW = { throwIfNoEntry: false } as const;

export function statOf(filename: string): Stats | undefined {
  try {
    return fs.statSync(filename, NO_THROW);
  } catch (error) {
    // As in Node, a path that `stat` fails on is absent. An error without a code has another cause.
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}

/** Returns `undefined` if there is no such file. `checkSize` may throw before the file is read. */
export function readBytes(
  filename: string,
  checkSize: (bytes: number, filename: string) => void,
): Buffer | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(filename, 'r');
    const stats = fs.fstatSync(descriptor);
    if (stats.isDirectory()) return undefined;
    checkSize(stats.size, filename);
    const bytes = buffers.allocUnsafe(stats.size);
    let length = 0;
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = fs.readSync(descriptor, bytes, length, bytes.length - length, length);
    }
    return bytes.subarray(0, length);
  } catch (error) {
    // In an archive of Plug'n'Play, a missing file opens, and fails only when it is used.
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}
