/** `node:vm` under permissions, where "this context" is the sandbox's, and so under its rules. */
import type * as Vm from 'node:vm';
import { createView } from '../environment/realm/view.js';
import { vmConstants } from '../host/captured.js';
import { isStubOf } from '../host/stubs.js';
import { isObject, memoize, type AnyFunction, type Bag } from '../support/values.js';
import { deny } from './denial.js';

const HOST_LOADER = 'vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER';

/** These functions accept `HOST_LOADER` as an option, which would send `import()` to the host. */
const TAKING_OPTIONS = ['createContext', 'runInContext', 'runInNewContext'];

function checked(args: unknown[]): unknown[] {
  const options = args.at(-1);
  const loader = isObject(options) && options.importModuleDynamically;
  if (loader !== vmConstants.USE_MAIN_CONTEXT_DEFAULT_LOADER) return args;
  const fix = "make permissions.check return true for 'node:vm'";
  throw deny(`${HOST_LOADER}, which loads past every rule`, fix).error();
}

/** Options that are not an object are left for Node to refuse. */
const withDefault = (options: unknown = {}, key: string, value: unknown): unknown =>
  isObject(options) && options[key] === undefined ? { ...options, [key]: value } : options;

export function confineVm(real: Bag, context: Bag): Bag {
  const vm = real as unknown as typeof Vm;
  const call = (name: string, args: unknown[]): unknown =>
    (real[name] as AnyFunction)(...checked(args));

  class Script extends vm.Script {
    constructor(...args: unknown[]) {
      super(...(checked(args) as [string]));
    }

    override runInThisContext(options?: Vm.RunningScriptOptions): unknown {
      return this.runInContext(context, options);
    }
  }
  const inContext = memoize(
    (Module: AnyFunction): unknown =>
      new Proxy(Module, {
        construct: (_, [text, options]: unknown[], newTarget) =>
          Reflect.construct(
            Module,
            [text, withDefault(options, 'context', context)],
            newTarget,
          ) as object,
      }),
  );
  const members = new Map<unknown, unknown>([
    ...TAKING_OPTIONS.map((name) => [name, (...args: unknown[]) => call(name, args)] as const),
    ...Object.entries({
      Script,
      createScript: (...args: unknown[]) => new Script(...args),
      runInThisContext: (code: unknown, options: unknown) =>
        call('runInContext', [code, context, options]),
      compileFunction: (code: unknown, parameters: unknown, options: unknown) =>
        call('compileFunction', [
          code,
          parameters,
          withDefault(options, 'parsingContext', context),
        ]),
    }),
  ]);
  return createView(real, {
    read(key) {
      const value = real[key];
      if (typeof value !== 'function' || isStubOf(String(key), value)) return value;
      if (key === 'SourceTextModule') return inContext(value as AnyFunction);
      return members.get(key) ?? value;
    },
  });
}
