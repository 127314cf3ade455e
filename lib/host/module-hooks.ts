/**
 * Borrows the hooks of `module.registerHooks`. The hook that is registered last runs first and is
 * handed the others. So one is registered, reached by a `require`, and removed again.
 */
import { once } from '../support/values.js';
import { fs, path, withCleanup, withoutStubs } from './captured.js';
import { callSites } from './helper-context.js';
import {
  haveOthersRegisteredHooks,
  NodeModule,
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

export interface Resolved {
  url: string;
  format?: string | null;
}

export interface Loaded {
  source?: string | ArrayBuffer | NodeJS.ArrayBufferView | null;
  format?: string;
}

type Next<T> = (id: string, context: HookContext) => T;

let hasOthers = false;

/** Once true it stays so, because nothing tells of a hook's removal. */
export const lookForHooks = (): boolean => (hasOthers ||= haveOthersRegisteredHooks());

/** As of the last request that was resolved. To look again would cost each step a microsecond. */
export const hasSynchronousHooks = (): boolean => hasOthers;

/** Node loads this part of itself for `module.register` and `--loader` alone. */
export const hasAsynchronousHooks = watchForLoad('internal/modules/esm/hooks');

export const hasModuleHooks = (): boolean => hasAsynchronousHooks() || hasSynchronousHooks();

/** A builtin, because no require hook has a say in it. */
const SENTINEL = 'node:module';
const BORROWER = path.join(__dirname, '[hooks]');
const requireAsBorrower = once(() => NodeModule.createRequire(BORROWER));
const DONE = Symbol('done');

/** Gives `undefined` where a tool has replaced `require` by one that runs no hooks. */
function borrow<T>(
  step: 'resolve' | 'load',
  use: (next: Next<T>, shared: HookContext) => T,
): T | undefined {
  let result: T | undefined;
  const registered = registerOwnHooks({
    resolve: () => ({ url: SENTINEL, shortCircuit: true }),
    [step](_id: string, shared: HookContext, next: Next<T>): never {
      // At once, because a hook may load modules of its own.
      registered.deregister();
      result = use(next, shared);
      throw DONE;
    },
  });
  try {
    withCleanup(
      () => requireAsBorrower()(SENTINEL),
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

/** At the end of the chain, Node gets `filename` from `last`. A hook that reads it gets the disk's. */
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
