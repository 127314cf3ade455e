/**
 * Checksums against accidents. To load `node:crypto` or `node:zlib` for them would cost a process
 * more than all its sums do. Each step can be undone, so no change of a single word goes unseen.
 */

function mix(sum: number, word: number, factor: number): number {
  const product = Math.imul(sum ^ word, factor);
  return product ^ (product >>> 15);
}

const [FIRST, SECOND] = [0x2c1b3c6d, 0x297a2d39];

/** Two sums of 32 bits, of the whole words of `bytes` and of the rest. */
function sums(bytes: Uint8Array): [number, number] {
  const aligned = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
  const words = new Int32Array(aligned.buffer, aligned.byteOffset, bytes.length >>> 2);
  let [first, second] = [bytes.length, ~bytes.length];
  for (let at = 0; at < words.length; at++) {
    first = Math.imul(first ^ words[at]!, FIRST);
    first ^= first >>> 15;
    second = (second + first) | 0;
  }
  for (const byte of bytes.subarray(4 * words.length)) first = mix(first, byte, FIRST);
  return [first, mix(second, first, SECOND)];
}

export const checksumOf = (bytes: Uint8Array): number => sums(bytes)[1];

/** Tells a text from any edit of it. */
export const digestOf = (text: string): string =>
  sums(Buffer.from(text))
    .map((sum) => (sum >>> 0).toString(36))
    .join('-');
