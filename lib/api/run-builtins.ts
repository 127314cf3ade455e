/** The builtins that would reach past a program's `process`, to the test's arguments or descriptors. */
import type { Worker, WorkerOptions } from 'node:worker_threads';
import type { Engine } from '../engine.js';
import { LAUNCHERS } from '../environment/process.js';
import { intercept } from '../environment/program.js';
import { ownGlobals, setGlobal } from '../environment/realm/realm.js';
import { createView, wrapCalls } from '../environment/realm/view.js';
import { fs, hostGlobal, path, withCleanup } from '../host/captured.js';
import { getBuiltin, hostBuiltin, nodeProcess } from '../host/node-internals.js';
import { isSpy } from '../host/stubs.js';
import { nodeError, orNothing } from '../support/errors.js';
import { isObject, type AnyFunction, type Bag } from '../support/values.js';
import { nextTick, type Stdio } from './stdio.js';

/** @internal What the builtins need of the run. */
export interface RunState {
  readonly engine: Engine;
  readonly stdio: Stdio;
  readonly isOver: boolean;
  waitFor<T>(promise: Promise<T>): Promise<T>;
  /** Throws, as the program has ended. */
  unwind(): never;
  /** Ends the run, whose promise rejects with `error`. */
  refuse(error: unknown): never;
}

type Call = (args: unknown[]) => unknown;

const DESCRIPTORS = new Map<unknown, number>(
  ['stdin', 'stdout', 'stderr'].flatMap((name, fd) => [
    [fd, fd],
    [`/dev/${name}`, fd],
    [`/dev/fd/${fd}`, fd],
  ]),
);

/** @internal The sandbox's views keep the patches, so the host's builtins stay as they are. */
export function adaptBuiltins(run: RunState): void {
  adaptConsole(run);
  adaptUtilities(run);
  adaptFolders(run);
  adaptWebAssembly(run);
  adaptWorkers(run);
  const calls = descriptorCalls(run.stdio);
  for (const builtin of ['fs', 'fs/promises']) {
    for (const name of functionsOf(builtin))
      patch(run, builtin, name, (call, args) => {
        const fd = descriptorOf(name, args);
        if (name === 'watchFile') unwatchAtEnd(run, args);
        return fd === undefined ? call(args) : onDescriptor(run, calls, builtin, name, fd, args);
      });
  }
  for (const name of LAUNCHERS.child_process!)
    patch(run, 'child_process', name, (call, args) => launch(run, name, call, args));
}

/** The standard descriptor that a call of `fs` would use. To ask about `/dev/stdin` is no use of it. */
function descriptorOf(name: string, [file, options]: unknown[]): number | undefined {
  if (/^(?:access|exists|lstat|realpath)/.test(name)) return undefined;
  return DESCRIPTORS.get(
    (name.endsWith('Stream') && isObject(options) ? options.fd : undefined) ?? file,
  );
}

/** The names of a builtin's functions. Classes and lazy members are left alone. */
const functionsOf = (builtin: string): string[] =>
  Object.entries(Object.getOwnPropertyDescriptors(hostBuiltin(builtin)))
    .filter(([name, { value }]) => /^[a-z]/.test(name) && typeof value === 'function')
    .map(([name]) => name);

/**
 * `process.exit` can only throw, so a `catch` or `finally` of the program still runs. It must not
 * change a file or start a process, so after the end a patched function throws or never answers.
 */
function patch(
  run: RunState,
  builtin: string,
  name: string,
  around: (call: Call, args: unknown[]) => unknown,
): void {
  const view = run.engine.containment!.builtin(builtin);
  const current = (): AnyFunction =>
    run.engine.process.member(builtin, name, hostBuiltin(builtin)[name]) as AnyFunction;
  const first = current();
  if (typeof first !== 'function') return;
  view[name] = wrapCalls(first, (fn, self, args) => {
    if (run.isOver)
      return name.endsWith('Sync') || builtin === 'os' ? run.unwind() : new Promise(() => {});
    // `fn` may be the promisified form. Otherwise a stub that the test has set since is obeyed.
    const real = fn === first ? current() : fn;
    const call: Call = (given) => Reflect.apply(real, self, given);
    // A stub must see the code's own arguments.
    return builtin === 'child_process' && isSpy(real as unknown as Bag)
      ? call(args)
      : around(call, args);
  });
}

function adaptConsole({ engine: { containment, process, realm, settings } }: RunState): void {
  const { stdout, stderr, env } = process.object;
  const colorMode = ['', '1', '2', '3', 'true'].includes((env as Bag).FORCE_COLOR as string);
  const Console = hostBuiltin('console').Console as new (options: object) => Bag;
  const console = containment!.builtin('console');
  Object.assign(console, new Console({ stdout, stderr, colorMode }));
  // Permissions may have taken the global away, or put a guard before it.
  const current = orNothing(() => realm.global.console);
  const isOpen = !settings.permissions || current === console || current === hostGlobal.console;
  if (isOpen && !settings.globals.has('console')) setGlobal(ownGlobals(realm), 'console', console);
}

function adaptUtilities(run: RunState): void {
  const process = run.engine.process.object;
  patch(run, 'util', 'parseArgs', (call, [config = {}]) =>
    call([
      isObject(config)
        ? { ...config, args: config.args ?? (process.argv as string[]).slice(2) }
        : config,
    ]),
  );
  patch(run, 'util', 'styleText', (call, [format, text, options]) =>
    call([format, text, { stream: process.stdout, ...(options as Bag) }]),
  );
  patch(run, 'tty', 'isatty', (call, args) => !DESCRIPTORS.has(args[0]) && call(args));
}

/** Node reads these from the real environment, so a test would reach the user's own home folder. */
function adaptFolders(run: RunState): void {
  const isWindows = nodeProcess.platform === 'win32';
  const variables = {
    homedir: isWindows ? ['USERPROFILE'] : ['HOME'],
    tmpdir: isWindows ? ['TEMP', 'TMP'] : ['TMPDIR', 'TMP', 'TEMP'],
  };
  for (const [name, names] of Object.entries(variables)) {
    patch(run, 'os', name, (call, args) => {
      const env = run.engine.process.object.env as NodeJS.ProcessEnv;
      const folder = names.map((variable) => orNothing(() => env[variable])).find(Boolean);
      if (folder === undefined) return call(args);
      return name === 'tmpdir' ? folder.replace(/(?<=[^:])[/\\]$/, '') : folder;
    });
  }
}

/** Node shares one watcher for each file, so only the program's listener may go. */
function unwatchAtEnd({ engine }: RunState, args: unknown[]): void {
  const unwatchFile = hostBuiltin('fs').unwatchFile as AnyFunction;
  engine.activity.onClose(() => orNothing(() => unwatchFile(args[0], args.at(-1))));
}

/** Node pipes a worker's output to the host's streams. */
function adaptWorkers({ engine, stdio }: RunState): void {
  const threads = engine.containment!.builtin('worker_threads');
  threads.Worker = new Proxy(threads.Worker as typeof Worker, {
    construct(real, args: [string, WorkerOptions?], newTarget) {
      const worker = Reflect.construct(real, args, newTarget) as Worker;
      for (const name of ['stdout', 'stderr'] as const) {
        if (!args[1]?.[name])
          worker[name]?.unpipe(nodeProcess[name]).pipe(stdio.streams[name], { end: false });
      }
      return worker;
    },
  });
}

/** V8 compiles on threads of its own, for which Node has no resource. */
function adaptWebAssembly(run: RunState): void {
  const { realm, settings } = run.engine;
  const real = orNothing(() => realm.global.WebAssembly);
  if (!isObject(real) || settings.globals.has('WebAssembly')) return;
  const read = (key: string | symbol): unknown =>
    /^(?:compile|instantiate)/.test(String(key)) && typeof real[key] === 'function'
      ? wrapCalls(real[key] as AnyFunction, (fn, _self, args) =>
          run.waitFor(fn.apply(real, args) as Promise<unknown>),
        )
      : real[key];
  setGlobal(ownGlobals(realm), 'WebAssembly', createView(real, { read }));
}

type DescriptorCalls = Record<
  'input' | 'output',
  Partial<Record<string, (fd: number, ...args: never[]) => unknown>>
>;

const encodingOf = (options: unknown): BufferEncoding | undefined =>
  ((isObject(options) ? options.encoding : options) as BufferEncoding | null) ?? undefined;

/** The part of `data` that the arguments after it name, as numbers or as an object. */
function partOf(data: ArrayBufferView, [first, second]: unknown[]): Buffer {
  const { offset, length } = isObject(first) ? first : { offset: first, length: second };
  const rest = Buffer.from(data.buffer, data.byteOffset, data.byteLength).subarray(
    Number(offset ?? 0),
  );
  return typeof length === 'number' ? rest.subarray(0, length) : rest;
}

/** The functions of `fs` on a standard descriptor, in their synchronous form and without "Sync". */
function descriptorCalls(stdio: Stdio): DescriptorCalls {
  const fstat = (): unknown =>
    Object.assign(fs.statSync(nodeProcess.execPath), { mode: 0o10600, size: 0 });
  const writeFile = (fd: number, data: string | ArrayBufferView, options: unknown): void =>
    void stdio.write(
      fd,
      typeof data === 'string' ? Buffer.from(data, encodingOf(options)) : partOf(data, []),
    );
  const common = { fstat, stat: fstat, open: (fd: number) => fd, close: () => undefined };
  return {
    input: {
      ...common,
      createReadStream: (_fd, options) => stdio.reader(encodingOf(options)),
      readFile: (_fd, options) =>
        encodingOf(options) ? stdio.read().toString(encodingOf(options)) : stdio.read(),
      read(_fd, into: ArrayBufferView, ...rest) {
        const part = partOf(into, rest);
        return stdio.read(part.length).copy(part);
      },
    },
    output: {
      ...common,
      createWriteStream: (fd) => stdio.writer(fd),
      writeFile,
      appendFile: writeFile,
      write: (fd, data: string | ArrayBufferView, ...rest) =>
        stdio.write(
          fd,
          typeof data === 'string' ? Buffer.from(data, encodingOf(rest[1])) : partOf(data, rest),
        ),
    },
  };
}

function onDescriptor(
  run: RunState,
  calls: DescriptorCalls,
  builtin: string,
  name: string,
  fd: number,
  [, ...args]: unknown[],
): unknown {
  const isPromised = builtin === 'fs/promises';
  const call = calls[fd === 0 ? 'input' : 'output'][name.replace(/Sync$/, '')];
  const callback = typeof args.at(-1) === 'function' ? (args.pop() as AnyFunction) : undefined;
  if (
    !call ||
    (isPromised && name === 'open') ||
    (name === 'read' && !ArrayBuffer.isView(args[0]))
  ) {
    const stream = `process.${['stdin', 'stdout', 'stderr'][fd]}`;
    const message = `inject.run cannot lead this call of ${name} from node:${builtin} to the program's ${stream}. Use ${stream}, or mock the function.`;
    run.refuse(nodeError(Error, 'ERR_METHOD_NOT_IMPLEMENTED', message));
  }
  const result = call(fd, ...(args as never[]));
  if (isPromised) return Promise.resolve(result);
  if (!callback) return result;
  const data = name === 'read' || name === 'write' ? [args[0]] : [];
  return nextTick(callback, null, result, ...data);
}

/** Starts a child process. A standard stream that it inherits is a temporary file. */
function launch({ stdio, engine }: RunState, name: string, call: Call, args: unknown[]): unknown {
  // These two always make pipes.
  if (name === 'exec' || name === 'execFile') return call(args);
  const found = args.findIndex((arg, i) => i > 0 && isObject(arg) && !Array.isArray(arg));
  const options = (args[found] ?? {}) as Bag;
  const given = options.stdio ?? (name === 'fork' && !options.silent ? 'inherit' : 'pipe');
  const slots = Array.isArray(given) ? (given as unknown[]) : [given, given, given];
  const inherited = slots.map((slot, i) =>
    slot === 'inherit' ? i : isObject(slot) ? slot.fd : slot,
  );
  if (!inherited.some((fd) => DESCRIPTORS.has(fd))) {
    if (!name.endsWith('Sync')) return call(args);
    // `execSync` passes the child's errors on to the host's stream.
    const undo = intercept(
      nodeProcess.stderr,
      'write',
      (data) => stdio.write(2, data as string) >= 0,
    );
    return withCleanup(() => call(args), undo);
  }

  const files = new InheritedFiles(stdio);
  const own = slots.map((slot, i) =>
    DESCRIPTORS.has(inherited[i]) ? files.open(inherited[i] as number) : slot,
  );
  if (name === 'fork' && !Array.isArray(given)) own.push('ipc');
  const before = found < 0 ? args.slice(0, Array.isArray(args[1]) ? 2 : 1) : args.slice(0, found);
  engine.activity.onClose(() => files.collect());
  let child: unknown;
  return withCleanup(
    () => (child = call([...before, { ...options, stdio: own }])),
    () => {
      const isRunning = !name.endsWith('Sync') && isObject(child) && child.pid !== undefined;
      if (isRunning) (child as NodeJS.EventEmitter).once('exit', () => files.collect());
      else files.collect();
    },
  );
}

/** Pipes would not do: they change what a launcher returns, and take the input from the program. */
class InheritedFiles {
  readonly #stdio: Stdio;
  readonly #prefix: string;
  readonly #opened = new Map<number, number>();

  constructor(stdio: Stdio) {
    this.#stdio = stdio;
    const folder = (getBuiltin('os').tmpdir as () => string)();
    this.#prefix = path.join(
      folder,
      `glovebox-${(getBuiltin('crypto').randomUUID as () => string)()}`,
    );
  }

  open(fd: number): number {
    if (!this.#opened.has(fd)) {
      fs.writeFileSync(this.#name(fd), fd === 0 ? this.#stdio.read() : '', { mode: 0o600 });
      this.#opened.set(fd, fs.openSync(this.#name(fd), fd === 0 ? 'r' : 'r+'));
    }
    return this.#opened.get(fd)!;
  }

  /** Passes on the child's output, and gives back the input that it has not read. */
  collect(): void {
    for (const [fd, opened] of this.#opened) {
      if (fd === 0) this.#stdio.unread(fs.readFileSync(opened));
      else this.#stdio.write(fd, fs.readFileSync(this.#name(fd)));
      fs.closeSync(opened);
      orNothing(() => fs.unlinkSync(this.#name(fd)));
    }
    this.#opened.clear();
  }

  #name(fd: number): string {
    return `${this.#prefix}-${fd}`;
  }
}
