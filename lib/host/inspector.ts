/** Whether a debugger can reach this process. Loading `node:inspector` to ask takes milliseconds. */
import { flags, getBuiltin, nodeProcess, watchForLoad } from './node-internals.js';

/** A worker has no address of its own, but inherits these. VS Code sets the variable. */
let isOpen = flags.opensInspector || Boolean(nodeProcess.env.VSCODE_INSPECTOR_OPTIONS);

/** Without a flag, whoever opened it has loaded the module. */
const isLoaded = watchForLoad('inspector');
let address: (() => string | undefined) | undefined;

/** Once true it stays so, because a debugger that has left may come back. */
export function isInspectorOpen(): boolean {
  if (!address && isLoaded()) address = getBuiltin('inspector').url as () => string | undefined;
  return (isOpen ||= address?.() !== undefined);
}
