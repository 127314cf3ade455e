/** Standard input, output and error for `inject.run`. */
import type * as Streams from 'node:stream';
import { sleep } from '../host/captured.js';
import { getBuiltin, nodeProcess } from '../host/node-internals.js';

/** The most that Node reads from a pipe at once. */
const CHUNK = 65_536;

/** @internal Taken now, because a fake clock replaces it. */
export const { nextTick } = nodeProcess;

const streams = (): typeof Streams => getBuiltin('stream') as unknown as typeof Streams;

/** @internal The three standard streams of a program, which are pipes and no terminals. */
export class Stdio {
  readonly streams: { stdin: Streams.Readable; stdout: Streams.Writable; stderr: Streams.Writable };
  readonly #written: Buffer[][] = [[], [], []];
  #unread: Buffer;
  #isClosed = false;

  constructor(input: string | Uint8Array) {
    this.#unread = Buffer.from(input);
    const stdin = this.reader();
    Object.assign(stdin, { ref: () => stdin, unref: () => stdin });
    this.streams = { stdin, stdout: this.writer(1), stderr: this.writer(2) };
  }

  get output(): { stdout: string; stderr: string } {
    const text = (fd: number): string => Buffer.concat(this.#written[fd]!).toString();
    return { stdout: text(1), stderr: text(2) };
  }

  /** As from a pipe, each chunk and the end come in a later turn of the event loop. */
  reader(encoding?: BufferEncoding): Streams.Readable {
    const deliver = (): void => {
      const chunk = this.read(CHUNK);
      if (!this.#isClosed) reader.push(chunk.length > 0 ? chunk : null);
    };
    // An error from a listener must be an uncaught exception, and no rejection.
    const read = (): void => void sleep(0).then(() => nextTick(deliver));
    const reader = new (streams().Readable)({ encoding, read });
    return Object.assign(reader, { fd: 0 });
  }

  writer(fd: number): Streams.Writable {
    const write = (chunk: Buffer, _encoding: unknown, done: () => void): void => {
      this.write(fd, chunk);
      done();
    };
    return Object.assign(new (streams().Writable)({ write }), { fd });
  }

  /** Takes bytes from the input. */
  read(length = Infinity): Buffer {
    const taken = this.#unread.subarray(0, length);
    this.#unread = this.#unread.subarray(taken.length);
    return taken;
  }

  /** Puts back bytes that `read` gave and nothing has used. */
  unread(bytes: Uint8Array): void {
    this.#unread = Buffer.concat([bytes, this.#unread]);
  }

  write(fd: number, data: string | Uint8Array): number {
    const bytes = Buffer.from(data);
    if (!this.#isClosed) this.#written[fd]!.push(bytes);
    return bytes.length;
  }

  /** From now on, output is dropped and no input arrives. */
  close(): void {
    this.#isClosed = true;
  }
}
