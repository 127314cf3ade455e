import {
  isCompiledLanguage,
  isJsonOrAddon,
  isTypeScript,
} from '../../../transformers/languages.js';
import { fileURLToPath, path, withoutStubs } from '../../host/captured.js';
import { hostOf, type Host, type HostFile } from '../../host/hosts.js';
import { hasSynchronousHooks } from '../../host/module-hooks.js';
import { createHostRequire, isBuiltin } from '../../host/node-internals.js';
import { isPath } from '../../host/paths.js';
import { lookUpImport } from '../../resolve/import-lookup.js';
import { resolveHooked } from '../../resolve/resolve-hooks.js';
import { notFound, type Resolver } from '../../resolve/resolver.js';
import type { Mode, Request, Target } from '../../resolve/specifiers.js';
import { installedAt } from '../installed/packages.js';
import { runsByStripping } from './languages.js';
import { outlineOf, type Outline } from './outline.js';
import type { SurveyedFile } from './survey.js';

/** How the test itself would get a module, under whatever runs it. */
export class HostCopies {
  readonly #resolver: Resolver;
  readonly #test: string;
  readonly host: Host;
  readonly #ownPackage: string | undefined;

  /** `test` is the calling file. If `inProject` lies in a package, that counts as the project. */
  constructor(resolver: Resolver, test: string, inProject: string) {
    this.#resolver = resolver;
    this.#test = test;
    this.host = hostOf(this.#hostFile({ id: test, format: undefined }));
    this.#ownPackage = installedAt(inProject)?.root;
  }

  /** The folder of the package that a file is in. */
  packageOf(filename: string): string | undefined {
    const root = installedAt(filename)?.root;
    return root === this.#ownPackage ? undefined : root;
  }

  /** A package may have a copy for each kind of request, and the test's are all of one kind here. */
  asTheTestAsks(request: Request): Request {
    const { specifier, importer } = request;
    if (isPath(specifier) || isBuiltin(specifier)) return request;
    let { mode } = request;
    if (this.host.compilesImports()) {
      mode = 'require';
    } else if (/\.tsx?$/.test(importer) && this.#resolver.targetOf(importer).format === undefined) {
      // Node takes such a file for an ES module, where a compiler makes CommonJS of it.
      mode = this.host.stripsToModule(this.#hostFile({ id: importer, format: undefined }))
        ? 'import'
        : 'require';
    }
    const isOther = mode !== request.mode && this.#resolver.tryResolve(specifier, importer, mode);
    return isOther ? { ...request, mode } : request;
  }

  /** By which kind of request the host is to load it. An `import` falls back where it cannot wait. */
  modeFor(target: Target, mode: Mode, isExternal: boolean): Mode {
    const isRequired = isExternal
      ? target.format !== 'module'
      : this.host.compilesImports() || isJsonOrAddon(target.id);
    return mode === 'require' || isRequired
      ? 'require'
      : this.host.modeForImport(this.#hostFile(target), isExternal);
  }

  obstacleTo({ target, outline }: SurveyedFile, canWait: boolean): string | undefined {
    const support = this.host.supportFor(this.#hostFile(target), canWait);
    if (support === 'hides') return "Vitest keeps the test's copy to itself";
    const code = isTypeScript(this.#test) ? undefined : outline?.code;
    const runs =
      support === 'strips'
        ? runsByStripping(target, this.#resolver.files, code)
        : support === 'runs';
    return runs ? undefined : 'the host cannot load it';
  }

  /** Whether the host, running the importer, would find the same file. glovebox finds more. */
  resolvesAlike({ specifier, importer, mode }: Request, { id, kind }: Target): boolean {
    if (kind !== 'file' || !(isCompiledLanguage(importer) || isCompiledLanguage(id))) return true;
    const { files } = this.#resolver;
    const isCompiled = this.host.compiles(importer);
    const isImport =
      mode === 'import' &&
      !this.host.compilesImports() &&
      (!isCompiled || this.#resolver.targetOf(importer).format === 'module');
    if (isImport && this.host.importsTypeScript()) return true;
    try {
      if (!isImport)
        return Boolean(withoutStubs(() => createHostRequire(importer).resolve(specifier)));
      const asNode = (id: string, from: string): Target => {
        const filename = fileURLToPath(lookUpImport(files, id, path.dirname(from)));
        if (files.kind(filename) !== 'file') throw notFound(id, from, 'import');
        return this.#resolver.targetOf(filename);
      };
      const found = hasSynchronousHooks()
        ? resolveHooked({ specifier, importer, mode }, asNode)
        : asNode(specifier, importer);
      return files.kind(found.id) === 'file';
    } catch {
      return false;
    }
  }

  #hostFile({ id, format }: Pick<Target, 'id' | 'format'>): HostFile {
    const written = (): Outline => outlineOf(id, this.#resolver.files.read(id, true) ?? '');
    return { id, format, isInPackage: this.packageOf(id) !== undefined, written };
  }
}
