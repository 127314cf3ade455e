/**
 * The host is whatever runs the test: Node, Jest or Vitest. Each has a module registry and
 * compilers of its own, which decide how the test gets its copy of a module.
 */
import {
  isCompiledLanguage,
  isJavaScript,
  isJsonOrAddon,
  isPlainTypeScript,
  isTypeScript,
} from '../../transformers/languages.js';
import { orNothing } from '../support/errors.js';
import { isObject, once, type Bag } from '../support/values.js';
import { cwd, fs, hostGlobal, path, toJson, withoutStubs } from './captured.js';
import { digestOf } from './disk-cache.js';
import { hasAsynchronousHooks, hasModuleHooks } from './module-hooks.js';
import {
  compileInHost,
  createHostRequire,
  getBuiltin,
  loadedSince,
  NodeModule,
  nodeTraits,
} from './node-internals.js';
import { isInArchive, isInNodeModules, isPath, urlOfFile } from './paths.js';
import { hooksAmong, javaScriptHooks, ownHooks, type Hooks } from './require-hooks.js';

type Mode = 'require' | 'import';

interface HostRequest {
  specifier: string;
  importer: string;
  mode: Mode;
}

/** What a host needs to know of a file's text. */
interface FileText {
  readonly text: string;
  readonly isModule: boolean;
}

export interface HostFile {
  id: string;
  format: 'module' | 'commonjs' | undefined;
  isInPackage: boolean;
  /** The text as it is written. Asking for it may read the file. */
  written(): FileText;
}

/**
 * How the host would run a file. `strips`: by Node's type stripping, which ignores `tsconfig.json`.
 * `hides`: the host runs the file, but has no way to hand over the test's copy.
 */
export type Support = 'runs' | 'strips' | 'hides' | 'fails';

export interface Host {
  /** Whether the test's `import` statements have been compiled to `require`. */
  compilesImports(): boolean;
  /** Whether a compiler of the host's takes the file before `require` runs it. */
  compiles(filename: string): boolean;
  /** Whether `import` finds TypeScript by the names that tsc accepts. */
  importsTypeScript(): boolean;
  /** Whether a `.ts` file with no declared type gets packages as `import` does, and not as `require`. */
  keepsImports(file: HostFile): boolean;
  /** Whether a resolver of the host's own may find a module where glovebox finds none. */
  mayResolve(request: HostRequest): boolean;
  /** `canWait`: the file is imported, and not in a synchronous load. */
  supportFor(file: HostFile, canWait: boolean): Support;
  /** The kind of request that gives the test's own copy of a file that the sandbox imports. */
  modeForImport(file: HostFile, isExternal: boolean): Mode;
  /** The test's `require.cache`. Modules that the test has imported cannot be listed. */
  cache(): Bag;
  /**
   * `parent` becomes the `module.parent` of a file that runs for the first time. With `isActual`,
   * the runner's own mock of the file does not answer.
   */
  require(id: string, request: HostRequest, parent: unknown, isActual?: boolean): unknown;
  import(url: string): Promise<{ namespace: Bag }>;
  /** The namespace that an earlier `import` gave, where the host cannot have replaced it since. */
  imported(url: string): Bag | undefined;
  /** The original namespace of an ES module that `require` has loaded, if the host keeps it. */
  namespaceOfRequired(filename: string): Bag | undefined;
}

/** Child processes inherit Vitest's environment variables, so only this global identifies it. */
const vitestWorker = (): { config?: { root?: string } } | undefined =>
  hostGlobal.__vitest_worker__ as object | undefined;

/** Jest gives its tests a `node:module` of its own. */
export function hostName(): keyof typeof HOSTS {
  if (vitestWorker()) return 'vitest';
  return createHostRequire === NodeModule.createRequire ? 'node' : 'jest';
}

/** `requiresInNode`: the test gets project files with `require`, whatever its runner does with imports. */
export const hostOf = (test: HostFile, requiresInNode = false): Host =>
  new HOSTS[hostName()](test, requiresInNode);

/** The test is running, so if it needs a compiler, the host has one for its kind of file. */
const needsCompiler = (test: HostFile): boolean => isTypeScript(test.id) || test.written().isModule;

/** Node never replaces an ES module, and importing it again would wait for the hooks thread. */
const namespaces = new Map<string, Bag>();

/** The modules that are in `require.cache` only because a sandbox asked for them. */
const ofSandboxes = new WeakSet<object>();

class NodeHost implements Host {
  constructor(
    readonly test: HostFile,
    readonly requiresInNode: boolean,
  ) {}

  /** Mocha has tsx compile a test to CommonJS. */
  readonly compilesImports = once(() => {
    const { test } = this;
    return test.id in NodeModule._cache && isHooked(test.id) && test.written().isModule;
  });

  /** Module hooks compile TypeScript if the test is written in it, or `.ts` has a require hook. */
  readonly importsTypeScript = once(
    () =>
      (isTypeScript(this.test.id) || hooksAmong(['.ts'])?.compile !== undefined) &&
      hasModuleHooks(),
  );

  compiles(filename: string): boolean {
    return ownHooks(filename)?.compile !== undefined;
  }

  keepsImports(file: HostFile): boolean {
    return !this.compiles(file.id) && needsCompiler(this.test) && file.written().isModule;
  }

  mayResolve({ mode }: HostRequest): boolean {
    return mode === 'import' && hasAsynchronousHooks();
  }

  supportFor(file: HostFile, isImported: boolean): Support {
    const { id, format } = file;
    const canWait = isImported && !this.compilesImports();
    const isLoaded = id in NodeModule._cache;
    if (isJavaScript(id) || isJsonOrAddon(id)) return 'runs';
    if (canWait && isTypeScript(id) && this.importsTypeScript()) return 'runs';
    const hook = ownHooks(id)?.compile;
    if (hook && (format !== 'module' || isLoaded)) return 'runs';
    // Some hooks compile an ES module for `require`, and some refuse it.
    if (hook && !canWait) return hookTakes(file, hook) ? 'runs' : 'fails';
    if (!canWait && isLoaded) return 'runs';
    const strips = nodeTraits.stripsTypes && isPlainTypeScript(id) && !isInNodeModules(id);
    return strips ? 'strips' : 'fails';
  }

  modeForImport({ id, format }: HostFile, isExternal: boolean): Mode {
    if (isExternal) return 'import';
    // Only Yarn's own loader lets `import` open its archives, and not every project has one.
    if (isInArchive(id) && !hasAsynchronousHooks()) return 'require';
    // A hook makes one copy for `require` and may make another for `import`.
    if (isInNodeModules(id) || !isHooked(id)) return 'import';
    return format !== 'module' || this.#isRequiredByTest(id) ? 'require' : 'import';
  }

  cache(): Bag {
    return NodeModule._cache;
  }

  require(id: string, { specifier, importer }: HostRequest, parent: unknown): unknown {
    const isNew = !(id in NodeModule._cache);
    // Node remembers a relative request for the importer's whole folder, even once the file is gone.
    const named = specifier[0] === '.' ? path.resolve(importer, '..', specifier) : '';
    const asked = id === named || id === `${named}.js` ? specifier : id;
    const exports = isObject(parent)
      ? (NodeModule.prototype as NodeJS.Module).require.call(parent, asked)
      : NodeModule.createRequire(importer)(asked);
    // A package is the same copy for both kinds of request.
    if (isNew && !isInNodeModules(id)) {
      for (const loaded of loadedSince(id)) ofSandboxes.add(Object(NodeModule._cache[loaded]));
    }
    return exports;
  }

  async import(url: string): Promise<{ namespace: Bag }> {
    const namespace = (await launcher.import(url)) as Bag;
    namespaces.set(url, namespace);
    return { namespace };
  }

  imported(url: string): Bag | undefined {
    return namespaces.get(url);
  }

  /** Only an ES module gets the original namespace, so a small module is compiled to import it. */
  namespaceOfRequired(filename: string): Bag {
    const url = urlOfFile(filename);
    if (!namespaces.has(url)) {
      const name = path.join(__dirname, `[namespace ${digestOf(url)}].mjs`);
      const text = `export * as namespace from ${toJson(url)};`;
      namespaces.set(url, compileInHost(text, name, 'module').exports.namespace as Bag);
    }
    return namespaces.get(url)!;
  }

  #isRequiredByTest(filename: string): boolean {
    const module = NodeModule._cache[filename];
    if (!module || !ofSandboxes.has(module)) return module !== undefined;
    // A sandbox loaded the module first, but the test may have required it since.
    const reached = new Set([NodeModule._cache[this.test.id]]);
    for (const parent of reached) for (const child of parent?.children ?? []) reached.add(child);
    return reached.has(module);
  }
}

/** Vitest leaves packages to Node, and runs project files in a registry that it does not expose. */
class VitestHost extends NodeHost {
  override supportFor(file: HostFile, canWait: boolean): Support {
    const isNodes = file.isInPackage || (this.requiresInNode && !canWait);
    return isNodes ? super.supportFor(file, canWait) : 'hides';
  }
}

const jestCache = once(() => createHostRequire(__filename).cache as Bag);

/** Jest answers this id itself, but only for a file that it has run, as it has this one. */
const jestObject = once(
  () =>
    createHostRequire(__filename)('@jest/globals').jest as { requireActual(id: string): unknown },
);

/** Without `--experimental-vm-modules`, Jest compiles each `import` to `require`. */
const jestImports = once(() => getBuiltin('vm').SourceTextModule !== undefined);

class JestHost implements Host {
  constructor(readonly test: HostFile) {}

  readonly compilesImports = (): boolean => !jestImports();
  readonly compiles = (): boolean => true;
  readonly importsTypeScript = (): boolean => true;
  readonly cache = jestCache;
  /** Jest can empty its registry. */
  readonly imported = (): undefined => undefined;
  readonly namespaceOfRequired = (): undefined => undefined;

  keepsImports(file: HostFile): boolean {
    return needsCompiler(this.test) && file.written().isModule;
  }

  mayResolve({ specifier, importer }: HostRequest): boolean {
    return resolvesInHost(specifier, importer);
  }

  /** What Jest compiles is a matter of its configuration, so the test's own file is the evidence. */
  supportFor({ id, format, isInPackage, written }: HostFile, canWait: boolean): Support {
    const runsIf = (condition: boolean): Support => (condition ? 'runs' : 'fails');
    if (id in jestCache()) return 'runs';
    if (isCompiledLanguage(id))
      return runsIf(!isInPackage && isTypeScript(this.test.id) && !id.endsWith('.mts'));
    if (format === 'module' && jestImports()) return runsIf(canWait);
    if (format !== 'module' && (isJsonOrAddon(id) || !written().isModule)) return 'runs';
    return runsIf(!isInPackage && !id.endsWith('.mjs') && needsCompiler(this.test));
  }

  modeForImport({ format }: HostFile): Mode {
    return format === 'module' && jestImports() ? 'import' : 'require';
  }

  /** Jest has conditions and a `moduleNameMapper` of its own, which go by the specifier. */
  require(id: string, request: HostRequest, _parent: unknown, isActual?: boolean): unknown {
    const inJest = createHostRequire(request.importer);
    const asked = isPath(request.specifier) && isTypeScript(id) ? id : request.specifier;
    return isActual ? jestObject().requireActual(inJest.resolve(asked)) : inJest(asked);
  }

  async import(url: string): Promise<{ namespace: Bag }> {
    return { namespace: (await launcher.import(url)) as Bag };
  }
}

const HOSTS = { node: NodeHost, jest: JestHost, vitest: VitestHost };

export const resolveInHost = (specifier: string, importer: string): string | undefined =>
  orNothing(() => withoutStubs(() => createHostRequire(importer).resolve(specifier)));

export const resolvesInHost = (specifier: string, importer: string): boolean =>
  resolveInHost(specifier, importer) !== undefined;

const isHooked = (filename: string): boolean =>
  (ownHooks(filename) ?? javaScriptHooks()).compile !== undefined;

const takenByHook = new WeakMap<FileText, boolean>();

function hookTakes({ id, written }: HostFile, hook: NonNullable<Hooks['compile']>): boolean {
  const text = written();
  if (!takenByHook.has(text))
    takenByHook.set(text, orNothing(() => hook(text.text, id)) !== undefined);
  return takenByHook.get(text)!;
}

/** Vite rewrites the specifier of a file to a path from the project's root, or from `/@fs`. */
export function fromViteUrl(url: string): string {
  if (url.startsWith('/@fs/'))
    return path.resolve(url.slice('/@fs'.length).replace(/^\/(?=\w:)/, ''));
  if (url.startsWith('/@id/')) return url.slice('/@id/'.length);
  if (!url.startsWith('/')) return url;
  const inRoot = path.join(vitestWorker()?.config?.root ?? cwd(), url.split('?', 1)[0]!);
  return fs.existsSync(inRoot) ? inRoot : url;
}

/** What `main.ts` passes to the engine when it runs the engine from V8's code cache. */
export interface Launcher {
  /** A script that `vm` compiled cannot import without a flag. */
  import(url: string): Promise<unknown>;
  /** Keeps the engine's code for the next process, with all that is compiled by now. */
  saveCode(): void;
}

/** A parameter of the function around the engine. */
declare const gloveboxLauncher: Launcher | undefined;

export const launcher: Launcher =
  typeof gloveboxLauncher === 'undefined'
    ? { import: (url) => import(url), saveCode() {} }
    : gloveboxLauncher;
