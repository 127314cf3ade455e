/** The options `process` and `main`, laid over a view of `process`. */
import { containEnvironment } from '../containment/environment.js';
import { emptyListenerFields, hostBuiltin, hostProcess } from '../host/node-internals.js';
import { MAIN_MEMBERS } from '../options/settings.js';
import type { ProcessOverrides } from '../options/types.js';
import { createView } from '../realm/view.js';
import { gloveboxError } from '../support/errors.js';
import { defineLazy, defineValue, type Bag } from '../support/values.js';

/** A view that keeps writes to itself. Without `keepsAll`, it keeps only those to replaced members. */
export function viewForOverrides(keepsAll: boolean): Bag {
  const real = hostBuiltin('process');
  // Listeners are the host's, and `on` and `off` count them in fields of `this`.
  const listenerFields = emptyListenerFields();
  const view = createView(real, {
    write: (key, value) =>
      (keepsAll ? key in listenerFields : !MAIN_MEMBERS.includes(key as string)) &&
      Reflect.set(real, key, value),
  });
  if (keepsAll) defineValue(view, 'env', containEnvironment(real.env as Bag));
  return view;
}

export function layOver(view: Bag, { env, ...members }: ProcessOverrides): void {
  for (const [name, value] of Object.entries(members)) defineValue(view, name, value);
  const variables = view.env as Bag;
  for (const [name, value] of Object.entries(env ?? {})) {
    if (value === undefined) delete variables[name];
    else variables[name] = value;
  }
}

/** Makes `process` that of a program. `entryPoint` gives its file, once the test has loaded one. */
export function actAsProgram(
  view: Bag,
  given: ProcessOverrides,
  entryPoint: () => string | undefined,
): void {
  const [node = hostProcess.execPath, , ...args] = (given.argv ?? []) as unknown[];
  defineLazy(view, 'argv', () => [node, entryPoint(), ...args]);
  defineValue(view, 'exitCode', given.exitCode);
  if (given.exit) return;
  defineValue(view, 'exit', function exit(code: unknown = view.exitCode): never {
    const exitCode = (view.exitCode = Number(code ?? 0));
    const error = gloveboxError(
      'ERR_GLOVEBOX_EXIT',
      `The program called process.exit(${exitCode}).`,
    );
    throw Object.assign(error, { exitCode });
  });
}
