import type { SourceTransformer } from '../../transformers/transformer.js';

/** The type of what a module exports where the caller names none: `any`, as with `require`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- see above
export type Untyped = any;

/** Values by name. With `unknown` for the values, an object whose type is an interface would not fit. */
export type ByName = Record<string, Untyped>;

/** `() => import('./x.js')` or `() => require('./x')`. It is read, and never called. */
export type Importing<T> = () => T | PromiseLike<T>;

/** Which global object and built-in constructors sandboxed code gets. */
export type RealmName = 'bridged' | 'isolated' | 'host' | 'plain';

/** The part of `node:fs` that the loader uses. */
export interface FileSystem {
  statSync(path: string): { isDirectory(): boolean };
  readFileSync(path: string): string | Uint8Array;
  /** Without it, symbolic links are not followed to their real paths. */
  realpathSync?(path: string): unknown;
  /** Without it, `requireDirectory` throws. */
  readdirSync?(path: string): unknown[];
}

/** Names, with `'*'` for all and `'!name'` for an exception. */
export type PermissionList = readonly string[] | '*';

export interface PermissionRequest {
  specifier: string;
  /** A real path, or `node:name` for a builtin. */
  resolved: string;
  importer: string;
}

/** What sandboxed code may touch. It catches accidents; it is no security boundary. */
export interface Permissions {
  /** Builtin modules, or members such as `'fs.readFileSync'`. Default: none. */
  builtins?: PermissionList;
  /** Globals, or members such as `'console.log'`. Default: only ECMAScript's. */
  globals?: PermissionList;
  /** Properties of `process`. Default: none. */
  process?: PermissionList;
  /** Environment variables. Default: none. */
  env?: PermissionList;
  /** The packages that may be loaded, by name. Default: all. */
  packages?: PermissionList;
  /** The files or folders that may be loaded, besides the module under test. Default: all. */
  files?: PermissionList;
  /** JSON modules. Default: `true`. */
  json?: boolean;
  /** Code from strings. Default: `true`. */
  eval?: boolean;
  /** Native addons. Default: `false`. */
  addons?: boolean;
  /** `module.parent` and `require.main`. Default: `false`. */
  parent?: boolean;
  /** Asked first about each module; `undefined` leaves the answer to the other keys. */
  check?: (request: PermissionRequest) => boolean | undefined;
  /** With `'defer'`, getting a denied thing succeeds and its first use throws. */
  onDenied?: 'throw' | 'defer';
}

/** Any members of `process`, such as `platform`, `argv` or `exit`. */
export interface ProcessOverrides {
  /** Laid over the real variables. `undefined` removes one. */
  env?: Record<string, string | number | boolean | undefined>;
  [member: string]: unknown;
}

export interface SandboxOptions {
  /** Module id, or a pattern with `*`, to the value that answers it, anywhere in the graph. */
  requires?: ByName;
  /** Mocked ids need not exist. `mock.virtual` does that for one id, and hides no errors. */
  ignoreMissing?: boolean;
  /** Set on the global object before any code runs. */
  globals?: ByName;
  /** Variables in the module's closure. They may shadow `require` or `__filename`. */
  locals?: ByName;
  /** Run in order, after the built-in ones. `false` turns one off. */
  sourceTransformers?: Record<string, SourceTransformer | false> | (SourceTransformer | false)[];
  /** Only the module under test is sandboxed; what it requires loads as ordinary, fresh modules. */
  singleOnly?: boolean;
  /** Per-call transformers skip nested modules. Default: the value of `singleOnly`. */
  sourceTransformersSingleOnly?: boolean;
  /** Default: `'bridged'`, `'plain'` for `inject`, and `'isolated'` with `permissions`. */
  realm?: RealmName;
  /** Modules to take from the host's own cache. */
  external?: readonly (string | RegExp)[];
  /** Takes modules that no injection reaches from the test. `'packages'` takes only packages. */
  share?: boolean | 'packages';
  /** With `'project'`, under `share`, nothing is injected into a package that `fresh` does not name. */
  injectInto?: 'all' | 'project';
  /** Modules that run afresh whatever `share` says, with all that leads to them. */
  fresh?: readonly (string | RegExp)[];
  /** A mock that nothing requests, or that lacks an imported name, is an error. */
  strict?: boolean;
  /** Members laid over `process` for this sandbox. */
  process?: ProcessOverrides;
  /** Runs the module as the entry point of a program. */
  main?: boolean;
  /** Members added to each sandboxed `import.meta`. */
  importMeta?: ByName;
  /** The file to resolve from, in place of the calling one. */
  from?: string | URL;
  /** Virtual files over the disk, by path from the calling file. */
  files?: Record<string, string | Uint8Array>;
  /** What to resolve and read from, in place of the disk. */
  fileSystem?: FileSystem;
  /** Timers, `process` listeners, `process.env` writes and patches to builtins stay inside. */
  contain?: boolean;
  permissions?: Permissions;
  /** Milliseconds that any one synchronous load, evaluation or call may run. */
  timeout?: number;
}

export interface Options extends SandboxOptions {
  /** Makes the module's top-level bindings reachable through `loaded.internals`. */
  internals?: boolean;
}

export interface ScopeOptions extends SandboxOptions {
  /** Set on the real `process.env` until `dispose()`. `undefined` removes a variable. */
  env?: ProcessOverrides['env'];
  /** Set on the real global object until `dispose()`. */
  globals?: ByName;
}

export interface RunOptions extends Omit<SandboxOptions, 'main' | 'contain' | 'share'> {
  /** The arguments after the program's name. */
  args?: readonly string[];
  /** All of standard input. Default: none. */
  stdin?: string | Uint8Array;
  /** Laid over the real variables, for the program alone. `undefined` removes one. */
  env?: ProcessOverrides['env'];
}

/** What a child process would have given. */
export interface RunResult {
  exitCode: number;
  stdout: string;
  stderr: string;
}

export interface EvaluateOptions {
  /** Picks the language, and the place that `require` resolves from. */
  filename?: string | URL;
  locals?: ByName;
  /** Default: the sandbox's global object. */
  this?: unknown;
}

export interface InterpolateOptions {
  /** One string for both ends, or a pair. Default: `['${', '}']`. */
  delimiters?: string | readonly [open: string, close: string];
  /** Gives each placeholder its own copy of the injected globals. */
  clone?: boolean;
  /** Returns what to put in the place of a placeholder that failed. */
  onError?: (error: Error) => unknown;
}

export interface DirectoryOptions {
  /** How many levels of subfolders to enter. Default: all. */
  depth?: number;
  /** Which files to load, by absolute path. */
  filter?: RegExp | ((filename: string) => unknown);
  /** Loads each file when its key is first read. */
  lazy?: boolean;
}

export interface IdleOptions {
  /** Milliseconds of real time to wait. Default: no limit. */
  timeout?: number;
}

/** One request for a module: who asked for what, and what answered. */
export interface ModuleRequest {
  /** The file that asked. */
  readonly importer: string;
  readonly specifier: string;
  readonly answer: 'file' | 'builtin' | 'mock' | 'shared' | 'external' | 'denied';
  /** A real path or `node:name`. Absent for the mock of a module that does not exist. */
  readonly resolved: string | undefined;
  /** Under `share`, why a file is fresh. */
  readonly reason?: string;
}
