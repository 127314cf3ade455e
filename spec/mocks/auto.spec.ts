import fs from 'node:fs';
import { builtinModules } from 'node:module';
import { mock as nodeMock } from 'node:test';
import { inspect, promisify } from 'node:util';
import { expect } from 'chai';
import sinon from 'sinon';
import { mock } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { fixtureFiles, project } from '../support/project.js';
import { workspace } from '../support/workspace.js';

const autoOf = (code: string, makeStub?: () => unknown, name = './dep.js') =>
  workspace({ [name]: code })
    .sandbox({ requires: { [name]: mock.auto(makeStub) } })
    .require(name);

const autoBuiltin = (id: string, makeStub?: () => unknown) =>
  workspace({})
    .sandbox({ requires: { [id]: mock.auto(makeStub) }, contain: false })
    .require(id);

const CLASSES = fixtureFiles('decide/mocks/auto')['classes.js'];

const STUBS = {
  'the default stub': undefined,
  'sinon.stub': sinon.stub,
  'sinon.spy': sinon.spy,
  'sinon.fake': sinon.fake,
  "node:test's mock.fn": () => nodeMock.fn(),
  'an arrow function': () => () => {},
};

describe('mock.auto', () => {
  it('keeps data and stubs each function, at any depth', () => {
    const dep = autoOf(
      `module.exports = Object.assign(() => 'real', {
        port: 1, none: null, list: [1, () => 'real'], deep: { async run() {}, *walk() {} },
        when: new Date(0), pattern: /a/, map: new Map([[1, 2]]), bytes: Buffer.from('a'),
        [Symbol.for('key')]: () => 'real',
      });`,
      () => sinon.stub().returns('fake'),
    );
    const functions = [dep, dep.list[1], dep.deep.run, dep.deep.walk, dep[Symbol.for('key')]];
    expect(functions.map((fn) => fn())).to.eql(Array(5).fill('fake'));
    expect(new Set(functions).size).to.equal(5);
    expect([dep.port, dep.none, dep.list.length, dep.list[0]]).to.eql([1, null, 2, 1]);
    expect([+dep.when, dep.pattern.test('a'), dep.map.get(1), `${dep.bytes}`]).to.eql([
      0,
      true,
      2,
      'a',
    ]);
  });

  it('gives a primitive as it is', () => {
    expect(autoOf('module.exports = 42;')).to.equal(42);
  });

  it('shares its stubs with the test, and with no other sandbox', () => {
    const app = workspace({
      'db.js': 'exports.query = () => {};',
      'user.mjs': "import { query } from './db.js'; export const find = (id) => query(id);",
    });
    const options = { requires: { './db': mock.auto(sinon.stub) } };
    const [first, second] = [app.load('./user.mjs', options), app.load('./user.mjs', options)];
    first.required['./db.js'].query.withArgs(7).returns('row');
    expect([first.exports.find(7), second.exports.find(7)]).to.eql(['row', undefined]);
    sinon.assert.calledOnceWithExactly(first.sandbox.require('./db').query, 7);
  });

  for (const [name, makeStub] of Object.entries(STUBS)) {
    describe(`with ${name}`, () => {
      it('keeps the methods, statics and ancestry of classes', () => {
        const { Base, Db, Old, shared } = autoOf(CLASSES, makeStub);
        for (const db of [new Db(), shared]) {
          expect([db instanceof Db, db instanceof Base, db.constructor]).to.eql([true, true, Db]);
          expect([db.query(), db.inherited()]).to.eql([undefined, undefined]);
        }
        expect([Db.version, Db.connect(), Db.base()]).to.eql([3, undefined, undefined]);
        expect([new Old().run(), shared.client.send()]).to.eql([undefined, undefined]);
      });

      it('lets a class be extended', () => {
        const { Db } = autoOf(CLASSES, makeStub);
        class Sub extends Db {
          own = () => [this.query(), this.method()];
          method() {
            return 'own';
          }
        }
        expect(new Sub().own()).to.eql([undefined, 'own']);
      });
    });
  }

  it('lets sinon see constructions and answer them', () => {
    const { Db } = autoOf(CLASSES, sinon.stub);
    Db.prototype.query.returns('row');
    expect(new Db('url').query()).to.equal('row');
    sinon.assert.calledWithNew(Db);
    sinon.assert.calledOnceWithExactly(Db, 'url');
    const given = {};
    Db.returns(given);
    expect(new Db()).to.equal(given);
  });

  it("keeps an instance's writes to an accessor to that instance", () => {
    const { Db } = autoOf(CLASSES);
    const db = Object.assign(new Db(), { client: 1 });
    expect([db.client, new Db().client]).to.eql([1, undefined]);
  });

  it('stubs a subclass of Map, and an instance of one', () => {
    const { Cache, cache } = autoOf(
      "class Cache extends Map { load() { return 'real'; } } module.exports = { Cache, cache: new Cache() };",
    );
    expect([cache.load(), new Cache().load(), cache.get(1)]).to.eql(Array(3).fill(undefined));
  });

  it('keeps cycles and shared members, and takes data of any depth', () => {
    const dep = autoOf(`exports.self = exports; exports.a = exports.b = () => {};
      exports.a.owner = exports;
      for (let i = 0; i < 20000; i++) exports.list = { next: exports.list };`);
    expect([dep.self === dep, dep.a === dep.b, dep.a.owner === dep]).to.eql([true, true, true]);
    expect(dep.list.next.next).to.have.property('next');
  });

  it('runs a getter only when it is read, and survives one that throws', () => {
    const app = workspace({
      'dep.js': `module.exports = {
        get lazy() { globalThis.wasRead = true; return () => 'real'; },
        get broken() { throw new Error('no'); },
      };`,
    });
    const sandbox = app.sandbox({ requires: { './dep': mock.auto() } });
    const dep = sandbox.require('./dep');
    expect(sandbox.globals.wasRead).to.equal(undefined);
    expect([dep.lazy(), dep.lazy === dep.lazy, dep.broken]).to.eql([undefined, true, undefined]);
  });

  it('stubs the default export of an ES module with top-level await', async () => {
    const app = workspace({
      'dep.mjs': "await 0; export default () => 'real'; export const port = 1;",
      'user.mjs': "import run, { port } from './dep.mjs'; export default [run(), port];",
    });
    const user = await app.import('./user.mjs', { requires: { './dep.mjs': mock.auto() } });
    expect(user.default).to.eql([undefined, 1]);
  });

  for (const [type, a, b] of [
    [
      'cjs',
      "require('./b.cjs'); exports.late = () => 'real';",
      "const a = require('./a.cjs'); exports.read = () => a.late;",
    ],
    [
      'mjs',
      "import './b.mjs'; export function early() {} export const late = () => 'real'; export var last = late;",
      "import { early, late } from './a.mjs'; early(); export const read = () => late;",
    ],
  ]) {
    for (const way of ['require', 'import'] as const) {
      it(`gives a cycle of .${type} modules one whole mock, by ${way}`, async () => {
        const app = workspace({ [`a.${type}`]: a, [`b.${type}`]: b });
        const sandbox = app.sandbox({ requires: { [`./a.${type}`]: mock.auto() } });
        const dep = await sandbox[way](`./a.${type}`);
        expect(dep.late()).to.equal(undefined);
        expect(sandbox.require(`./b.${type}`).read()).to.equal(dep.late);
        if (type === 'mjs') expect(dep.last).to.equal(dep.late);
      });
    }
  }

  for (const kind of ['auto()', 'spy((fn) => fn)', 'partial({})']) {
    it(`adds no warning to a cycle, as mock.${kind}`, () => {
      const folder = project({
        'main.js': "require('./a');",
        'a.js': "exports.own = exports; exports.f = () => {}; require('./b');",
        'b.js': "const a = require('./a'); a.own.f();",
      });
      const script = `const { inject, mock } = require('glovebox');
        inject.sync('./main', { './a': mock.${kind} });`;
      expect(folder.node(['-e', script])).to.include({ status: 0, stderr: '' });
    });
  }

  describe('of a builtin', () => {
    it("leaves the host's alone", () => {
      const dep = autoBuiltin('fs', sinon.stub);
      expect([dep.existsSync(__filename), dep.promises.stat(__filename)]).to.eql([
        undefined,
        undefined,
      ]);
      expect(dep.constants.R_OK).to.equal(fs.constants.R_OK);
      expect(fs.existsSync(__filename)).to.equal(true);
    });

    it('works with promisify, instanceof and inspect', async () => {
      const { exists } = autoBuiltin('fs', sinon.stub);
      exists.yields(null, 'fake');
      expect(await promisify(exists)('file')).to.equal('fake');
      const { Writable } = autoBuiltin('stream');
      expect(new Writable()).to.be.instanceOf(Writable);
      expect(inspect(new (autoBuiltin('url').URL)())).to.match(/^URL/);
    });

    it('has the names of the real one, for each builtin', () => {
      // These print a warning when they are loaded, or change the process.
      const noisy = /^_|^(?:node:|domain|punycode|sys|wasi|repl|trace_events)/;
      for (const id of builtinModules.filter((name) => !noisy.test(name) && name !== 'module')) {
        expect(Object.keys(autoBuiltin(id)), id).to.include.members(Object.keys(require(id)));
      }
    });
  });

  it('refuses a makeStub that is no function, returns none or throws', () => {
    expect(thrownBy(() => mock.auto({} as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
    const cause = new Error('no stubs');
    for (const [makeStub, text] of [
      [() => 1, 'returned 1'],
      [sinon.stub().throws(cause), 'threw: no stubs'],
    ] as const) {
      const error = thrownBy(() => autoOf('exports.a = () => {};', makeStub));
      expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
      expect(error.message).to.include(`for './dep.js' ${text}`);
    }
  });
});
