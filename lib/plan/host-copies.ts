/** Whether the host's copy of a module can replace the sandbox's, and how the host loads it. */
import {
  isCompiledLanguage,
  isJson,
  isJsonOrAddon,
  isTypeScript,
} from '../../transformers/languages.js';
import { mayAwaitAtTopLevel } from '../../transformers/scan/imports.js';
import type { WrittenRequest } from '../../transformers/scan/requests.js';
import { javaScriptOf, writtenFacts } from '../compile/sources.js';
import { watchLoad } from '../environment/real-overrides.js';
import { disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { tsconfigFor } from '../files/tsconfig.js';
import { fileURLToPath, path } from '../host/captured.js';
import { hostOf, resolvesInHost, type Host, type HostFile } from '../host/hosts.js';
import { hasSynchronousHooks } from '../host/module-hooks.js';
import { isBuiltin } from '../host/node-internals.js';
import { isInNodeModules, isPath } from '../host/paths.js';
import type { Settings } from '../options/settings.js';
import { lookUpImport } from '../resolve/import-lookup.js';
import { installedAt } from '../resolve/packages.js';
import { resolveHooked } from '../resolve/resolve-hooks.js';
import { diskResolver, notFound, type Resolver } from '../resolve/resolver.js';
import { urlOf, type Mode, type Request, type Target } from '../resolve/specifiers.js';
import type { Facts } from '../source/facts.js';
import { orNothing } from '../support/errors.js';
import { once, type Bag } from '../support/values.js';
import type { PlannedFile } from './graph.js';
import { canBeStripped, stripsAlike } from './type-stripping.js';

/** The ES modules that the host is importing now, which Node cannot `require` meanwhile. */
const importing = new Set<Target>();

export const isHostImporting = (): boolean => importing.size > 0;

export class HostCopies {
  readonly host: Host;
  readonly #settings: Settings;
  readonly #resolver: Resolver;
  /** The package that holds the test or the subject. Its files count as project files. */
  readonly #ownPackage: string | undefined;
  readonly #ofTest = once(() => filesLoadedBy([this.#test], false));
  readonly #ofTestAndPackages = once(() => filesLoadedBy([this.#test], true));
  readonly #beingImported = once(() => filesLoadedBy([...importing], true));

  /** `base` is the module under test. */
  constructor(settings: Settings, resolver: Resolver, base: string) {
    this.#settings = settings;
    this.#resolver = resolver;
    this.#ownPackage = installedAt(
      settings.policies.copiesSingleFiles ? base : settings.from,
    )?.root;
    this.host = hostOf(
      this.#hostFile({ id: settings.from, format: undefined }),
      settings.policies.requiresInNode,
    );
  }

  /** The folder of the package that a file is in. */
  packageOf(filename: string): string | undefined {
    const root = installedAt(filename)?.root;
    return root === this.#ownPackage ? undefined : root;
  }

  /** A package may have a file for each mode, so this takes the mode that the host would use. */
  asTheTestAsks(request: Request): Request {
    const { specifier, importer } = request;
    if (isPath(specifier) || isBuiltin(specifier)) return request;
    let { mode } = request;
    if (this.host.compilesImports()) {
      mode = 'require';
    } else if (/\.tsx?$/.test(importer) && this.#resolver.targetOf(importer).format === undefined) {
      const file = this.#hostFile({ id: importer, format: undefined });
      mode = this.host.keepsImports(file) ? 'import' : 'require';
    }
    const isOther = mode !== request.mode && this.#resolver.tryResolve(specifier, importer, mode);
    return isOther ? { ...request, mode } : request;
  }

  /** The mode in which the host loads a file. A synchronous load uses `require` regardless. */
  modeFor(target: Target, mode: Mode, isExternal: boolean): Mode {
    if (mode === 'require') return mode;
    const isRequired = isExternal
      ? target.format !== 'module'
      : this.host.compilesImports() ||
        isJsonOrAddon(target.id) ||
        (this.#settings.timeout !== undefined && !this.#isEsModule(target));
    return isRequired ? 'require' : this.host.modeForImport(this.#hostFile(target), isExternal);
  }

  /** A query asks for a separate copy of JSON or an ES module, which `require` cannot give. */
  dropsQuery(target: Target, by: Mode): boolean {
    return by === 'require' && (isJson(target.id) || this.#isEsModule(target));
  }

  async import(target: Target): Promise<{ namespace: Bag }> {
    const entry = { ...target };
    const endWatch = watchLoad(target.id);
    importing.add(entry);
    try {
      return await this.host.import(urlOf(target));
    } finally {
      importing.delete(entry);
      endWatch?.();
    }
  }

  /** Why the sandbox's virtual files make the module differ from the one on disk, if they do. */
  differenceOf({ kind, id, format }: Target): string | undefined {
    const { files } = this.#resolver;
    if (kind === 'data' || !files.isOnDisk(id)) return 'it is virtual';
    if (files === disk) return undefined;
    const setting = (of: Files): unknown =>
      orNothing(() => (isTypeScript(id) ? tsconfigFor(of, id).fingerprint : ''));
    if (setting(files) !== setting(disk)) return 'its tsconfig.json is virtual';
    const formats = (['require', 'import'] as const).map((mode) =>
      orNothing(() => diskResolver.targetOf(id, '', mode).format),
    );
    return formats.includes(format) ? undefined : 'its package.json is virtual';
  }

  /** Why the host cannot supply the file, if it cannot. `canWait`: the load is asynchronous. */
  obstacleTo(file: PlannedFile, mode: Mode, canWait: boolean): string | undefined {
    const { target } = file;
    const isImported = canWait && mode === 'import';
    const support = this.host.supportFor(this.#hostFile(target), isImported);
    if (support === 'hides') return "Vitest keeps the test's copy to itself";
    const { files } = this.#resolver;
    if (support === 'fails' || (support === 'strips' && !canBeStripped(target.id, files)))
      return 'the host cannot load it';
    if (support === 'strips' && !stripsAlike(file, this.#resolver) && !this.#isTheTests(file))
      return "Node's type stripping would change its meaning";
    if (this.#settings.timeout !== undefined && !this.#canStop(file, mode))
      return 'the timeout could not stop it in the host';
    const isInRace = !isImported && isHostImporting() && this.#beingImported().has(target.id);
    return isInRace && this.#isEsModule(target) ? 'the host is still importing it' : undefined;
  }

  /** Whether the host would resolve the request to the same file. Our resolver finds more. */
  resolvesAlike(request: Request, { id, kind }: Target): boolean {
    const { specifier, importer, mode } = request;
    const { host } = this;
    if (kind !== 'file') return true;
    if (this.#resolver.files !== disk) {
      const onDisk = orNothing(() => diskResolver.resolveEitherWay(specifier, importer, mode));
      if (onDisk?.id !== id) return false;
    }
    if (!isCompiledLanguage(importer) && !isCompiledLanguage(id)) return true;
    const isImport =
      mode === 'import' &&
      !host.compilesImports() &&
      (!host.compiles(importer) || this.#resolver.targetOf(importer).format === 'module');
    if (!isImport) return resolvesInHost(specifier, importer);
    return host.importsTypeScript() || orNothing(() => resolveAsNode(request)) !== undefined;
  }

  /** A timeout would leave an ES module broken in the host, and cannot stop an `import` at all. */
  #canStop(file: PlannedFile, mode: Mode): boolean {
    const { target } = file;
    if (!this.#isEsModule(target) || this.host.imported(urlOf(target))) return true;
    const isCompiled =
      this.host.compiles(target.id) && this.modeFor(target, mode, false) === 'require';
    return isCompiled || this.#isTheTests(file);
  }

  /** Whether the test itself loads the file, directly or not, so that its copy must be used. */
  #isTheTests({ target: { id }, isInPackage }: PlannedFile): boolean {
    return (isInPackage ? this.#ofTestAndPackages() : this.#ofTest()).has(id);
  }

  #isEsModule(target: Target): boolean {
    if (target.format) return target.format === 'module';
    return !isJsonOrAddon(target.id) && this.#hostFile(target).written().isModule;
  }

  get #test(): Target {
    return diskResolver.targetOf(this.#settings.from);
  }

  #hostFile({ id, format }: Pick<Target, 'id' | 'format'>): HostFile {
    const written = (): Facts => writtenFacts(id, this.#resolver.files);
    return { id, format, isInPackage: this.packageOf(id) !== undefined, written };
  }
}

/** An `import` as Node resolves it, with none of what TypeScript adds. */
function resolveAsNode(request: Request): Target | undefined {
  const lookUp = (specifier: string, importer: string): Target => {
    const filename = fileURLToPath(
      lookUpImport({ files: disk }, specifier, path.dirname(importer)),
    );
    if (disk.kind(filename) !== 'file') throw notFound(specifier, importer, 'import');
    return diskResolver.targetOf(filename);
  };
  const { specifier, importer } = request;
  const found = hasSynchronousHooks()
    ? resolveHooked(request, lookUp)
    : lookUp(specifier, importer);
  return disk.kind(found.id) === 'file' ? found : undefined;
}

/**
 * Walks the host's graph, which has no mocks, along requests of the given `forms`. Maps each path
 * to its facts, and an unreadable file or an unresolved specifier to `undefined`.
 */
export function walkHostGraph(
  starts: Target[],
  forms: WrittenRequest['form'][],
  enters: (filename: string) => boolean,
): Map<string, Facts | undefined> {
  const reached = new Map<string, Facts | undefined>();
  const queue = [...starts];
  for (const target of queue) {
    const { id, kind } = target;
    const isSkipped = !starts.includes(target) && !enters(id);
    if (kind === 'builtin' || reached.has(id) || isJsonOrAddon(id) || isSkipped) continue;
    const facts = orNothing(() => javaScriptOf(target, disk));
    reached.set(id, facts);
    for (const { specifier, mode, form } of facts?.requests.written ?? []) {
      if (!forms.includes(form)) continue;
      const next = orNothing(() => diskResolver.resolveEitherWay(specifier, id, mode));
      if (next) queue.push(next);
      else reached.set(specifier, undefined);
    }
  }
  return reached;
}

const filesLoadedBy = (starts: Target[], entersPackages: boolean): Map<string, unknown> =>
  walkHostGraph(starts, ['statement', 'call'], (id) => entersPackages || !isInNodeModules(id));

/** Whether the host's import of a module may wait for a top-level await. */
export const mayAwaitInHost = (target: Target): boolean =>
  [...walkHostGraph([target], ['statement'], () => true).values()].some(
    (facts) => facts?.ask(mayAwaitAtTopLevel, 'await') ?? true,
  );
