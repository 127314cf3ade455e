/** Node's support for source maps is one switch for the process. */
import { withCleanup } from '../host/captured.js';
import { NodeModule, nodeProcess } from '../host/node-internals.js';
import type { AnyFunction } from '../support/values.js';
import type { Activity } from './activity.js';
import { wrapCalls } from './realm/view.js';

/** How many open sandboxes have touched it, and what puts it back as it was before the first. */
let holders = 0;
let restore: () => void;

/** To be called before a sandbox sets the switch. Returns the undo. */
function holdSourceMaps(): () => void {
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

/** A function that sets the switch, in a form that `dispose()` undoes. */
export const containSourceMapsSwitch = (set: AnyFunction, activity: Activity): AnyFunction =>
  wrapCalls(set, (fn, self, args) => {
    const release = holdSourceMaps();
    return withCleanup(
      () => fn.apply(self, args),
      () => activity.onClose(release),
    );
  });
