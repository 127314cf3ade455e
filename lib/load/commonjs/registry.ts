import { hasJavaScriptExtension } from '../../../transformers/languages.js';
import { startEpoch } from '../../files/dependencies.js';
import { path, pendingCleanups } from '../../host/captured.js';
import { mainModule, NodeModule } from '../../host/node-internals.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import { checkId, checkString, explainOverflow } from '../../support/errors.js';
import { isObject, type Bag } from '../../support/values.js';
import type { Answer } from '../steps/decider.js';
import type { ModuleLoader, Parts } from '../steps/parts.js';
import type { Prepared } from '../steps/runner.js';
import { containedMembers, createModuleBuiltin, type ModuleBuiltin } from './module-builtin.js';
import { Module, OUTCOME, PARENT, REQUIRE, unwatchExports, watchExports } from './module.js';
import { PatchedRequests } from './patched-requests.js';
import { globalFoldersIn, RequestBuilder } from './requests.js';
import {
  checkRequirable,
  createRequire,
  resolveRequest,
  withRequireStack,
} from './require-function.js';
import { cacheOverHost } from './shared-modules.js';

/** The CommonJS modules of one sandbox. */
export class CommonJsRegistry {
  /** Sandboxed code may delete from it, add to it and replace it. */
  cache = Object.create(null) as Record<string, Module | undefined>;
  readonly requests: RequestBuilder;
  readonly patches: PatchedRequests;
  readonly #firstCache = this.cache;
  readonly #parts: Parts;
  readonly #loader: ModuleLoader;
  #builtin: ModuleBuiltin | undefined;
  #shown: Map<object, Module> | undefined;
  #main: Module | undefined;
  #overHost: object | undefined;
  #depth = 0;

  constructor(parts: Parts, loader: ModuleLoader) {
    this.#loader = loader;
    this.#parts = parts;
    this.requests = new RequestBuilder(parts.mocks.base);
    this.patches = new PatchedRequests(parts, this);
  }

  /** Made on first use, as few modules need it. Patches to it affect this sandbox's modules. */
  get moduleBuiltin(): ModuleBuiltin {
    if (!this.#builtin) {
      const { mocks, containment, resolver } = this.#parts;
      const initPaths = (): void => {
        const folders = globalFoldersIn(this.#parts.process.object.env as Bag);
        this.requests.setGlobalFolders(folders);
        this.moduleBuiltin.globalPaths = [...folders];
      };
      const contained = containment && containedMembers(containment, resolver, initPaths);
      this.#builtin = createModuleBuiltin(this, mocks.base, this.#loader, contained);
      this.requests.follow(this.#builtin);
      for (const loaded of Object.values(this.cache))
        if (loaded instanceof Module) this.#adopt(loaded);
    }
    return this.#builtin;
  }

  /** `require.cache`. */
  get shownCache(): object {
    const own = this.cache;
    if (!this.#parts.settings.share || own !== this.#firstCache) return own;
    return (this.#overHost ??= cacheOverHost(own, this.#parts.plan.copies().host.cache()));
  }

  set shownCache(cache: object) {
    this.cache = (cache === this.#overHost ? this.#firstCache : cache) as typeof this.cache;
  }

  get moduleClass(): object {
    return this.#parts.policy?.guardModuleClass(this.moduleBuiltin) ?? this.moduleBuiltin;
  }

  get extensions(): object {
    return this.#parts.containment?.extensions ?? NodeModule._extensions;
  }

  /** What `require.main` is. */
  get main(): unknown {
    return this.#mainFile === undefined
      ? this.showParent(mainModule(), 'require.main')
      : this.#main;
  }

  /** Whether the sandbox's cache, and not the host's, may answer for a shared file. */
  owns(filename: string): boolean {
    return filename in this.cache || this.cache !== this.#firstCache;
  }

  /** A module for `filename` that is not in the cache. */
  createModule(filename: string, parent: unknown): Module {
    const exports = new (this.#loader.runner.realmOf(filename).intrinsics.Object)();
    const module = this.#adopt(new Module(this, filename, parent, exports));
    if (filename !== this.#mainFile || this.#main) return module;
    return (this.#main = Object.assign(module, { id: '.', [PARENT]: null }));
  }

  /** The module for a file, which is run unless it is cached. `prepared` saves compiling again. */
  moduleFor(target: Target, importer: string, parent: unknown, prepared?: Prepared): Module {
    const { id: filename } = target;
    const cached = this.cache[filename];
    if (cached) {
      if (parent instanceof Module && !parent.children.includes(cached))
        parent.children.push(cached);
      if (cached.loaded === false && !cached[OUTCOME] && parent instanceof Module)
        watchExports(cached.exports, filename);
      return cached;
    }

    const module = (this.cache[filename] = this.createModule(filename, parent));
    const depth = this.#depth++;
    let isKept = false;
    const finish = (): void => {
      this.#depth = depth;
      const { exports } = (module[OUTCOME] = { exports: module.exports });
      unwatchExports(exports);
      if (isKept) return;
      delete this.cache[filename];
      if (parent instanceof Module)
        parent.children = parent.children.filter((child) => child !== module);
    };
    // Not `withCleanup`: its frames would shorten the longest chain of requires that can load.
    pendingCleanups.push(finish);
    try {
      this.#fill(module, target, importer, prepared);
      module.loaded = isKept = true;
      return module;
    } catch (error) {
      const isNested = parent instanceof Module && !this.#loader.isEsModule(target);
      isKept = isNested && (this.#parts.leniency?.forgives(error) ?? false);
      throw explainOverflow(error, depth, filename);
    } finally {
      pendingCleanups.pop();
      finish();
    }
  }

  /** The module for an answer: a fresh file's, or one that code put in `require.cache`. */
  moduleInPlaceOf(
    answer: Answer,
    { specifier, importer }: Request,
    parent: unknown,
  ): Module | undefined {
    const { kind, target } = answer;
    if (kind === 'mock' || kind === 'denied') return undefined;
    // Code that has replaced `Module._cache` expects each file to load again.
    const isReloaded = kind === 'shared' && !answer.isExternal && this.cache !== this.#firstCache;
    if (kind === 'file' || isReloaded) return this.moduleFor(target, importer, parent);
    if (kind === 'shared') {
      // An entry that ran here for another request must not hide the shared copy.
      const entry = this.cache[target.id];
      return entry && !entry[OUTCOME] && entry.loaded !== false ? entry : undefined;
    }
    // As in Node, a `node:` specifier bypasses `require.cache`.
    return specifier === target.id
      ? undefined
      : (this.cache[specifier] ?? (NodeModule._cache[specifier] as Module | undefined));
  }

  /** Loads a file, or the given text as that file, into an existing module. */
  fill(module: Module, filename: string, text?: string): unknown {
    const { resolver, decider, policy } = this.#parts;
    const { runner } = this.#loader;
    let target: Target;
    if (text === undefined) {
      const answer = decider.decide({ specifier: filename, importer: filename, mode: 'require' });
      if (answer.kind !== 'file') return (module.exports = this.load(filename, module));
      target = answer.target;
    } else {
      checkString('content', text);
      policy?.checkEval('module._compile');
      // The text is JavaScript already, whatever the name says.
      const name = hasJavaScriptExtension(filename) ? filename : `${filename || module.id}.js`;
      target = { ...resolver.targetOf(path.resolve(name)), format: undefined };
    }
    module.filename ??= filename;
    return this.#fill(module, target, filename, runner.prepare(target, 'require', filename, text));
  }

  requireFor(module: Module, id: unknown): unknown {
    checkId(id);
    return this.#builtin ? this.#builtin._load(id, module, false) : this.load(id, module);
  }

  /** `require`, bypassing any patch to `_load`. */
  load(id: unknown, parent: Module): unknown {
    checkId(id);
    // A `require` outside any load may come much later, when files may have changed.
    if (this.#depth === 0) startEpoch();
    const request = this.requests.create(this.requests.redirect(id, parent), parent);
    const resolution = (request.resolution = this.requests.resolutionOf(request));
    if (resolution.target && resolution.isCached && !this.cache[resolution.target.id])
      resolution.target = undefined;
    try {
      const exports = this.patches.apply
        ? this.patches.require(request, parent, () => this.#loader.require(request, parent))
        : this.#loader.require(request, parent);
      resolution.isCached = !resolution.target || resolution.target.id in this.cache;
      return exports;
    } catch (error) {
      resolution.target = undefined;
      throw withRequireStack(error, parent);
    }
  }

  resolve(id: unknown, parent: Module, options?: unknown): string {
    checkString('request', id);
    if (this.#depth === 0) startEpoch();
    const request = this.requests.create(id, parent);
    const earlier = this.requests.resolutionOf(request);
    if (earlier.target && earlier.target.id in this.shownCache) request.resolution = earlier;
    try {
      return resolveRequest(this.requests, this.#parts.decider, request, options);
    } catch (error) {
      throw withRequireStack(error, parent);
    }
  }

  /**
   * The value of `module.parent` or `require.main`. Under permissions, a host module is replaced by
   * a copy whose `require` obeys them.
   */
  showParent(parent: unknown, route: string): unknown {
    const { policy } = this.#parts;
    if (!policy) return parent;
    return policy.guardParent(route, () => {
      if (parent instanceof Module || !isObject(parent)) return parent;
      const shown = (this.#shown ??= new Map());
      if (!shown.has(parent)) {
        const { id, filename, exports, loaded } = parent as unknown as NodeJS.Module;
        const copy = this.createModule(filename, parent.parent);
        shown.set(parent, Object.assign(copy, { id, exports, loaded }));
      }
      return shown.get(parent);
    });
  }

  /** The value of one of the five CommonJS variables. */
  variable(module: Module, name: string): unknown {
    switch (name) {
      case 'require':
        return (module[REQUIRE] ??= createRequire(this, module));
      case '__filename':
        return module.filename;
      case '__dirname':
        return module.filename === module.id ? module.path : path.dirname(module.filename!);
      default:
        return name === 'module' ? module : module.exports;
    }
  }

  #fill(module: Module, target: Target, importer: string, given: Prepared | undefined): unknown {
    const { runner } = this.#loader;
    let prepared = given;
    if (!prepared && !this.#loader.isEsModule(target))
      prepared = runner.prepare(target, 'require', importer);
    if (prepared?.kind === 'exports') return (module.exports = prepared.exports);
    if (!prepared || prepared.compiled.format === 'module') {
      checkRequirable(target, importer);
      return (module.exports = this.#loader.requireEsModule(target, prepared, importer));
    }
    const body = runner.instantiate(prepared, target.id);
    const args = runner.argumentsFor(prepared, (name) => this.variable(module, name));
    return runner.run(target.id, body, module.exports, args);
  }

  /** The file that runs as the entry point under the option `main`. */
  get #mainFile(): string | undefined {
    return this.#parts.settings.main ? this.#parts.graph.entryPoint : undefined;
  }

  #adopt(module: Module): Module {
    return this.#builtin
      ? (Object.setPrototypeOf(module, this.#builtin.prototype) as Module)
      : module;
  }
}
