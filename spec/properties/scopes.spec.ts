/** Random scopes that shadow imports and top-level constants mean the same after rewriting. */
import { expect } from 'chai';
import fc from 'fast-check';
import SandboxedModule from 'glovebox';
import { Batch, main, type Case } from '../support/es-parity.js';
import { SET_UPS } from '../support/project.js';

/** Set these to search further than the usual run does. */
const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 40);

/** A statement that uses the name `x`, where `y` is another name or the same one. */
type Use = (x: string, y: string) => string;
type Scope = (x: string, y: string, body: string) => string;

const USES: Use[] = [
  (x) => `see(${x})`,
  (x) => `see(typeof ${x})`,
  (x) => `see({ ${x} }.${x})`,
  (x, y) => `see({ ${x}: ${y} }.${x}, { [${x}]: 1 }[${y}], { ${x}() {} }.${x}.name)`,
  (x) => `see(${x}(), ${x}?.(), ${x}\`\`)`,
  (x) => `see(new ${x}, new ${x}.self())`,
  (x) => `see(1)\n${x}\n(see(2))`,
  (x) => `see(\`\${${x}}\`.length > 0, eval('${x}'))`,
  (x) => `see(class extends ${x} { static ${x} = ${x} }.${x})`,
  (x) => `${x}: for (;;) break ${x}`,
  (x, y) => `${x} = ${y}`,
  (x) => `${x}++`,
  (x) => `${x} ??= 'set'`,
  (x, y) => `[${x} = ${y}] = []`,
  (x, y) => `({ ${x} = ${y} } = {})`,
  (x, y) => `({ ${y}: ${x}, ...${y} } = { ${y}: 'set' })`,
  (x) => `for (${x} of ['set']);`,
];

const SCOPES: Scope[] = [
  (x, _, body) => `{ let ${x} = 'let'; ${body} }`,
  (x, _, body) => `{ ${body} const ${x} = 'dead zone'; }`,
  (x, _, body) => `{ ${body} class ${x} {} }`,
  (x, y, body) => `{ const { ${y}: [${x} = 'pattern'] = [] } = {}; ${body} }`,
  (x, _, body) => `(() => { ${body} { var ${x} = 'var'; } })();`,
  (x, _, body) => `(() => { { function ${x}() {} } ${body} })();`,
  (x, _, body) => `(() => { 'use strict'; { function ${x}() {} } ${body} })();`,
  (x, y, body) => `((${x} = ${y}) => { ${body} })();`,
  (x, _, body) => `((read = () => ${x}) => { var ${x} = 'body'; see(read()); ${body} })();`,
  (x, _, body) => `(function ${x}() { if (!running.has(${x})) { running.add(${x}); ${body} } })();`,
  (x, _, body) => `(class ${x} { static { ${body} } });`,
  (x, _, body) =>
    `(class { static { var ${x} = 'static'; } static field = (() => { ${body} })(); });`,
  (x, _, body) => `({ set key(${x}) { ${body} } }).key = 'setter';`,
  (x, _, body) => `try { throw ['catch']; } catch ([${x}]) { ${body} }`,
  (x, y, body) => `for (const ${x} of [${y}]) { ${body} }`,
  (x, _, body) => `for (let ${x} = 'for', once = 1; once--; ) { ${body} }`,
  (x, _, body) => `switch (see(${x})) { default: let ${x} = 'case'; ${body} }`,
];

const name = fc.constantFrom('a', 'b', 'c');
const guarded = (statement: string) => `try { ${statement} } catch (error) { see(error.name); }\n`;

function statements(depth: number): fc.Arbitrary<string> {
  const use = fc.tuple(fc.constantFrom(...USES), name, name).map(([make, x, y]) => make(x, y));
  const scope = () =>
    fc
      .tuple(fc.constantFrom(...SCOPES), name, name, statements(depth - 1))
      .map(([make, x, y, body]) => make(x, y, body));
  const statement = depth === 0 ? use : fc.oneof(use, scope());
  return fc
    .array(statement.map(guarded), { minLength: 2, maxLength: 4 })
    .map((list) => list.join(''));
}

const VALUES = `
  const make = (label) => {
    const value = function () { 'use strict'; return this === undefined ? 'no this' : 'this'; };
    return Object.assign(value, { label, self: value });
  };`;

const HELPERS = `
  const running = new Set();
  const see = (...values) => void log.push(values.map((value) => value?.label ?? (Object(value) === value ? typeof value : String(value))));`;

const FORMATS = {
  mjs: (body: string) => ({
    'dep.mjs': `${VALUES} export default make('a'); export let b = make('b');`,
    'subject.mjs': `import a, { b } from './dep.mjs'; ${VALUES} export const c = make('c'); ${HELPERS}\n${body} see(a, b, c);`,
  }),
  cjs: (body: string) => ({
    'subject.cjs': `${VALUES} const a = make('a'), c = make('c'); let b = make('b'); () => import('x'); ${HELPERS}\n${body} see(a, b, c);
      with ({ a: 1 }) { ${guarded('a = 2; see(a)')} }`,
  }),
};

describe('random scopes', () => {
  for (const [extension, filesFor] of Object.entries(FORMATS)) {
    it(`of a .${extension} file see what they see in Node, with and without internals`, () => {
      const subject = `subject.${extension}`;
      const probe = main(`await import('./${subject}'); return log;`);
      const cases = fc
        .sample(statements(3), { seed, numRuns, unbiased: true })
        .map((body): Case => ({ ...filesFor(body), 'main.mjs': probe }));
      const batch = new Batch(cases);
      for (const [index, files] of cases.entries()) {
        for (const options of [{}, SET_UPS[index % SET_UPS.length]])
          for (const internals of [false, true]) {
            const log = [];
            SandboxedModule.load(batch.path(index, subject), {
              ...options,
              internals,
              globals: { log },
            });
            const story = `seed ${seed}, ${JSON.stringify({ ...options, internals })}:\n${files[subject]}\n`;
            expect(log, story).to.deep.equal(batch.inNode(index));
          }
      }
    });
  }
});
