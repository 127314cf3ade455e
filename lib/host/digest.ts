/**
 * Checksums against accidents. `node:crypto` and `node:zlib` would each make Node load its streams.
 * Each step can be undone, so no change of a single word goes unseen.
 */
import { buffers } from './captured.js';

function mix(sum: number, word: number, factor: number): number {
  const product = Math.imul(sum ^ word, factor);
  return product ^ (product >>> 15);
}

const FIRST = 0x2c1b3c6d;
const SECOND = 0x297a2d39;

/** The two sums of 32 bits that the last call of `sum` gave. */
const sums = new Int32Array(2);

/** Nothing but the loop: V8 optimizes it in every process, at a cost that grows with its size. */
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

export const checksumOf = (bytes: Uint8Array): number => sum(bytes)[1]!;

/** Tells a text from any edit of it. */
export function digestOf(text: string): string {
  const both = sum(buffers.from(text));
  return `${(both[0]! >>> 0).toString(36)}-${(both[1]! >>> 0).toString(36)}`;
}
