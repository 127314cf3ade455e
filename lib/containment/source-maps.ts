/** Node's support for source maps is one switch for the process. */
import { NodeModule, nodeProcess } from '../host/node-internals.js';

/** How many open sandboxes have touched it, and what puts it back as it was before the first. */
let holders = 0;
let restore: () => void;

/** To be called before a sandbox sets the switch. Returns the undo. */
export function holdSourceMaps(): () => void {
  if (holders++ === 0) {
    const support = NodeModule.getSourceMapsSupport?.();
    const isOn = nodeProcess.sourceMapsEnabled;
    restore = () =>
      support
        ? NodeModule.setSourceMapsSupport!(isOn, support)
        : nodeProcess.setSourceMapsEnabled(isOn);
  }
  return () => void (--holders === 0 && restore());
}
