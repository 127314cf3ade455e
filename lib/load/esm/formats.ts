/**
 * The two formats that are written with `import`, and how each sees CommonJS, JSON and other
 * values. One is Node's ES modules. The other is TypeScript outside a `"type": "module"` package,
 * which is meant to be compiled to CommonJS. Such a file is linked as an ES module too, which keeps
 * top-level await, `import.meta` and the names of its bindings, but it imports and is required as
 * the compiled file would be.
 */
import { isJson, isTypeScript } from '../../../transformers/languages.js';
import { nodeTraits } from '../../host/node-internals.js';
import { isPath } from '../../host/paths.js';
import type { Resolver } from '../../resolve/resolver.js';
import { urlOf, type Request, type Target } from '../../resolve/specifiers.js';
import { isObject, once, type Bag } from '../../support/values.js';
import type { Module } from '../commonjs/module.js';
import type { CommonJsRegistry } from '../commonjs/registry.js';
import { checkType, type Attributes } from './attributes.js';
import { readDataUrl } from './data-url.js';
import type { Namespace } from './namespace.js';
import type { Binding } from './record.js';

/** A CommonJS or JSON file that is being imported. */
export interface ImportedFile {
  id: string;
  /** Runs the file if need be, and gives its `module.exports`. */
  load(): unknown;
  /** Like `load`, but `module.exports` as it was when the file finished, as Node imports it. */
  loadAsImported(): unknown;
  hasStarted(): boolean;
  namesInText(): Iterable<string>;
  /** The file was compiled from an ES module, so its `default` export must stay the default. */
  isCompiled: boolean;
}

/** The rules by which the files of one format import, in one sandbox. */
export interface Format {
  /** Imports are read from the exports at each use, so any name links and a later patch shows. */
  readonly readsLive: boolean;
  /** If several `export *` provide a name, the first wins. In ES modules it is ambiguous. */
  readonly takesFirstStar: boolean;
  /** A file may be required while it runs, and runs again after it has thrown. */
  readonly loadsAsCommonJs: boolean;
  /** The request to resolve for an import, whose mode may become `require`. */
  requestFor(request: Request): Request;
  checkAttributes(attributes: Attributes, target: Target): void;
  /** The file's `module` variable, if it has one. `importer` is the first file to request it. */
  moduleOf(filename: string, importer?: string): Module | undefined;
  viewOf(file: ImportedFile): ExportsView;
  /** The result of `import * as`, where no new namespace object is to be made. */
  namespaceOf(view: ExportsView): Namespace | undefined;
  /** Wraps the getter through which other modules read one of the file's exports. */
  exported(binding: Binding): Binding;
}

/** CommonJS or JSON under `esModuleInterop`. */
function interopView({ load, hasStarted, namesInText }: ImportedFile): ExportsView {
  const view = liveView(once(load), (value) => value.__esModule);
  // Listing the real names would run the file too early, so until then its text supplies them.
  return { ...view, names: () => (hasStarted() ? view.names() : [...namesInText()]) };
}

export const ES_MODULE: Format = {
  readsLive: false,
  takesFirstStar: false,
  loadsAsCommonJs: false,
  requestFor: (request) => request,
  checkAttributes(attributes, target) {
    const isJsonModule = target.kind === 'data' ? readDataUrl(target.id).isJson : isJson(target.id);
    checkType(attributes, isJsonModule, () => urlOf(target));
  },
  moduleOf: () => undefined,
  viewOf(file) {
    if (isJson(file.id)) return jsonView(file.loadAsImported);
    return file.isCompiled
      ? interopView(file)
      : commonJsView(file.loadAsImported, file.namesInText);
  },
  namespaceOf: (view) => view.namespace,
  exported: (binding) => binding,
};

export class TypeScriptCommonJs implements Format {
  readonly readsLive = true;
  readonly takesFirstStar = true;
  readonly loadsAsCommonJs = true;
  readonly viewOf = interopView;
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

  /** Resolves as `require` does, unless only `import` can resolve the specifier. */
  requestFor(request: Request): Request {
    const { specifier, importer } = request;
    const isImportOnly =
      (!isPath(specifier) || /[?#%]/.test(specifier)) &&
      !this.#resolver.tryResolve(specifier, importer, 'require') &&
      this.#resolver.tryResolve(specifier, importer, 'import');
    return isImportOnly ? request : { ...request, mode: 'require' };
  }

  /** `require` takes no attributes. */
  checkAttributes(): void {}

  moduleOf(filename: string, importer?: string): Module {
    let module = this.#modules.get(filename);
    if (!module) {
      const parent = importer && this.has(importer) ? this.moduleOf(importer) : undefined;
      module = this.#commonJs.cache[filename] ?? this.#commonJs.createModule(filename, parent);
      this.#modules.set(filename, module);
    }
    return module;
  }

  /** Without `esModuleInterop`, `import * as request` is the function itself, and gets called. */
  namespaceOf(view: ExportsView): Namespace | undefined {
    const exports = view.whole?.();
    if (typeof exports !== 'function') return view.namespace;
    return new Proxy(exports as unknown as Bag, {
      get: (target, key) => (key === 'default' ? view.read(key) : target[key]),
    });
  }

  /** In a cycle, an uninitialized export reads as `undefined`. Decorator metadata relies on it. */
  exported(binding: Binding): Binding {
    return () => {
      try {
        return binding();
      } catch (error) {
        if ((error as Error).name === 'ReferenceError') return undefined;
        throw error;
      }
    };
  }
}

/** How a value other than a sandboxed ES module looks to the module that imports it. */
export interface ExportsView {
  names(): string[];
  read(name: string): unknown;
  /** Runs the module when evaluation reaches it. */
  run?(): void;
  /** The value as `require` would give it. */
  whole?(): unknown;
  /** The module's own namespace object, if it has one. */
  namespace?: Namespace;
  /** Any name can be imported, so linking need not list the names. */
  isOpen?: boolean;
  /** The names are guessed from the text, which the error for a missing export explains. */
  isCommonJs?: boolean;
}

export const exportNamesOf = (value: unknown): string[] =>
  isObject(value) ? Object.keys(value).filter((key) => key !== '__esModule') : [];

/** Every property is an export, read live. `hasDefault` tells whether `default` is one of them. */
export function liveView(load: () => unknown, hasDefault: (value: Bag) => unknown): ExportsView {
  return {
    isOpen: true,
    run: load,
    whole: load,
    names: () => [...new Set(['default', ...exportNamesOf(load())])],
    read(name) {
      const value = load();
      // A `then` makes the namespace a thenable, so an inherited one is hidden.
      if (name === 'then' && !(isObject(value) && Object.hasOwn(value, name))) return undefined;
      return name === 'default' && !(isObject(value) && hasDefault(value))
        ? value
        : (value as Bag | null | undefined)?.[name];
    },
  };
}

export function jsonView(load: () => unknown): ExportsView {
  const value = once(load);
  return { run: value, names: () => ['default'], read: value };
}

/** As in Node, the names come from the text, and the values are copied once after the run. */
function commonJsView(load: () => unknown, namesInText: () => Iterable<string>): ExportsView {
  const wholeNames = nodeTraits.namesModuleExports ? ['default', 'module.exports'] : ['default'];
  const names = once(() => [...new Set([...wholeNames, ...namesInText()])]);
  const values = new Map<string, unknown>();
  return {
    isCommonJs: true,
    names,
    read: (name) => values.get(name),
    run() {
      const exports = load();
      for (const name of names()) {
        try {
          if (wholeNames.includes(name)) values.set(name, exports);
          else if (Object.hasOwn(exports as Bag, name)) values.set(name, (exports as Bag)[name]);
        } catch {
          // Node too leaves an export undefined when its getter throws.
        }
      }
    },
  };
}

export const namespaceView = (namespace: Bag): ExportsView => ({
  names: () => Object.keys(namespace),
  read: (name) => namespace[name],
  whole: () => namespace,
  namespace,
});
