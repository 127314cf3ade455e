/** Scopes that open and close in any order leave the environment and the globals as they found them. */
import { expect } from 'chai';
import fc from 'fast-check';
import { inject } from 'glovebox';

/** Set these to search further than the usual run does. */
const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 500);

const VARIABLES = ['GLOVEBOX_SET', 'GLOVEBOX_UNSET', 'GLOVEBOX_OTHER'];
/** A value, an accessor, a read-only value, a permanent one, and a name that is absent. */
const GLOBALS = ['structuredClone', 'performance', 'READ_ONLY', 'GLOVEBOX_PERMANENT', 'ABSENT'];

const variable = fc.constantFrom(...VARIABLES);
const text = fc.option(fc.constantFrom('a', 'b', ''), { nil: undefined });
const steps = fc.array(
  fc.oneof(
    fc.record({
      open: fc.record({
        env: fc.option(fc.dictionary(variable, text), { nil: undefined }),
        globals: fc.dictionary(fc.constantFrom(...GLOBALS), fc.integer({ min: 0, max: 3 })),
      }),
    }),
    fc.record({ dispose: fc.nat() }),
    fc.record({ write: fc.tuple(variable, text) }),
  ),
  { maxLength: 16, size: 'max' },
);

const state = () => ({
  env: { ...process.env },
  globals: GLOBALS.map((name) => Object.getOwnPropertyDescriptor(globalThis, name)),
});

describe('scopes in random order', () => {
  before(() => {
    process.env.GLOVEBOX_SET = 'a';
    Object.defineProperty(globalThis, 'READ_ONLY', { value: 'host', configurable: true });
    Object.defineProperty(globalThis, 'GLOVEBOX_PERMANENT', { value: 'host', writable: true });
  });
  after(() => {
    delete process.env.GLOVEBOX_SET;
    Reflect.deleteProperty(globalThis, 'READ_ONLY');
  });

  it('show the newest open scope that sets a name, and leave all as it began', () => {
    const before = state();
    const values = Object.fromEntries(GLOBALS.map((name) => [name, globalThis[name]]));
    const property = fc.property(steps, (list: any[]) => {
      const all: any[] = [];
      const written = new Set();
      const open = () => all.filter(({ isOpen }) => isOpen);
      const newest = (option, name, otherwise) => {
        const scope = open().findLast((each) => name in (each[option] ?? {}));
        return scope ? scope[option][name] : otherwise;
      };
      try {
        for (const step of list) {
          if (step.open) all.push({ ...step.open, scope: inject.scope(step.open), isOpen: true });
          else if (step.write && open().some(({ env }) => env)) {
            const [name, value] = step.write;
            if (value === undefined) delete process.env[name];
            else process.env[name] = value;
            written.add(name);
          } else if (!step.write && all.length > 0) {
            all[step.dispose % all.length].scope.dispose();
            all[step.dispose % all.length].isOpen = false;
          }
          for (const name of GLOBALS)
            expect(globalThis[name], name).to.equal(newest('globals', name, values[name]));
          for (const name of VARIABLES.filter((each) => !written.has(each)))
            expect(process.env[name], name).to.equal(newest('env', name, before.env[name]));
        }
      } finally {
        for (const { scope } of all) scope.dispose();
      }
      expect(state()).to.deep.equal(before);
    });
    fc.assert(property, { seed, numRuns });
  });
});
