/**
 * All that the entry points in `subpaths/` may use of the engine. They are bundled separately, to
 * cost nothing unless imported, so any other import would be a second copy with its own state.
 */
export { instrumentForRunner } from '../coverage/tools.js';
export { disk } from '../files/disk.js';
export { callingFile } from '../host/helper-context.js';
export { fileURLToPath, path, pathToFileURL } from '../host/captured.js';
export { resolveInHost } from '../host/hosts.js';
export { isLoaderPatched, requireThroughPatches } from '../host/loader-patches.js';
export { createHostRequire, isBuiltin } from '../host/node-internals.js';
export { adapterMock, mock } from '../options/mock.js';
export { createView } from '../environment/realm/view.js';
export { isNamespace, isObject } from '../support/values.js';
export { dropInSettings, resolveFrom, takeRequirer } from './drop-in.js';
export { bindingsOf, importSubject, moduleOf, requireSubject } from './load.js';
