/** Standard input, output and error for `inject.run`. */
import type * as Streams from 'node:stream';
import type { Engine } from '../engine.js';
import { ownGlobals, setGlobal } from '../environment/realm/realm.js';
import { wrapCalls } from '../environment/realm/view.js';
import { inspect } from '../host/captured.js';
import { getBuiltin, hostBuiltin, hostProcess } from '../host/node-internals.js';
import { messageOf } from '../support/errors.js';
import { isObject, type AnyFunction, type Bag } from '../support/values.js';

const DESCRIPTORS = new Map<unknown, number>([
  [0, 0],
  [1, 1],
  [2, 2],
  ['/dev/stdin', 0],
  ['/dev/stdout', 1],
  ['/dev/stderr', 2],
]);

/** @internal The three standard streams of a program, which are pipes and no terminals. */
export class Stdio {
  readonly streams: { stdin: Streams.Readable; stdout: Streams.Writable; stderr: Streams.Writable };
  isClosed = false;
  readonly #written: Buffer[][] = [[], [], []];
  #unread: Buffer;

  constructor(input: string | Uint8Array) {
    const { Readable, Writable } = getBuiltin('stream') as unknown as typeof Streams;
    this.#unread = Buffer.from(input);
    const take = (): Buffer => this.#take();
    const stdin = new Readable({
      read() {
        this.push(take());
        this.push(null);
      },
    });
    const output = (fd: number): Streams.Writable => {
      const write = (chunk: Buffer, _encoding: unknown, done: () => void): void => (
        this.#write(fd, chunk),
        done()
      );
      return Object.assign(new Writable({ write }), { fd });
    };
    const handle = { fd: 0, ref: () => stdin, unref: () => stdin };
    this.streams = { stdin: Object.assign(stdin, handle), stdout: output(1), stderr: output(2) };
  }

  get output(): { stdout: string; stderr: string } {
    const text = (fd: number): string => Buffer.concat(this.#written[fd]!).toString();
    return { stdout: text(1), stderr: text(2) };
  }

  /** Leads `console` and the calls of `fs` on the descriptors 0 to 2 here. The sandbox's views keep the patches. */
  install({ containment, realm, settings, process }: Engine): void {
    const { stdout, stderr } = process.object as Partial<Stdio['streams']>;
    const Console = hostBuiltin('console').Console as new (options: object) => Bag;
    const console = Object.assign(containment!.builtin('console'), new Console({ stdout, stderr }));
    if (!settings.globals.has('console') && !settings.permissions)
      setGlobal(ownGlobals(realm), 'console', console);
    if (!settings.process?.emitWarning) {
      process.object.emitWarning = (warning: unknown, type?: unknown): void => {
        const name = isObject(warning)
          ? warning.name
          : ((isObject(type) ? type.type : type) ?? 'Warning');
        this.#write(
          2,
          `(node:${hostProcess.pid}) ${String(name)}: ${isObject(warning) ? messageOf(warning) : String(warning)}\n`,
        );
      };
    }

    const fs = containment!.builtin('fs');
    const patch = (
      name: string,
      isOutput: boolean,
      call: (fd: number, ...args: never[]) => unknown,
    ): void => {
      const real = hostBuiltin('fs');
      fs[name] = wrapCalls(real[name] as AnyFunction, (_fn, self, [file, ...rest]) => {
        const fd = DESCRIPTORS.get(file);
        const isOurs = fd !== undefined && fd > 0 === isOutput;
        return isOurs
          ? call(fd, ...(rest as never[]))
          : Reflect.apply(real[name] as AnyFunction, self, [file, ...rest]);
      });
    };
    const read = (options?: BufferEncoding | { encoding?: BufferEncoding }): string | Buffer => {
      const encoding = typeof options === 'string' ? options : options?.encoding;
      return encoding ? this.#take().toString(encoding) : this.#take();
    };
    const write = (fd: number, data: string | Uint8Array, ...rest: unknown[]): number => {
      const [start = 0, length] =
        typeof data === 'string' ? [] : rest.filter((each) => typeof each === 'number');
      return this.#write(
        fd,
        Buffer.from(data).subarray(start, length === undefined ? undefined : start + length),
      );
    };
    const callBack = (rest: unknown[], ...results: unknown[]): void =>
      hostProcess.nextTick(rest.at(-1) as AnyFunction, null, ...results);
    patch('readFileSync', false, (_fd, options) => read(options));
    patch('readFile', false, (_fd, ...rest) => callBack(rest, read(rest[0])));
    patch('readSync', false, (_fd, into: Buffer, ...rest: unknown[]) => {
      const [start = 0, length = into.length - start] = rest.filter(
        (each) => typeof each === 'number',
      );
      return this.#take(length).copy(into, start);
    });
    patch('writeSync', true, write);
    patch('write', true, (fd, data, ...rest) => callBack(rest, write(fd, data, ...rest), data));
    patch('writeFileSync', true, (fd, data) => void write(fd, data));
  }

  printError(error: unknown): void {
    this.#write(2, `${inspect(error)}\n`);
  }

  close(): void {
    this.isClosed = true;
  }

  #take(length = Infinity): Buffer {
    const taken = this.#unread.subarray(0, length);
    this.#unread = this.#unread.subarray(taken.length);
    return taken;
  }

  #write(fd: number, data: string | Uint8Array): number {
    const bytes = Buffer.from(data);
    if (!this.isClosed) this.#written[fd]!.push(bytes);
    return bytes.length;
  }
}
