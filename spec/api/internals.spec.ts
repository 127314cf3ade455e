import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { bin, fixtureFiles, REALMS } from '../support/project.js';
import { workspace } from '../support/workspace.js';

const { 'db.cjs': DB, ...SUBJECTS } = fixtureFiles('api/internals');

const returnsFake = () => 'fake';
const FAKES = {
  limit: 'fake',
  count: 'fake',
  old: 'fake',
  helper: returnsFake,
  Pool: { label: returnsFake },
  query: returnsFake,
  renamed: returnsFake,
};
const ALL_REAL = Object.fromEntries(Object.keys(FAKES).map((name) => [name, 'real']));

const load = (name: string, code: string, more = {}) =>
  workspace({ 'db.cjs': DB, ...more, [name]: code }).load(`./${name}`, { internals: true });

describe('internals', () => {
  for (const [name, code] of Object.entries(SUBJECTS)) {
    it(`reads, replaces and puts back each kind of binding of ${name}, in each realm`, () => {
      const app = workspace({ 'db.cjs': DB, [name]: code });
      for (const realm of REALMS) {
        const { exports, internals } = app.load(`./${name}`, { internals: true, realm });
        expect([internals.get('limit'), internals.get('renamed')()]).to.eql(['real', 'real']);
        for (const [binding, fake] of Object.entries(FAKES)) {
          const undo = internals.set(binding, fake);
          expect(internals.get(binding)).to.equal(fake);
          expect(exports.read(), binding).to.eql({ ...ALL_REAL, [binding]: 'fake' });
          undo();
        }
        expect(exports.read()).to.eql(ALL_REAL);
      }
    });
  }

  for (const hook of ['tsx/cjs', 'ts-node/register/transpile-only']) {
    it(`works with ${hook} registered`, () => {
      const app = workspace('api/internals', {
        'tsconfig.json': { compilerOptions: { module: 'node16' } },
        'test.js': `const seen = ['./user.ts', './user.cts'].map((id) => {
            const { exports, internals } = require('glovebox').load(id, { internals: true });
            internals.set('limit', 'fake');
            internals.set('query', () => 'fake');
            return exports.read();
          });
          console.log(JSON.stringify(seen));`,
      });
      const expected = { ...ALL_REAL, limit: 'fake', query: 'fake' };
      expect(JSON.parse(app.run(['-r', hook, 'test.js']))).to.eql([expected, expected]);
    });
  }

  it('reaches the imports that a Babel hook has compiled away, also under nyc', () => {
    const app = workspace({
      'db.cjs': DB,
      'user.js': SUBJECTS['user.mjs'],
      'test.js': `const plugins = ['@babel/plugin-transform-modules-commonjs'];
        require('@babel/register')({ plugins, cache: false });
        const { exports: user, internals } = require('glovebox').load('./user', { internals: true });
        internals.set('limit', 'fake');
        internals.set('renamed', () => 'fake');
        console.log(JSON.stringify(user.read()));`,
    });
    const printed = app.run([bin('nyc'), '--silent', process.execPath, 'test.js']);
    expect(JSON.parse(printed)).to.eql({ ...ALL_REAL, limit: 'fake', renamed: 'fake' });
  });

  describe('an import', () => {
    const code = `import whole, /* a comment */ * as all from './dep.mjs';
      import {
        count, // the count
        add,
      } from './counter.mjs';
      export const read = () => (add(), [whole, all.name, count]);`;
    const more = {
      'dep.mjs': "export default 'real'; export const name = 'real';",
      'counter.mjs': 'export let count = 0; export const add = () => count++;',
    };

    for (const name of ['user.mjs', 'user.cts']) {
      it(`of ${name} is replaced for that module alone, and is live again after the undo`, () => {
        const { exports, internals, sandbox } = load(name, code, more);
        const undo = internals.set('count', -1);
        const undoDefault = internals.set('whole', 'fake');
        expect(exports.read()).to.eql(['fake', 'real', -1]);
        expect(sandbox.require('./counter.mjs').count).to.equal(1);
        undo();
        undoDefault();
        internals.set('all', { ...internals.get('all'), name: 'fake' });
        expect(exports.read()).to.eql(['real', 'fake', 2]);
        expect(internals.get('count')).to.equal(2);
      });
    }

    it('is replaced for direct eval too', () => {
      const evaluates = `import { query, other as renamed } from './db.cjs';
        export const read = () => eval('query()');`;
      const { exports, internals } = load('user.mjs', evaluates);
      internals.set('query', returnsFake);
      expect(exports.read()).to.equal('fake');
    });
  });

  it('shows a replaced export to importers, and works with top-level await', async () => {
    const app = workspace({
      'user.mjs': 'export const limit = await 1; export default function run() {}',
    });
    const from = app.path('test.js');
    const loaded = await SandboxedModule.loadAsync('./user.mjs', { from, internals: true });
    loaded.internals.set('limit', 2);
    loaded.internals.set('run', 3);
    expect({ ...loaded.exports }).to.eql({ limit: 2, default: 3 });
  });

  describe("a class's own methods", () => {
    const members = `{
      static #made = 0;
      static first = new Pool();
      constructor() { Pool.#made++; }
      static made() { return Pool?.#made; }
      static create() { return new Pool(); }
      static shadowed(Pool) { return Pool; }
      own() { const before = 1
        Pool.name
        return { Pool };
      }
    }`;

    for (const [name, code] of [
      ['user.cjs', `class Pool ${members}`],
      ['user.cjs', `const Pool = class Pool ${members}`],
      ['user.cjs', `var Pool; Pool = class Pool ${members}`],
      ['user.mjs', `export default class Pool ${members}`],
      ['user.ts', `export class Pool ${members}`],
    ]) {
      it(`see its replacement, and keep its private statics: ${code.split(' {')[0]}`, () => {
        const { internals } = load(name, code);
        const Real = internals.get('Pool');
        class Fake extends Real {}
        const undo = internals.set('Pool', Fake);
        expect(Real.create()).to.be.instanceOf(Fake);
        expect([Real.first.own().Pool, Real.shadowed(1), Real.made()]).to.eql([Fake, 1, 2]);
        undo();
        expect(Real.create().constructor).to.equal(Real);
      });
    }

    const DECORATED = 'const d = (c) => c; @d export class Pool { static own() { return Pool; } }';
    for (const [kind, name, code, compilerOptions] of [
      ['CoffeeScript', 'user.coffee', 'class Pool\n  @size: 1\n  @own: -> Pool', {}],
      ['a standard decorator', 'user.ts', DECORATED, {}],
      ['an experimental decorator', 'user.ts', DECORATED, { experimentalDecorators: true }],
    ] as const) {
      it(`see its replacement with ${kind}`, () => {
        const { internals } = load(name, code, { 'tsconfig.json': { compilerOptions } });
        const Real = internals.get('Pool');
        const undo = internals.set('Pool', 'fake');
        expect(Real.own()).to.equal('fake');
        undo();
        expect(Real.own()).to.equal(Real);
      });
    }

    it("do not see the module's own reassignment, as in Node", () => {
      const code = `class Pool { static own() { return Pool; } }
        exports.Real = Pool; Pool = 'wrapped';`;
      const { exports, internals } = load('user.cjs', code);
      internals.set('Pool', 'fake')();
      expect([exports.Real.own(), internals.get('Pool')]).to.eql([exports.Real, 'wrapped']);
    });

    it('are like the recursion of a named function expression', () => {
      const code = 'const sum = function sum(n) { return n && n + sum(n - 1); };';
      const { internals } = load('user.cjs', code);
      const real = internals.get('sum');
      internals.set('sum', () => 100);
      expect(real(3)).to.equal(103);
    });
  });

  describe('leaves the module as Node runs it:', () => {
    /** What `probe` gives under Node, and what it gives with `internals`. */
    async function expectSame(name: string, code: string) {
      const exported = name.endsWith('.mjs') ? 'export { probe };' : 'exports.probe = probe;';
      const app = workspace({ 'db.cjs': DB, [name]: `${code}\n${exported}` });
      const inNode = (await import(pathToFileURL(app.path(name)).href)).probe();
      expect(app.load(`./${name}`, { internals: true }).exports.probe()).to.eql(inNode);
    }

    for (const name of ['user.cjs', 'user.mjs']) {
      it(`each assignment to a const of ${name} throws`, async () => {
        const writes = `a = 2; a += 1; a++; --a; [a] = [2]; ({ a } = { a: 2 }); ({ a = 2 } = {});
          [...a] = []; for (a of [2]) {}; for (a in { b: 1 }) {}; a &&= 2; a ||= 2; a ??= 2;
          { let a = 1, b = a++ }; Pool.write()`.split(';');
        await expectSame(
          name,
          `const a = 1; class Pool { static write() { Pool = 1; } }
          const attempts = [${writes.map((write) => `() => { ${write} }`)}];
          const probe = () => attempts.map((attempt) => {
            try { attempt(); return a; } catch (error) { return [error.name, error.message]; }
          });`,
        );
      });

      it(`positions in ${name} are exact`, async () => {
        await expectSame(
          name,
          `const a = 1, first = () => new Error(); class Pool { static m() { return [Pool, new Error()][1]; } }
          const afterWrite = () => { try { a = 2; } catch {} return new Error(); };
          const probe = () => [first(), Pool.m(), afterWrite()].map(({ stack }) => /user.*?:\\d+:\\d+/.exec(stack)[0]);`,
        );
      });

      it(`a const of ${name} has its dead zone, and functions their names`, async () => {
        await expectSame(
          name,
          `let early; try { late; } catch (error) { early = error.message; }
          const late = () => {}, Late = class {};
          const probe = () => [early, late.name, Late.name];`,
        );
      });
    }

    it('strict code stays strict, and sloppy code sloppy', async () => {
      const probe = 'const probe = () => (function () { return this === undefined; })();';
      for (const start of ['', "'use strict';", '#!/bin/node\n/* a */ "use strict"\n']) {
        await expectSame('user.cjs', start + probe);
      }
    });

    it('c8 reports the same lines, branches and functions', () => {
      const app = workspace({
        'user.js': `const limit = 1;
          class Pool {
            static used() { return limit ? Pool : null; }
            static unused() {
              return new Pool();
            }
          }
          exports.run = () => Pool.used();\n`,
        'plain.js': "require('./user').run();",
        'inside.js': "require('glovebox').require('./user', { internals: true }).run();",
      });
      const report = (test: string) =>
        app.run([bin('c8'), '--include=user.js', process.execPath, test]);
      expect(report('inside.js')).to.equal(report('plain.js')).and.include('5-6');
    });
  });

  it('has an undo that acts once, and nests', () => {
    const { internals } = load('user.cjs', 'const a = 1;');
    const undo = internals.set('a', 2);
    internals.set('a', 3)();
    expect(internals.get('a')).to.equal(2);
    undo();
    internals.set('a', 4);
    undo();
    expect(internals.get('a')).to.equal(4);
  });

  it('belongs to one load, and stays with its module when the sandbox loads another', () => {
    const app = workspace({ 'user.js': 'const a = 1;', 'other.js': 'const a = 9;' });
    const [first, second] = [1, 2].map(() => app.load('./user', { internals: true }));
    first.internals.set('a', 2);
    second.sandbox.require('./other');
    expect([first.internals.get('a'), second.internals.get('a')]).to.eql([2, 1]);
  });

  describe('refuses', () => {
    const messageOf = (task: () => unknown) => {
      const error = thrownBy(task);
      expect(error.code).to.equal('ERR_GLOVEBOX_INTERNALS');
      return error.message;
    };

    it('an unknown binding, with near misses or else the names that there are', () => {
      const { internals } = load('user.cjs', 'const limit = 1; { const inner = 2; }');
      expect(messageOf(() => internals.get('limti'))).to.include("Did you mean 'limit'?");
      for (const name of ['inner', 'process', 'constructor']) {
        expect(messageOf(() => internals.set(name, 1))).to.match(/user\.cjs .* It has: limit\.$/);
      }
      expect(thrownBy(() => internals.get(1 as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
    });

    it('any use without the option', () => {
      const { internals } = workspace({ 'user.js': 'const a = 1;' }).load('./user');
      expect(messageOf(() => internals.get('a'))).to.include('{ internals: true }');
    });

    it('a binding that a top-level return skipped', () => {
      const { internals } = load('user.cjs', 'return; const late = 1;');
      expect(messageOf(() => internals.get('late'))).to.include("Cannot read 'late'");
      expect(messageOf(() => internals.set('late', 1))).to.include("Cannot replace 'late'");
    });

    it('any use after dispose()', () => {
      const loaded = load('user.cjs', 'const a = 1;');
      const { internals } = loaded;
      loaded.dispose();
      expect(thrownBy(() => internals.get('a')).code).to.equal('ERR_GLOVEBOX_DISPOSED');
    });
  });
});

describe('internals of a TypeScript enum', () => {
  it('let its uses see the replacement', () => {
    const files = { 'main.ts': 'enum Kind { A }\nexport const read = () => Kind.A;' };
    const { internals, exports } = SandboxedModule.load('./main.ts', { files, internals: true });
    internals.set('Kind', { A: 7 });
    expect(exports.read()).to.equal(7);
  });
});
