/**
 * TypeScript outside a `"type": "module"` package is written with `import` and meant to be compiled
 * to CommonJS. It stays an ES module here, which keeps top-level await, `import.meta` and the names
 * of its bindings, and is "loose": it imports and is required as the compiled file would be.
 */
import { formatByExtension, isTypeScript } from '../../../transformers/languages.js';
import { mentions } from '../../../transformers/scan/names.js';
import { isPath } from '../../host/paths.js';
import type { Namespace } from '../../link/namespace.js';
import type { Binding } from '../../link/record.js';
import type { ValueModule } from '../../link/value-record.js';
import type { Resolver } from '../../resolve/resolver.js';
import type { Request, Target } from '../../resolve/specifiers.js';
import { once, type Bag } from '../../support/values.js';
import type { Source } from '../../transform/source.js';
import type { Module } from '../commonjs/module.js';
import type { CommonJsRegistry } from '../commonjs/registry.js';
import { liveModule } from './value-modules.js';

export class LooseFiles {
  readonly #resolver: Resolver;
  readonly #commonJs: CommonJsRegistry;
  readonly #modules = new Map<string, Module>();

  constructor(resolver: Resolver, commonJs: CommonJsRegistry) {
    this.#resolver = resolver;
    this.#commonJs = commonJs;
  }

  has(filename: string): boolean {
    return isTypeScript(filename) && this.#resolver.targetOf(filename).format === undefined;
  }

  /** It gets the copy of a package that CommonJS gets, unless there is one for `import` only. */
  asRequire(request: Request): Request {
    const { specifier, importer } = request;
    const isImportOnly =
      (!isPath(specifier) || /[?#%]/.test(specifier)) &&
      !this.#resolver.tryResolve(specifier, importer, 'require') &&
      this.#resolver.tryResolve(specifier, importer, 'import');
    return isImportOnly ? request : { ...request, mode: 'require' };
  }

  /** The file's `module` variable. `importer` is the first file to ask for it. */
  moduleOf(filename: string, importer?: string): Module {
    let module = this.#modules.get(filename);
    if (!module) {
      const parent = importer && this.has(importer) ? this.moduleOf(importer) : undefined;
      module = this.#commonJs.cache[filename] ?? this.#commonJs.createModule(filename, parent);
      this.#modules.set(filename, module);
    }
    return module;
  }

  /** CommonJS or JSON with `esModuleInterop`: every property is an export, read live. */
  viewOf({ id }: Target, load: () => unknown, namesInText: () => Iterable<string>): ValueModule {
    const module = liveModule(once(load), (value) => value.__esModule);
    // To ask for the real names would run the file before its turn.
    const names = (): string[] => (this.#commonJs.cache[id] ? module.names() : [...namesInText()]);
    return { ...module, names };
  }
}

/** A require hook or a transformer made CommonJS of an ES module, whose default export must last. */
export const wasEsModule = ({ code, original, filename }: Source): boolean =>
  code !== original &&
  !mentions(original, '__esModule') &&
  mentions(code, '__esModule') &&
  formatByExtension(filename) !== 'commonjs';

/** Without `esModuleInterop`, `import * as request` is the function itself, and gets called. */
export function withCallableNamespace(module: ValueModule): ValueModule {
  const namespace = (): Namespace | undefined => {
    const exports = module.whole?.();
    if (typeof exports !== 'function') return module.namespace?.();
    return new Proxy(exports as unknown as Bag, {
      get: (target, key) => (key === 'default' ? module.read(key) : target[key]),
    });
  };
  return { ...module, namespace };
}

/** In a cycle, an export that is not set yet reads as `undefined`. Decorator metadata relies on it. */
export const withoutDeadZone =
  (binding: Binding): Binding =>
  () => {
    try {
      return binding();
    } catch (error) {
      if ((error as Error).name === 'ReferenceError') return undefined;
      throw error;
    }
  };
