import type { SourceTransformer } from '../../transformers/transformer.js';
import type { LoaderStep } from '../host/loader-patches.js';
import { hostProcess } from '../host/node-internals.js';
import { optionError } from '../support/errors.js';
import type { Bag } from '../support/values.js';
import {
  anchor,
  configuredOptions,
  merge,
  registered,
  type BuiltInTransformer,
} from './configured.js';
import type { FileSystem, Options, Permissions, ProcessOverrides, RealmName } from './types.js';

/** The transformers that apply to a file, in order. A built-in one is given by its name. */
export type Transformers = ReadonlyMap<string, SourceTransformer | BuiltInTransformer>;

export const LANGUAGES_ONLY: Transformers = new Map([
  ['coffee', 'coffee'],
  ['typescript', 'typescript'],
]);

export function hasCustom(transformers: Transformers): boolean {
  for (const step of transformers.values()) if (typeof step === 'function') return true;
  return false;
}

/** The members of `process` that the option `main` replaces. */
export const MAIN_MEMBERS = ['argv', 'exit', 'exitCode', 'mainModule'];

/** A file's role in its sandbox. An `ordinary` file is one that `singleOnly` leaves outside. */
export type Role = 'subject' | 'nested' | 'ordinary';

/** An option that has one value for the module under test and another for what it loads. */
interface ByRole<T> {
  subject: T;
  nested: T;
}

/** The ids and regular expressions of `external` or `fresh`. */
export type ModuleEntries = Record<'configured' | 'perCall', readonly (string | RegExp)[]>;

/** Rules of the packages that glovebox replaces, which no option offers. */
export interface Policies {
  /** Under Jest, a shared module is the real one even where `jest.mock` names it. */
  skipsRunnerMocks?: boolean;
  /** In the subject's own package, only files that lead to a mock are fresh, not all of them. */
  copiesSingleFiles?: boolean;
  /** A module that the test has loaded stays shared if only the module under test sees mocks. */
  keepsLoadedModules?: boolean;
  /** A file that uses `module.parent` is shared all the same. */
  sharesUsersOfParent?: boolean;
  /** Under `internals`, variables have the names that the host's compiler gives them. */
  keepsCompiledNames?: boolean;
  /** No mock answers a `require` in JavaScript. */
  mocksOnlyImports?: boolean;
  /** No mock reaches a module that the host has loaded, even a mock for the whole graph. */
  mocksOnlyUnloaded?: boolean;
  /** A `require` gets the mock of a key only if Node would take both for one file. */
  matchesKeysAsNode?: boolean;
  /** A `require` that no mock answers goes through the test's patches of this step and later ones. */
  entersNodeAt?: LoaderStep;
  /** Under Vitest, a synchronous load shares project files through Node's `require.cache`. */
  requiresInNode?: boolean;
  /** Under `internals`, the subject has its own copy of each global that exists when it starts. */
  copiesGlobals?: boolean;
}

/** The options of one sandbox: checked, merged with the configured ones, defaults filled in. */
export interface Settings {
  /** The file that ids and paths resolve from. */
  from: string;
  /** Whether `from` was given. If so, it also replaces the calling file in later calls. */
  hasFrom: boolean;
  requires: { configured: Bag | undefined; perCall: Bag | undefined };
  globals: Map<string, unknown>;
  locals: ByRole<Map<string, unknown>>;
  transformers: ByRole<Transformers>;
  external: ModuleEntries;
  fresh: ModuleEntries;
  share: boolean | 'packages';
  injectInto: 'all' | 'project';
  /** A second copy of a module, and a mock that a shared package misses, print a warning. */
  warns: boolean;
  /** Mocks may be added after modules have loaded. */
  isScope: boolean;
  process: ProcessOverrides | undefined;
  importMeta: Bag | undefined;
  files: Map<string, string | Uint8Array>;
  fileSystem: FileSystem | undefined;
  permissions: Permissions | undefined;
  realm: RealmName;
  timeout: number | undefined;
  contain: boolean;
  ignoreMissing: boolean;
  internals: boolean;
  policies: Policies;
  main: boolean;
  singleOnly: boolean;
  /** A mock that nothing requests, or that lacks an imported name, is an error. */
  strict: boolean;
  /** Mocks also cover other copies of a package, `name/promises`, and imports compiled away. */
  widensMocks: boolean;
}

/** The defaults that differ between entry points. */
export interface Defaults {
  contain?: boolean;
  /** Share, be strict and use the plain realm, as far as the other options allow. */
  isInjecting?: boolean;
  /** With `isInjecting`: share all packages, and no file of the project. */
  isScope?: boolean;
  /** Take nothing from `configure()`. */
  ignoresConfigured?: boolean;
}

/** An array fits too, with its indexes as names. */
type Named = Record<string, SourceTransformer | false>;

type Given = Options['sourceTransformers'];

function transformersOf(configured: Given, own?: Given): Transformers {
  if (!configured && !own && registered.size === LANGUAGES_ONLY.size) return LANGUAGES_ONLY;
  const transformers = new Map<string, SourceTransformer | BuiltInTransformer>();
  for (const name of registered) transformers.set(name, name);
  for (const [name, transformer] of merge(configured as Named, own as Named)) {
    if (transformer) transformers.set(name, transformer);
    else transformers.delete(name);
  }
  return transformers;
}

/** `checked` has passed `checkOptions`. */
export function settle(checked: Options, caller: string, defaults: Defaults): Settings {
  const { isInjecting = false, isScope = false, ignoresConfigured = false } = defaults;
  const configured = ignoresConfigured ? {} : configuredOptions;
  const base = checked.from === undefined ? (configured.from as string | undefined) : undefined;
  const own = anchor(checked, base ?? caller);
  const pick = <K extends keyof Options>(key: K): Options[K] => own[key] ?? configured[key];

  const singleOnly = pick('singleOnly') ?? false;
  const permissions = pick('permissions') && { ...configured.permissions, ...own.permissions };
  const contain = pick('contain') ?? (defaults.contain === true && !pick('share'));
  const injectingRealm = contain ? 'host' : 'plain';
  const realm =
    pick('realm') ?? (permissions ? 'isolated' : isInjecting ? injectingRealm : 'bridged');

  const subjectTransformers = transformersOf(configured.sourceTransformers, own.sourceTransformers);
  const sparesNested =
    own.sourceTransformers && (pick('sourceTransformersSingleOnly') ?? singleOnly);
  const share =
    pick('share') ?? (isInjecting && !contain && !permissions && (isScope ? 'packages' : true));
  const strict = pick('strict') ?? isInjecting;
  const timeout = pick('timeout');
  const settings: Settings = {
    from: (pick('from') as string | undefined) ?? caller,
    hasFrom: pick('from') !== undefined,
    requires: { configured: configured.requires, perCall: own.requires },
    globals: merge(configured.globals, own.globals),
    locals: { subject: merge(configured.locals, own.locals), nested: merge(configured.locals) },
    transformers: {
      subject: subjectTransformers,
      nested: sparesNested ? transformersOf(configured.sourceTransformers) : subjectTransformers,
    },
    external: { configured: configured.external ?? [], perCall: own.external ?? [] },
    fresh: { configured: configured.fresh ?? [], perCall: own.fresh ?? [] },
    share,
    injectInto: share ? (pick('injectInto') ?? (isScope ? 'project' : 'all')) : 'all',
    warns: isInjecting && share !== false,
    isScope,
    process: pick('process') && mergeProcess(configured.process, own.process),
    importMeta: pick('importMeta') && { ...configured.importMeta, ...own.importMeta },
    files: merge(configured.files, own.files),
    fileSystem: pick('fileSystem'),
    permissions,
    realm,
    timeout: timeout && Math.ceil(timeout),
    contain,
    ignoreMissing: pick('ignoreMissing') ?? false,
    internals: pick('internals') ?? false,
    policies: {},
    main: pick('main') ?? false,
    singleOnly,
    strict,
    widensMocks: strict,
  };
  checkCombination(settings);
  return settings;
}

const mergeProcess = (base?: ProcessOverrides, own?: ProcessOverrides): ProcessOverrides => ({
  ...base,
  ...own,
  env: { ...base?.env, ...own?.env },
});

/** The options with `env` laid over the variables of their option `process`. */
export const withVariables = (options: Options, env: ProcessOverrides['env']): Options => ({
  ...options,
  process: mergeProcess(options.process, { env }),
});

function checkCombination(settings: Settings): void {
  const { permissions, realm, singleOnly, share, contain, globals, process, main } = settings;
  if (permissions && (realm === 'host' || realm === 'plain' || singleOnly)) {
    const reason = singleOnly
      ? '"singleOnly": what the module requires would load outside the sandbox'
      : `"realm: '${realm}'": the code would share the host's own globals`;
    throw optionError(`"permissions" cannot be combined with ${reason}, past every rule.`);
  }
  if (share && (permissions || contain)) {
    throw optionError(
      `"share" cannot be combined with "${permissions ? 'permissions' : 'contain'}", which needs ` +
        'every module inside the sandbox. Write share: false, and list in "external" what may stay outside.',
    );
  }
  if ((process || main) && globals.has('process')) {
    if (globals.get('process') === hostProcess) return void globals.delete('process');
    throw optionError(
      `"${process ? 'process' : 'main'}" cannot be combined with a process in "globals". ` +
        'Move its members to the option "process".',
    );
  }
}
