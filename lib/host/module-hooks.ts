/**
 * Borrows the hooks of `module.registerHooks`. The hook that is registered last runs first, and
 * gets the others as `next`. So a hook is registered, triggered by a `require`, and removed again.
 */
import type * as Channels from 'node:diagnostics_channel';
import { once } from '../support/values.js';
import { fileURLToPath, fs, path, withCleanup, withoutStubs } from './captured.js';
import { callSites } from './helper-context.js';
import {
  compileInHost,
  getBuiltin,
  haveOthersRegisteredHooks,
  NodeModule,
  nodeTraits,
  registerOwnHooks,
  watchForLoad,
  withLastResolveStep,
} from './node-internals.js';

export interface HookContext {
  conditions: string[];
  importAttributes: object | undefined;
  parentURL?: string;
  format?: string;
}

interface Resolved {
  url: string;
  format?: string | null;
  importAttributes?: Record<string, string>;
}

export interface Loaded {
  source?: string | ArrayBuffer | NodeJS.ArrayBufferView | null;
  format?: string;
}

type Next<T> = (id: string, context: HookContext) => T;

let hasOthers = false;

/** Checks for synchronous hooks. Once true it stays true, because a removal cannot be detected. */
export const lookForHooks = (): boolean => (hasOthers ||= haveOthersRegisteredHooks());

/** The result of the last `lookForHooks`. A new check would cost each step a microsecond. */
export const hasSynchronousHooks = (): boolean => hasOthers;

/** Node loads this internal module only for `module.register` and `--loader`. */
export const hasAsynchronousHooks = watchForLoad('internal/modules/esm/hooks');

export const hasModuleHooks = (): boolean => hasAsynchronousHooks() || hasSynchronousHooks();

/** The request that triggers the hook. It is a builtin, so no require hook can intercept it. */
const SENTINEL = 'node:module';
const BORROWER = path.join(__dirname, '[hooks]');
const requireAsBorrower = once(() => NodeModule.createRequire(BORROWER));
const DONE = Symbol('done');

/** Gives `undefined` where a tool has replaced `require` by one that runs no hooks. */
function borrow<T>(
  step: 'resolve' | 'load',
  use: (next: Next<T>, shared: HookContext) => T,
  trigger: (id: string) => unknown = requireAsBorrower(),
): T | undefined {
  let result: T | undefined;
  const registered = registerOwnHooks({
    resolve: () => ({ url: SENTINEL, shortCircuit: true }),
    [step](_id: string, shared: HookContext, next: Next<T>): never {
      // Removed first, because the other hooks may load modules of their own.
      registered.deregister();
      result = use(next, shared);
      throw DONE;
    },
  });
  try {
    withCleanup(
      () => trigger(SENTINEL),
      () => registered.deregister(),
    );
  } catch (error) {
    if (error !== DONE) throw error;
  }
  return result;
}

/** `last` ends the chain in place of Node's resolver, with the context as the hooks have left it. */
export const resolveThroughHooks = (
  specifier: string,
  context: HookContext,
  last: Next<string>,
): Resolved | undefined =>
  borrow<Resolved>('resolve', (next, shared) =>
    withLastResolveStep(
      BORROWER,
      (id) => last(id, shared),
      () => withoutStubs(() => next(specifier, context)),
    ),
  );

const resolveAsImporter = once(() => {
  const text = 'export const resolve = (id) => import.meta.resolve(id);';
  return compileInHost(text, `${BORROWER}.mjs`, 'module').exports.resolve as (id: string) => string;
});

/** The chain for `import`, which ends in Node's own resolver. Only that step can tell a hook the `format`. */
export const resolveImportInNode = (
  specifier: string,
  context: HookContext,
): Resolved | undefined =>
  borrow<Resolved>(
    'resolve',
    (next) => withoutStubs(() => next(specifier, context)),
    resolveAsImporter(),
  );

/** Node's own `load` step gets the text from `last`. A hook that reads the file gets the disk's. */
export function loadThroughHooks(
  url: string,
  context: HookContext,
  filename: string,
  last: () => string | Buffer,
): Loaded | undefined {
  let isRunning = true;
  const read = (file: string, options?: BufferEncoding): unknown =>
    isRunning && file === filename && callSites(1, read)[0]?.getFileName()?.startsWith('node:')
      ? last()
      : fs.readFileSync(file, options);
  return withCleanup(
    () =>
      borrow<Loaded>('load', (next) =>
        withoutStubs(() => next(url, context), read as typeof fs.readFileSync),
      ),
    () => (isRunning = false),
  );
}

type RequestListener = (importer: string, specifier: string) => void;

/**
 * Tells `listener` of each `require` that Node runs, and from Node 22 of each `import()` too. Node 20
 * has no channel for them, so there `require` is wrapped. Returns the function that stops it.
 */
export function observeRequests(listener: RequestListener): () => void {
  if (!nodeTraits.tracesRequests) return wrapRequire(listener);
  const { subscribe, unsubscribe } = getBuiltin(
    'diagnostics_channel',
  ) as unknown as typeof Channels;
  const names = ['tracing:module.require:start', 'tracing:module.import:start'];
  const onMessage = (message: unknown): void => {
    const { parentFilename, id, parentURL, url } = message as Record<string, string | undefined>;
    const importer = parentURL?.startsWith('file:') ? fileURLToPath(parentURL) : parentFilename;
    if (importer) listener(importer, String(id ?? url));
  };
  for (const name of names) subscribe(name, onMessage);
  return () => names.forEach((name) => unsubscribe(name, onMessage));
}

function wrapRequire(listener: RequestListener): () => void {
  const prototype = NodeModule.prototype as NodeJS.Module;
  const earlier = Reflect.get(prototype, 'require');
  let isOn = true;
  const wrapper = (prototype.require = function (this: NodeJS.Module, ...args): unknown {
    const [id] = args;
    if (isOn && this?.filename && typeof id === 'string') listener(this.filename, id);
    return earlier.apply(this, args);
  });
  return () => {
    isOn = false;
    // Another tool may have wrapped it in turn, and that wrapper must stay.
    if (prototype.require === wrapper) prototype.require = earlier;
  };
}
