/** Whether module customization hooks are registered. Node has no way to ask, so these look for traces. */
import { mainGlobal, NodeModule, nodeProcess } from './node-internals.js';

/** Node loads this part of itself for `module.register` and `--loader` alone. */
const hasAsynchronousHooks = (): boolean =>
  (nodeProcess as { moduleLoadList?: string[] }).moduleLoadList?.includes(
    'NativeModule internal/modules/esm/hooks',
  ) ?? false;

/** With a `resolve` of `module.registerHooks`, a request fails inside Node's chain of hooks. */
function hasSynchronousHooks(): boolean {
  if (!('registerHooks' in NodeModule)) return false;
  const { Error } = mainGlobal;
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', 40);
  try {
    NodeModule.createRequire(__filename)('./no such module.cjs');
    return false;
  } catch (error) {
    const [inner = ''] = String((error as Error).stack).split(/\n +at .*hasSynchronousHooks/, 1);
    const isForeign = (frame: string): boolean =>
      !/[( ]node:/.test(frame) && !frame.includes(__dirname);
    // `glovebox/register` has a hook, and compiles nothing.
    return (
      inner.includes('node:internal/modules/customization_hooks') &&
      inner
        .split(/\n +at/)
        .slice(1)
        .some(isForeign)
    );
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

export const hasModuleHooks = (): boolean => hasAsynchronousHooks() || hasSynchronousHooks();
