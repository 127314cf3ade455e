import type { SourceTransformer } from '../../transformers/transformer.js';
import { path } from '../host/captured.js';
import { statOf } from '../host/stat.js';
import { describe, optionError } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';
import { isObject, type Bag } from '../support/values.js';
import * as is from './check.js';
import { checkPermissions } from './permissions.js';
import type { FileSystem, Options, Permissions, RealmName } from './types.js';

const BUILT_IN_TRANSFORMERS = ['coffee', 'typescript', 'istanbul'] as const;

export type BuiltInTransformer = (typeof BUILT_IN_TRANSFORMERS)[number];

/** The transformers that apply to a file, in order. A built-in one stands as its name. */
export type Transformers = ReadonlyMap<string, SourceTransformer | BuiltInTransformer>;

/** An option that has one value for the module under test and another for what it loads. */
interface ByRole<T> {
  subject: T;
  nested: T;
}

/** The options of one sandbox: checked, merged with the configured ones, defaults filled in. */
export interface Settings {
  /** The file that ids and paths resolve from. */
  from: string;
  /** Whether `from` was given, and so also stands for whichever file calls the sandbox later. */
  hasFrom: boolean;
  requires: { configured: Bag | undefined; perCall: Bag | undefined };
  globals: Map<string, unknown>;
  locals: ByRole<Map<string, unknown>>;
  transformers: ByRole<Transformers>;
  external: readonly (string | RegExp)[];
  files: Map<string, string | Uint8Array>;
  fileSystem: FileSystem | undefined;
  permissions: Permissions | undefined;
  realm: RealmName;
  timeout: number | undefined;
  contain: boolean;
  ignoreMissing: boolean;
  internals: boolean;
  singleOnly: boolean;
}

const isBytes = (value: unknown): boolean => ArrayBuffer.isView(value);

export const OPTION_CHECKS: Record<keyof Options, is.Check> = {
  requires: is.record,
  ignoreMissing: is.flag,
  globals: is.record,
  locals: is.locals,
  sourceTransformers: is.recordOf(
    is.expecting('a function or false', (value) => typeof value === 'function' || value === false),
  ),
  singleOnly: is.flag,
  sourceTransformersSingleOnly: is.flag,
  realm: is.oneOf('bridged', 'isolated', 'host'),
  external: is.expecting(
    'an array of ids and regular expressions',
    (value) =>
      Array.isArray(value) && value.every((id) => typeof id === 'string' || is.isRegExp(id)),
  ),
  from: is.location,
  files: is.recordOf(
    is.expecting('source text', (value) => typeof value === 'string' || isBytes(value)),
  ),
  fileSystem: is.expecting(
    'an object with statSync and readFileSync, such as the "fs" of memfs',
    (value) =>
      isObject(value) &&
      typeof value.statSync === 'function' &&
      typeof value.readFileSync === 'function',
  ),
  internals: is.flag,
  contain: is.flag,
  permissions: is.record,
  timeout: is.milliseconds,
};

/** What each `configure()` call set, oldest first. */
const layers = new Set<Options>();
let configured: Options = {};
const registered = new Set<BuiltInTransformer>(['coffee', 'typescript']);

export function configure(options: Options, caller: string): () => void {
  // A key that is given as undefined takes back the earlier value.
  const cleared = Object.keys(options ?? {}).filter((key) => Object.hasOwn(OPTION_CHECKS, key));
  const layer = {
    ...Object.fromEntries(cleared.map((key) => [key, undefined])),
    ...anchor(is.checkOptions(options, OPTION_CHECKS, { onUnknown: 'warn' }), caller),
  };
  const update = (): void => void (configured = Object.assign({}, ...layers) as Options);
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

/** Makes the paths in checked options absolute, while it is known which file gave them. */
function anchor(options: Options, caller: string): Options {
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
function merge<T>(...records: (Record<string, T> | undefined)[]): Map<string, T> {
  const merged = new Map<string, T>();
  for (const record of records) for (const key in record) merged.set(key, record[key] as T);
  return merged;
}

function transformersOf(...records: Options['sourceTransformers'][]): Transformers {
  const transformers = new Map<string, SourceTransformer | BuiltInTransformer>();
  for (const name of registered) transformers.set(name, name);
  for (const [name, transformer] of merge(...records)) {
    if (transformer) transformers.set(name, transformer);
    else transformers.delete(name);
  }
  return transformers;
}

/** `checked` has passed `checkOptions`. */
export function settle(checked: Options, caller: string, defaults: { contain: boolean }): Settings {
  const base = checked.from === undefined ? (configured.from as string | undefined) : undefined;
  const own = anchor(checked, base ?? caller);
  const pick = <K extends keyof Options>(key: K): Options[K] => own[key] ?? configured[key];

  const singleOnly = pick('singleOnly') ?? false;
  const permissions = pick('permissions') && { ...configured.permissions, ...own.permissions };
  const realm = pick('realm') ?? (permissions ? 'isolated' : 'bridged');
  if (permissions && (realm === 'host' || singleOnly)) {
    const reason = singleOnly
      ? '"singleOnly": what the module requires would load outside the sandbox'
      : `"realm: 'host'": the code would share the host's own globals`;
    throw optionError(`"permissions" cannot be combined with ${reason}, past every rule.`);
  }

  const subjectTransformers = transformersOf(configured.sourceTransformers, own.sourceTransformers);
  const sparesNested =
    own.sourceTransformers && (pick('sourceTransformersSingleOnly') ?? singleOnly);
  const timeout = pick('timeout');
  return {
    from: (pick('from') as string | undefined) ?? caller,
    hasFrom: pick('from') !== undefined,
    requires: { configured: configured.requires, perCall: own.requires },
    globals: merge(configured.globals, own.globals),
    locals: { subject: merge(configured.locals, own.locals), nested: merge(configured.locals) },
    transformers: {
      subject: subjectTransformers,
      nested: sparesNested ? transformersOf(configured.sourceTransformers) : subjectTransformers,
    },
    external: [...(configured.external ?? []), ...(own.external ?? [])],
    files: merge(configured.files, own.files),
    fileSystem: pick('fileSystem'),
    permissions,
    realm,
    timeout: timeout && Math.ceil(timeout),
    contain: pick('contain') ?? defaults.contain,
    ignoreMissing: pick('ignoreMissing') ?? false,
    internals: pick('internals') ?? false,
    singleOnly,
  };
}
