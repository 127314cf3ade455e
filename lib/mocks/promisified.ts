import { promisify } from '../host/captured.js';
import type { AnyFunction, Bag } from '../support/values.js';

type Settle = (value: unknown) => void;
type Form = (stub: AnyFunction, args: unknown[], resolve: Settle, reject: Settle) => void;

const withOutput: Form = (stub, args, resolve, reject) =>
  void stub(...args, (error: object | null, stdout: unknown, stderr: unknown) =>
    error ? reject(Object.assign(error, { stdout, stderr })) : resolve({ stdout, stderr }),
  );

/** Node's functions whose callback is not the last argument, or gets several values. */
const FORMS: Record<string, Form | undefined> = {
  exec: withOutput,
  execFile: withOutput,
  setImmediate: (stub, [value], resolve) => stub(() => resolve(value)),
  setTimeout: (stub, [delay, value], resolve) => stub(() => resolve(value), delay),
};

/** Makes `util.promisify` of a stub give what that of `real` does, through the stub. */
export function keepPromisifiedForm(stub: AnyFunction, real: Bag): void {
  const form = Object.hasOwn(real, promisify.custom) && FORMS[String(real.name)];
  if (!form) return;
  const value = (...args: unknown[]): Promise<unknown> =>
    new Promise((resolve, reject) => form(stub, args, resolve, reject));
  Reflect.defineProperty(stub, promisify.custom, { value, configurable: true });
}
