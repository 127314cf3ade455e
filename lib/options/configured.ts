/** The defaults that hold for every sandbox of the process. */
import { path } from '../host/captured.js';
import { statOf } from '../host/file-reads.js';
import { describe, optionError } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';
import * as is from './check.js';
import { OPTION_CHECKS } from './option-checks.js';
import { checkPermissions } from './permissions.js';
import type { Options } from './types.js';

const BUILT_IN_TRANSFORMERS = ['coffee', 'typescript', 'istanbul'] as const;

export type BuiltInTransformer = (typeof BUILT_IN_TRANSFORMERS)[number];

/** What each `configure()` call set, oldest first. */
const layers = new Set<Options>();

/** The layers merged, later over earlier. */
export let configuredOptions: Options = {};

/** The built-in transformers that are on. */
export const registered = new Set<BuiltInTransformer>(['coffee', 'typescript']);

export function configure(options: Options, caller: string): () => void {
  // A key that is given as `undefined` clears the earlier value.
  const cleared = Object.keys(options ?? {}).filter((key) => Object.hasOwn(OPTION_CHECKS, key));
  const layer = {
    ...Object.fromEntries(cleared.map((key) => [key, undefined])),
    ...anchor(is.checkOptions(options, OPTION_CHECKS, { onUnknown: 'warn' }), caller),
  };
  const update = (): void => void (configuredOptions = Object.assign({}, ...layers) as Options);
  layers.add(layer);
  update();
  return () => {
    layers.delete(layer);
    update();
  };
}

export function registerBuiltIn(name: string): void {
  if (!BUILT_IN_TRANSFORMERS.includes(name as BuiltInTransformer)) {
    throw optionError(
      `There is no built-in source transformer ${describe(name)}.` +
        didYouMean(String(name), BUILT_IN_TRANSFORMERS) +
        ` The built-in ones are: ${BUILT_IN_TRANSFORMERS.join(', ')}.`,
    );
  }
  registered.add(name as BuiltInTransformer);
}

/** Makes the paths in checked options absolute, while the calling file is still known. */
export function anchor(options: Options, caller: string): Options {
  const anchored = { ...options };
  let base = caller;
  if (options.from !== undefined) {
    base = is.toPath(options.from, caller);
    if (base.endsWith(path.sep) || statOf(base)?.isDirectory()) base = path.join(base, '[from]');
    anchored.from = base;
  }
  if (options.files) {
    const sources = [...merge<string | Uint8Array>(options.files)];
    anchored.files = Object.fromEntries(sources.map(([key, text]) => [is.toPath(key, base), text]));
  }
  if (options.permissions) anchored.permissions = checkPermissions(options.permissions, base);
  return anchored;
}

/** Inherited entries count too, as they do in sandboxed-module. */
export function merge<T>(base?: Record<string, T>, own?: Record<string, T>): Map<string, T> {
  const merged = new Map<string, T>();
  if (base) addEntries(merged, base);
  if (own) addEntries(merged, own);
  return merged;
}

function addEntries<T>(map: Map<string, T>, record: Record<string, T>): void {
  for (const key in record) map.set(key, record[key] as T);
}
