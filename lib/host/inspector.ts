/** Whether a debugger can reach this process. Loading `node:inspector` to ask takes milliseconds. */
import { getBuiltin, nodeProcess } from './node-internals.js';

const { env, execArgv } = nodeProcess;

/** A worker has no address of its own, but inherits these. VS Code sets the variable. */
let isOpen =
  /(?:^|\s)--inspect(?:-brk|-wait)?(?:[=\s]|$)/.test([env.NODE_OPTIONS, ...execArgv].join(' ')) ||
  Boolean(env.VSCODE_INSPECTOR_OPTIONS);

const loaded = (nodeProcess as { moduleLoadList?: string[] }).moduleLoadList ?? [];
let seen = 0;
let address: (() => string | undefined) | undefined;

/** Once true it stays so, because a debugger that has left may come back. */
export function isInspectorOpen(): boolean {
  // Without a flag, whoever opened it has loaded the module.
  if (!address && seen < loaded.length) {
    const isLoaded = loaded.includes('NativeModule inspector', seen);
    if (isLoaded) address = getBuiltin('inspector').url as () => string | undefined;
    seen = loaded.length;
  }
  return (isOpen ||= address?.() !== undefined);
}
