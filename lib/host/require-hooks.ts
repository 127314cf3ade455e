/**
 * Borrows the host's require hooks as transformers. A hook is handed a module whose `_compile`
 * only takes note of the text, so the file is compiled as the host would and runs in the sandbox.
 * `Module#_compile` is private, but it is where every hook delivers its result: there is no other.
 */
import { codeOf } from '../support/errors.js';
import { sourceOf, type Bag } from '../support/values.js';
import { fs, path, withoutStubs } from './captured.js';
import { callSites } from './helper-context.js';
import { isNodesOwn, NodeModule, type ExtensionHandler } from './node-internals.js';
import { nodeModulesFolders } from './paths.js';

/** Text to run, or the exports themselves from a hook that compiles nothing. */
type HookOutput = HookedCode | { exports: unknown };

interface HookedCode {
  code: string;
  format: unknown;
  isPure: boolean;
  /** The hook had Node read the file, so Node has already run the `load` hooks on it. */
  usesNode: boolean;
}

/** What is registered for one extension, with nyc and the rest told apart. */
export interface Hooks {
  /** Gives `undefined` where the hook declines the file. */
  compile?: (code: string, filename: string) => HookOutput | undefined;
  instrument?: (code: string, filename: string) => string;
}

type Compile = (code: string, filename: string, format?: unknown) => void;

export const NO_HOOKS: Hooks = {};

/** Node and nyc's layers, which change nothing once nyc is switched off. */
const READERS = /^node:|append-transform|default-require-extensions/;

/**
 * The hooks whose output depends only on the text. pirates is left out, because it hides the
 * function that it calls, which may be a user's own and impure.
 */
const COMPILERS = new RegExp(
  String.raw`${READERS.source}|[/\\]node_modules[/\\](?:coffee-?script|ts-node|tsx)[/\\]`,
);

const STOP = Symbol('stop');
const known = new WeakMap<ExtensionHandler, Hooks | null>();

/** The extensions under which a file may be hooked, the longest first: `.coffee.md`, `.md`. */
export function extensionsOf(filename: string): string[] {
  const parts = path.basename(filename).slice(1).split('.');
  return parts.slice(1).map((_, index) => `.${parts.slice(index + 1).join('.')}`);
}

/** The hooks for the first of `extensions` that is registered, if any is. */
export function hooksAmong(extensions: readonly string[]): Hooks | undefined {
  for (const extension of extensions) {
    const hooks = hooksFor(extension);
    if (hooks) return hooks;
  }
  return undefined;
}

export const ownHooks = (filename: string): Hooks | undefined => hooksAmong(extensionsOf(filename));

/** Node sends files with an unregistered extension here too. */
export const javaScriptHooks = (): Hooks => hooksFor('.js') ?? NO_HOOKS;

function hooksFor(extension: string): Hooks | undefined {
  const handler = NodeModule._extensions[extension];
  if (typeof handler !== 'function') return undefined;
  let hooks = known.get(handler);
  if (hooks === undefined) known.set(handler, (hooks = examine(handler, extension)));
  return hooks ?? undefined;
}

function examine(handler: ExtensionHandler, extension: string): Hooks | null {
  // Merely loading CoffeeScript registers handlers, which throw and say to register real ones.
  if (sourceOf(handler).includes('Use CoffeeScript.register()')) return null;
  // nyc registers through append-transform, whose accessor keeps it around every later hook.
  if (!Object.getOwnPropertyDescriptor(NodeModule._extensions, extension)?.get) {
    return isNodesOwn(handler) ? NO_HOOKS : { compile: compilerOf(handler, {}) };
  }
  const probe = path.join(__dirname, `probe${extension}`);
  const { marks } = outermostLayer(handler, probe);
  if (!marks) return { compile: compilerOf(handler, {}) };
  return {
    compile: onlyReads(handler, probe, marks) ? undefined : compilerOf(handler, marks),
    instrument: (code, filename) => outermostLayer(handler, filename).transform(code),
  };
}

function moduleFor(filename: string, compile: Compile): NodeJS.Module {
  const paths = [...nodeModulesFolders(path.dirname(filename))];
  return Object.assign(new NodeModule(filename), { filename, paths, _compile: compile });
}

function compilerOf(handler: ExtensionHandler, marks: Bag): NonNullable<Hooks['compile']> {
  return (input, filename) => {
    let output: HookOutput | undefined;
    const deliver: Compile = (code, _filename, format) => {
      const usesNode = !isOnlyThrough(/^(?!node:internal\/modules)/, deliver);
      output = { code, format, isPure: isOnlyThrough(COMPILERS, deliver), usesNode };
    };
    const module = moduleFor(filename, deliver);
    // Hooks read the file themselves, and must get the text as transformed so far. A library that
    // loads meanwhile may keep this function, and must get the disk's text from it afterwards.
    let isRunning = true;
    const read = (file: string, options?: BufferEncoding | { encoding?: string }): unknown => {
      if (file !== filename || !isRunning) return fs.readFileSync(file, options as BufferEncoding);
      return (typeof options === 'string' ? options : options?.encoding)
        ? input
        : Buffer.from(input);
    };
    try {
      withoutStubs(
        () => handler(Object.assign(module, marks), filename),
        read as typeof fs.readFileSync,
      );
    } catch (error) {
      // ts-node throws the first code for an ES module, and tsx the second for top-level await.
      const code = codeOf(error);
      if (code === 'ERR_REQUIRE_ESM' || code === 'ERR_REQUIRE_ASYNC_MODULE') return undefined;
      throw error;
    } finally {
      isRunning = false;
    }
    return output ?? { exports: module.exports };
  };
}

function runUntilStopped(task: () => void, read: () => never): void {
  try {
    withoutStubs(task, read);
  } catch (error) {
    if (error !== STOP) throw error;
  }
}

const stop = (): never => {
  throw STOP;
};

/**
 * append-transform first marks the module, so as to act on it only once, and then wraps its
 * `_compile`. Stopping it there yields its transform, and the mark that switches it off.
 */
function outermostLayer(
  handler: ExtensionHandler,
  filename: string,
): { marks: Bag | undefined; transform: (code: string) => string } {
  let output = '';
  let wrapper: Compile | undefined;
  const take: Compile = (code) => void (output = code);
  const module = Object.defineProperty(moduleFor(filename, take), '_compile', {
    get: () => take,
    set(value: Compile) {
      if (wrapper) return;
      wrapper = value;
      stop();
    },
  });
  runUntilStopped(() => handler(module, filename), stop);
  const mark = Object.keys(module).find((key) => key.includes('append-transform'));
  return {
    marks: mark === undefined ? undefined : { [mark]: true },
    transform: (code) => (withoutStubs(() => wrapper!(code, filename)), output),
  };
}

/** Whether every frame between our call of a handler and its call of `callee` matches `files`. */
function isOnlyThrough(files: RegExp, callee: unknown): boolean {
  const names = callSites(32, callee).map((site) => site.getFileName() ?? 'node:');
  const end = names.indexOf(__filename);
  return end >= 0 && names.slice(0, end).every((name) => files.test(name));
}

/** Whether nothing but nyc's own layers and Node's stand between the handler and the disk. */
function onlyReads(handler: ExtensionHandler, probe: string, marks: Bag): boolean {
  let isPlain = false;
  const read = (): never => {
    isPlain = isOnlyThrough(READERS, read);
    return stop();
  };
  try {
    runUntilStopped(() => handler(Object.assign(moduleFor(probe, stop), marks), probe), read);
  } catch {
    return false;
  }
  return isPlain;
}
