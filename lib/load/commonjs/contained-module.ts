/** The members of `node:module` that change the process, in forms that `dispose()` undoes. */
import type { Containment } from '../../environment/containment.js';
import { registerUntil } from '../../environment/host-switches.js';
import { fileURLToPath, path } from '../../host/captured.js';
import { NodeModule } from '../../host/node-internals.js';
import type { Resolver } from '../../resolve/resolver.js';
import { urlOf } from '../../resolve/specifiers.js';
import { isObject, type Bag } from '../../support/values.js';

/** `initPaths` takes the place of `_initPaths`. */
export function containedMembers(
  containment: Containment,
  resolver: Resolver,
  initPaths: () => void,
): Bag {
  const members: Bag = {
    globalPaths: [...NodeModule.globalPaths],
    _pathCache: Object.create(null),
    _initPaths: initPaths,
    register(specifier: unknown, parent?: unknown, given?: Bag) {
      const hasOnlyOptions = isObject(parent) && !('href' in parent);
      const options = hasOnlyOptions ? parent : given;
      const base = String((hasOnlyOptions ? parent.parentURL : parent) ?? 'data:');
      containment.onDispose(registerUntil(locate(resolver, String(specifier), base), options));
    },
    registerHooks(hooks: unknown) {
      const registered = NodeModule.registerHooks!(hooks);
      containment.onDispose(() => registered.deregister());
      return registered;
    },
    setSourceMapsSupport:
      NodeModule.setSourceMapsSupport &&
      containment.sourceMapsSwitch(NodeModule.setSourceMapsSupport),
    // Nothing turns it off again, and sandboxed files do not use it.
    enableCompileCache: () => ({
      status: NodeModule.constants!.compileCacheStatus.DISABLED,
      message: 'The compile cache cannot be enabled from a contained sandbox',
    }),
  };
  return Object.fromEntries(Object.entries(members).filter(([key]) => key in NodeModule));
}

function locate(resolver: Resolver, specifier: string, base: string): string {
  if (URL.canParse(specifier) || !base.startsWith('file:')) return specifier;
  const importer = fileURLToPath(base);
  const from = importer.endsWith(path.sep) ? `${importer}noop.js` : importer;
  return urlOf(resolver.resolve(specifier, from, 'import'));
}
