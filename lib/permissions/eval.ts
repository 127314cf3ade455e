import { setGlobal, type Realm } from '../environment/realm/realm.js';
import { createView } from '../environment/realm/view.js';
import { Script } from '../host/captured.js';
import { once } from '../support/values.js';
import { evalDenial } from './denial.js';

const functionKinds = once(
  () =>
    new Script('[function () {}, function* () {}, async function () {}, async function* () {}]'),
);

const forbidden = (real: object, route: string): object =>
  createView(real, {
    beforeCall() {
      throw evalDenial(route).error();
    },
  });

/** The context refuses code from strings by itself. This makes its refusal a denial like any other. */
export function forbidEval({ global, run }: Realm): void {
  for (const name of ['eval', 'Function'])
    setGlobal(global, name, forbidden(global[name] as object, name));
  for (const fn of run(functionKinds()) as object[]) {
    const { name } = fn.constructor;
    const value = name === 'Function' ? global.Function : forbidden(fn.constructor, name);
    Object.defineProperty(Object.getPrototypeOf(fn), 'constructor', { value });
  }
}
