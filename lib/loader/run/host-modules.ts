/** Takes shared modules from the host. */
import { isTypeScript } from '../../../transformers/typescript.js';
import { digestOf } from '../../cache/digest.js';
import { requireForSandbox } from '../../decide/sharing/required.js';
import type { Shared } from '../../decide/sharing/sharing.js';
import { path, toJson } from '../../host/captured.js';
import { launcher } from '../../host/launcher.js';
import { createHostRequire, NodeModule } from '../../host/node-internals.js';
import { isJest } from '../../host/test-runner.js';
import { isPath, urlOf, urlOfFile, type Request, type Target } from '../../resolve/specifiers.js';
import { isObject, type Bag } from '../../support/values.js';

/** An ES module of the host's never changes, and asking its hooks again would take a thread's time. */
const namespaces = new Map<string, Bag>();

/** The namespace, if `importFromHost` has had it. */
export const importedFromHost = (target: Target): Bag | undefined => namespaces.get(urlOf(target));

export async function importFromHost(target: Target): Promise<{ namespace: Bag }> {
  const namespace = (await launcher.import(urlOf(target))) as Bag;
  // Jest can empty its registry.
  if (!isJest()) namespaces.set(urlOf(target), namespace);
  return { namespace };
}

/** The very namespace of an ES module that the host has required, by way of one that imports it. */
export function namespaceOfRequired(filename: string): Bag {
  const url = urlOfFile(filename);
  if (!namespaces.has(url)) {
    const name = path.join(__dirname, `[namespace ${digestOf(url)}].mjs`);
    const importer = new NodeModule(name) as NodeJS.Module & { _compile(...args: string[]): void };
    importer._compile(`export * as namespace from ${toJson(url)};`, name, 'module');
    namespaces.set(url, (importer.exports as { namespace: Bag }).namespace);
  }
  return namespaces.get(url)!;
}

/** `parent` becomes the `module.parent` of what runs for the first time. */
export function requireFromHost(
  { target, isExternal }: Shared,
  request: Request,
  parent: unknown,
): unknown {
  const { id } = target;
  // A runner with a module cache of its own would open an addon a second time.
  if (id.endsWith('.node')) return NodeModule.createRequire(id)(id);
  if (isExternal) return createHostRequire(id)(id);
  if (!isJest()) return requireForSandbox(id, () => requireAs(parent, request.importer, id));
  // Jest has conditions and a `moduleNameMapper` of its own, which go by the specifier.
  const require = createHostRequire(request.importer);
  return require(isPath(request.specifier) && isTypeScript(id) ? id : request.specifier);
}

function requireAs(parent: unknown, importer: string, id: string): unknown {
  if (!isObject(parent)) return NodeModule.createRequire(importer)(id);
  return (NodeModule.prototype as NodeJS.Module).require.call(parent, id);
}
