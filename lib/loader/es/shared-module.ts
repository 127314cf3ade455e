/** How a module of the host's looks to one in the sandbox that imports it. */
import { isCompiledLanguage, isJson } from '../../../transformers/languages.js';
import type { Shared } from '../../decide/sharing/sharing.js';
import type { Host } from '../../host/hosts.js';
import type { ValueModule } from '../../link/value-record.js';
import { urlOf } from '../../resolve/specifiers.js';
import { isNamespace, type Bag } from '../../support/values.js';
import { commonJsModule, jsonModule, liveModule } from './value-modules.js';

interface Access {
  /** See `loose.ts`. */
  isLoose: boolean;
  host: Host;
  require(): unknown;
  isWrittenAsModule(): boolean;
  namesInText(): Iterable<string>;
}

/** The host links and runs it in one step, so its names are known only once it has had its turn. */
export function sharedModule(shared: Shared, access: Access): ValueModule {
  const { target, by, isExternal } = shared;
  const isOpen = isExternal || access.isLoose;
  let loaded: ValueModule | undefined;
  const imported = (namespace: Bag | undefined): ValueModule | undefined =>
    namespace && (loaded ??= ofNamespace(namespace));
  const required = (): ValueModule => {
    const exports = access.require();
    const isNative = by === 'import' && !isExternal && !isJson(target.id);
    // `require` gives the export 'module.exports' alone, and adds `__esModule` beside a default.
    const isAltered = isNamespace(exports)
      ? '__esModule' in (exports as Bag)
      : !isCompiledLanguage(target.id) && access.isWrittenAsModule();
    const namespace =
      (isNative && isAltered && access.host.namespaceOfRequired(target.id)) || exports;
    return ofExports(namespace, shared, access);
  };
  const module = (): ValueModule => (loaded ??= required());
  if (by === 'import') imported(access.host.imported(urlOf(target)));

  return {
    isOpen,
    get isCommonJs() {
      return loaded?.isCommonJs;
    },
    isPending: () => !loaded,
    load(canWait) {
      if (!canWait || by === 'require') return void module();
      return access.host.import(urlOf(target)).then(({ namespace }) => void imported(namespace));
    },
    run: () => void module(),
    names: () => module().names(),
    read: (name) => module().read(name),
    whole: () => module().whole?.(),
    namespace: () => module().namespace?.(),
  };
}

const ofNamespace = (namespace: Bag): ValueModule => ({
  names: () => Object.keys(namespace),
  read: (name) => namespace[name],
  whole: () => namespace,
  namespace: () => namespace,
});

function ofExports(
  exports: unknown,
  { target, isExternal, hasInterop }: Shared,
  access: Access,
): ValueModule {
  if (isNamespace(exports)) return ofNamespace(exports as Bag);
  const { isLoose } = access;
  const load = (): unknown => exports;
  if (isExternal) return liveModule(load, (value) => isLoose && value.__esModule);
  if (isJson(target.id) && !isLoose) return jsonModule(load);
  // The test's own imports of what a hook or jest has compiled follow `__esModule`.
  const isCompiled =
    isLoose || hasInterop || isCompiledLanguage(target.id) || access.isWrittenAsModule();
  if (isCompiled) return liveModule(load, (value) => value.__esModule);
  const module = commonJsModule(load, access.namesInText);
  module.run!();
  return module;
}
