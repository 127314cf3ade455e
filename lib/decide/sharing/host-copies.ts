import { hasModuleSyntax } from '../../../transformers/scan/imports.js';
import { scanFile } from '../../../transformers/scan/scanner.js';
import { isTypeScript } from '../../../transformers/typescript.js';
import { isInNodeModules, type Files } from '../../files/files.js';
import { fileURLToPath, path, withoutStubs } from '../../host/captured.js';
import {
  hasAsynchronousHooks,
  hasModuleHooks,
  hasSynchronousHooks,
} from '../../host/module-hooks.js';
import { createHostRequire, isBuiltin, NodeModule, nodeTraits } from '../../host/node-internals.js';
import { isJest, isVitest, onlyRequires } from '../../host/test-runner.js';
import { lookUpImport } from '../../resolve/import-lookup.js';
import { isInArchive } from '../../resolve/plug-n-play.js';
import { resolveHooked } from '../../resolve/resolve-hooks.js';
import { notFound, type Resolver } from '../../resolve/resolver.js';
import { isPath, type Mode, type Request, type Target } from '../../resolve/specifiers.js';
import { once } from '../../support/values.js';
import {
  hooksAmong,
  javaScriptHooks,
  ownHooks,
  type Hooks,
} from '../../transform/require-hooks.js';
import { installedAt } from '../installed/packages.js';
import { isCompiledLanguage, runsByStripping } from './languages.js';
import { isRequiredByTest } from './required.js';
import type { SurveyedFile } from './survey.js';

/** How the test itself would get a module, under whatever runs it. */
export class HostCopies {
  readonly #resolver: Resolver;
  readonly #test: string;
  readonly #isJest = isJest();
  readonly #ownPackage: string | undefined;

  /** Hooks that run a TypeScript test, or that came with a require hook for it, compile it. */
  readonly #importsTypeScript = once(
    () =>
      (isTypeScript(this.#test) || hooksAmong(['.ts'])?.compile !== undefined) && hasModuleHooks(),
  );

  /** Since it is running, something compiles its kind of file. */
  readonly #isTestCompiled = once(
    () => isTypeScript(this.#test) || this.#hasModuleSyntax(this.#test),
  );

  /** The test's `import` statements have been compiled to `require`, as mocha has tsx do. */
  readonly compilesImports = once(() => {
    if (this.#isJest) return onlyRequires();
    const test = this.#test;
    return test in NodeModule._cache && isHooked(test) && this.#hasModuleSyntax(test);
  });

  /** `test` is the calling file. If `inProject` lies in a package, that counts as the project. */
  constructor(resolver: Resolver, test: string, inProject: string) {
    this.#resolver = resolver;
    this.#test = test;
    this.#ownPackage = installedAt(inProject)?.root;
  }

  /** The folder of the package that a file is in. */
  packageOf(filename: string): string | undefined {
    const root = installedAt(filename)?.root;
    return root === this.#ownPackage ? undefined : root;
  }

  /** Whether the host's `require` has loaded the file. What `import` has, cannot be asked. */
  hasLoaded(filename: string): boolean {
    return filename in (this.#isJest ? createHostRequire(filename).cache : NodeModule._cache);
  }

  /** A package may have a copy for each kind of request, and the test's are all of one kind here. */
  asTheTestAsks(request: Request): Request {
    const { specifier, importer } = request;
    if (isPath(specifier) || isBuiltin(specifier)) return request;
    let { mode } = request;
    if (this.compilesImports()) {
      mode = 'require';
    } else if (/\.tsx?$/.test(importer) && this.#resolver.targetOf(importer).format === undefined) {
      // Node takes such a file for an ES module, where a compiler makes CommonJS of it.
      const isStripped =
        nodeTraits.stripsTypes && !ownHooks(importer)?.compile && this.#isTestCompiled();
      mode = isStripped && this.#hasModuleSyntax(importer) ? 'import' : 'require';
    }
    const isOther = mode !== request.mode && this.#resolver.tryResolve(specifier, importer, mode);
    return isOther ? { ...request, mode } : request;
  }

  /** By which kind of request the host is to load it. An `import` falls back where it cannot wait. */
  modeFor({ id, format }: Target, mode: Mode): Mode {
    if (mode === 'require' || this.compilesImports() || /\.(?:json|node)$/.test(id))
      return 'require';
    // Only Yarn's own loader lets `import` open its archives, and not every project has one.
    if (isInArchive(id) && !hasAsynchronousHooks()) return 'require';
    if (this.#isJest) return format === 'module' ? 'import' : 'require';
    // A hook makes one copy for `require` and may make another for `import`.
    if (isInNodeModules(id) || !isHooked(id)) return 'import';
    return format !== 'module' || isRequiredByTest(id, this.#test) ? 'require' : 'import';
  }

  /** Why the test can have no copy of a file. `canWait`: it is imported, and not in a synchronous load. */
  obstacleTo(file: SurveyedFile, canWait: boolean): string | undefined {
    if (isVitest() && this.packageOf(file.target.id) === undefined) {
      return "Vitest keeps the test's copy to itself";
    }
    const loads = this.#isJest
      ? this.#jestLoads(file, canWait)
      : this.#nodeLoads(file, canWait && !this.compilesImports());
    return loads ? undefined : 'the host cannot load it';
  }

  /** Whether the host, running the importer, would find the same file. glovebox finds more. */
  resolvesAlike({ specifier, importer, mode }: Request, { id, kind }: Target): boolean {
    if (kind !== 'file' || !(isCompiledLanguage(importer) || isCompiledLanguage(id))) return true;
    const { files } = this.#resolver;
    const isCompiled = this.#isJest || ownHooks(importer)?.compile !== undefined;
    const isImport =
      mode === 'import' &&
      !this.compilesImports() &&
      (!isCompiled || this.#resolver.targetOf(importer).format === 'module');
    if (isImport && (this.#isJest || this.#importsTypeScript())) return true;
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

  #nodeLoads({ target, outline }: SurveyedFile, canWait: boolean): boolean {
    const { id, format } = target;
    const { files } = this.#resolver;
    if (/^(?:\.(?:[cm]?js|json|node))?$/.test(path.extname(id))) return true;
    if (!canWait && this.hasLoaded(id)) return true;
    if (canWait && isTypeScript(id) && this.#importsTypeScript()) return true;
    const hook = ownHooks(id)?.compile;
    if (hook && (format !== 'module' || this.hasLoaded(id))) return true;
    // Some hooks compile an ES module for `require`, and some refuse it.
    if (hook && !canWait) return files.remember(`hooked\0${id}`, () => takes(hook, files, id));
    // A project whose tests Node runs is written for it.
    return runsByStripping(target, files, isTypeScript(this.#test) ? undefined : outline?.code);
  }

  /** What jest compiles is a matter of its configuration, which a test cannot see. */
  #jestLoads({ target: { id, format }, outline }: SurveyedFile, canWait: boolean): boolean {
    if (this.hasLoaded(id)) return true;
    const isInProject = this.packageOf(id) === undefined;
    if (isCompiledLanguage(id))
      return isInProject && isTypeScript(this.#test) && !id.endsWith('.mts');
    if (format === 'module' && !this.compilesImports()) return canWait;
    if (format !== 'module' && !outline?.isModule) return true;
    return isInProject && !id.endsWith('.mjs') && this.#isTestCompiled();
  }

  #hasModuleSyntax(filename: string): boolean {
    const { files } = this.#resolver;
    return files.remember(`module syntax\0${filename}`, () =>
      hasModuleSyntax(scanFile(files.read(filename) ?? '', filename)),
    );
  }
}

const isHooked = (filename: string): boolean =>
  (ownHooks(filename) ?? javaScriptHooks()).compile !== undefined;

function takes(hook: NonNullable<Hooks['compile']>, files: Files, filename: string): boolean {
  try {
    return hook(files.read(filename)!, filename) !== undefined;
  } catch {
    return false;
  }
}
