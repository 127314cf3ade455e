import EventEmitter from 'node:events';
import fs from 'node:fs';
import { expect } from 'chai';
import sinon from 'sinon';
import { mock } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { fixtureFiles } from '../support/project.js';
import { DUAL_PACKAGE, workspace } from '../support/workspace.js';

/** The mock as the module under test sees it, and the real module as a file below sees it. */
function partialOf(code: string, overrides: object, name = 'dep.js') {
  const app = workspace({
    [name]: code,
    'nested.js': `module.exports = require('./${name}');`,
    'user.js': `module.exports = { dep: require('./${name}'), real: require('./nested') };`,
  });
  const requires = { [`./${name}`]: mock.direct(mock.partial(overrides)) };
  return app.require('./user', { requires });
}

const builtinWith = (id: string, overrides: object) =>
  workspace({ 'user.js': `module.exports = require('${id}');` }).require('./user', {
    requires: { [id]: mock.partial(overrides) },
  });

describe('mock.partial', () => {
  describe('of an object', () => {
    const code = `module.exports = {
      a: 1, b: 2,
      sum() { return this.a + this.b; },
      get double() { return 2 * this.a; },
      set half(value) { this.b = value / 2; },
      ownB: () => module.exports.b,
    };`;

    it('shows the overrides to methods, accessors and listings, and changes neither object', () => {
      const overrides = { a: 10 };
      const { dep, real } = partialOf(code, overrides);
      expect([dep.a, dep.sum(), dep.double]).to.eql([10, 12, 20]);
      expect({ ...dep }).to.include({ a: 10, b: 2, double: 20, sum: real.sum });
      expect(Object.keys(dep)).to.eql(Object.keys(real));
      dep.a = 20;
      expect([dep.a, real.a, overrides.a]).to.eql([20, 1, 10]);
    });

    it('shares its other state with the real module', () => {
      const { dep } = partialOf(code, { a: 10 });
      dep.b = 5;
      expect(dep.ownB()).to.equal(5);
      dep.half = 8;
      expect(dep.ownB()).to.equal(4);
    });

    it('reads the overrides live', () => {
      const overrides = { a: 10 };
      const { dep } = partialOf(code, overrides);
      overrides.a = 11;
      expect(dep.a).to.equal(11);
    });

    it('can be stubbed further', () => {
      const { dep, real } = partialOf(code, { a: 10 });
      const stub = sinon.stub(dep, 'sum').returns(0);
      expect([dep.sum(), real.sum()]).to.eql([0, 3]);
      stub.restore();
      expect(dep.sum()).to.equal(12);
    });

    it('takes an assignment to a property that was defined on it', () => {
      const { dep } = partialOf(code, { a: 10 });
      Object.defineProperty(dep, 'b', { value: 3 }).b = 4;
      expect(dep.b).to.equal(4);
    });

    it('is its own default export where the real module is', () => {
      const { dep } = partialOf(`${code} module.exports.default = module.exports;`, { a: 10 });
      expect(dep.default).to.equal(dep);
    });

    it('replaces members of a frozen one', () => {
      const { dep, real } = partialOf(`${code} Object.freeze(module.exports);`, { a: undefined });
      expect([dep.a, dep.b, real.a]).to.eql([undefined, 2, 1]);
    });

    it('replaces members of JSON', () => {
      const { dep } = partialOf('{ "a": 1, "b": 2 }', { a: 10 }, 'dep.json');
      expect(JSON.stringify(dep)).to.equal('{"a":10,"b":2}');
    });

    it('takes overrides from an instance, a class or a compiled module', () => {
      class Fake {
        static a = 30;
        sum() {
          return 0;
        }
      }
      expect(partialOf(code, new Fake()).dep.sum()).to.equal(0);
      expect(partialOf(code, Fake).dep.sum()).to.equal(32);
      expect(partialOf(code, { __esModule: true, a: 40 }).dep.sum()).to.equal(42);
    });
  });

  it('of a function stays callable', () => {
    const code = `module.exports = function add(a, b) { return a + b + (this?.more ?? 0); };
      module.exports.one = () => 1; module.exports.two = () => 2;`;
    const { dep } = partialOf(code, { one: () => 10 });
    expect([typeof dep, dep.name, dep.length]).to.eql(['function', 'add', 2]);
    expect([dep(1, 2), dep.call({ more: 1 }, 1, 2), dep.bind(null, 1)(2)]).to.eql([3, 4, 3]);
    expect([dep.one(), dep.two()]).to.eql([10, 2]);
  });

  describe('of a class', () => {
    const code = fixtureFiles('decide/mocks/partial')['class.js'];

    it('constructs real instances', () => {
      const { dep, real } = partialOf(code, { size: 9 });
      for (const instance of [new dep(), dep.create(), new real()]) {
        expect([instance instanceof dep, instance instanceof real]).to.eql([true, true]);
      }
      expect(new dep().id).to.equal(4);
    });

    it('replaces own and inherited statics', () => {
      const { dep, real } = partialOf(code, { size: 9, inherited: () => 'fake' });
      expect([dep.describe(), real.describe()]).to.eql(['fake9', 'base1']);
      expect(dep.Error).to.equal(real.Error);
    });

    it('keeps private statics working', () => {
      const { dep, real } = partialOf(code, { size: 9 });
      dep.made = 5;
      expect([dep.made, real.made]).to.eql([5, 5]);
      expect(dep.reset()).to.equal(dep);
      expect(real.made).to.equal(0);
    });

    it('can be extended', () => {
      const { dep } = partialOf(code, { size: 9 });
      class Sub extends dep {}
      expect(Sub.create()).to.be.instanceOf(Sub).and.include({ id: 1 });
      expect([Sub.describe(), Sub.label]).to.eql(['base9', 'Sub']);
      Sub.size = 3;
      expect([Sub.size, dep.size]).to.eql([3, 9]);
    });
  });

  describe('of an instance', () => {
    const code = fixtureFiles('decide/mocks/partial')['instance.js'];
    const query = () => 'fake';

    it('shows the overrides to methods and accessors', () => {
      const { dep, real } = partialOf(code, { query });
      expect([dep.find(), dep.first, dep.later()(), real.find()]).to.eql([
        'fake',
        'fake',
        'fake',
        'real',
      ]);
      expect(dep instanceof real.constructor).to.equal(true);
      expect(dep.constructor).to.equal(real.constructor);
    });

    it('keeps private fields working, and one state', () => {
      const { dep, real } = partialOf(code, { query });
      expect(dep.add(2).add(3).find()).to.equal('fake');
      dep.size = 2;
      dep.bump();
      expect([[...dep], dep.size, dep.title(), real.plain]).to.eql([[1, 2], 2, 'base!', 1]);
      expect(dep.add).to.equal(dep.add);
    });

    it('replaces an accessor', () => {
      const { dep, real } = partialOf(code, { size: 7 });
      expect([dep.size, real.size]).to.eql([7, 1]);
    });

    it('shows the overrides through super where no private member is inherited', () => {
      const plain = `class Base { query() {} find() { return this.query(); } }
        module.exports = new (class extends Base { find() { return super.find(); } })();`;
      expect(partialOf(plain, { query }).dep.find()).to.equal('fake');
    });

    it('keeps state in a WeakMap working, as compilers lower private fields to', () => {
      const lowered = `const rows = new WeakMap();
        function Db() { rows.set(this, 3); }
        Db.prototype.count = function () { return rows.get(this); };
        Db.prototype.query = function () {};
        module.exports = new Db();`;
      expect(partialOf(lowered, { query }).dep.count()).to.equal(3);
    });

    it('keeps a Map and an EventEmitter working', () => {
      const map = partialOf('module.exports = new Map([[1, 2]]);', { has: () => 'fake' }).dep;
      expect([map.has(0), map.set(3, 4).size, map.get(1)]).to.eql(['fake', 2, 2]);
      const emitting = "module.exports = new (require('events'))();";
      const { dep, real } = partialOf(emitting, { eventNames: () => [] });
      const listener = sinon.spy();
      dep.once('event', listener);
      expect([real.emit('event'), dep.emit('event'), listener.callCount]).to.eql([true, false, 1]);
    });
  });

  describe('of a builtin', () => {
    it("keeps the rest, and what is written to it, from the host's", () => {
      const { readFileSync } = fs;
      const dep = builtinWith('fs', { readFileSync: () => 'fake' });
      dep.extra = 1;
      expect([dep.readFileSync(), dep.extra, dep.existsSync(__filename)]).to.eql(['fake', 1, true]);
      expect(dep.promises).to.equal(fs.promises);
      expect(fs).to.include({ readFileSync }).and.not.have.property('extra');
    });

    it('works on one that is a class, and on process', () => {
      const Emitter = builtinWith('events', { once: () => 'fake' });
      expect(new Emitter()).to.be.instanceOf(EventEmitter);
      const dep = builtinWith('process', { platform: 'aix' });
      expect([dep.platform, dep.title, dep.cwd()]).to.eql(['aix', process.title, process.cwd()]);
    });
  });

  describe('of an ES module', () => {
    const code = `export let count = 0; export const add = () => count++;
      export const name = 'real'; export default 'real';`;
    const user = `import whole, { count, add, name } from './dep.mjs';
      export * as namespace from './dep.mjs';
      export * from './dep.mjs';
      export const read = () => (add(), [whole, name, count]);`;
    const importWith = (dep: string, overrides: object) =>
      workspace({ 'dep.mjs': dep, 'user.mjs': user }).import('./user.mjs', {
        requires: { './dep.mjs': mock.partial(overrides) },
      });

    it('keeps the other exports live', async () => {
      const loaded = await importWith(code, { name: 'fake' });
      expect(loaded.read()).to.eql(['real', 'fake', 1]);
      expect([loaded.name, loaded.count]).to.eql(['fake', 1]);
      expect(Object.keys(loaded.namespace)).to.eql(['add', 'count', 'default', 'name']);
    });

    it('replaces the default export', async () => {
      expect((await importWith(code, { default: 'fake' })).read()).to.eql(['fake', 'real', 1]);
    });

    it('waits for top-level await', async () => {
      const loaded = await importWith(`await new Promise(setImmediate); ${code}`, { name: 'fake' });
      expect(loaded.read()).to.eql(['real', 'fake', 1]);
    });

    it('serves require too', () => {
      const { dep, real } = partialOf(code, { name: 'fake' }, 'dep.mjs');
      dep.add();
      expect([dep.name, dep.count, dep.default, real.name]).to.eql(['fake', 1, 'real', 'real']);
    });

    it('is built on the file of a dual package that each request leads to', async () => {
      const app = workspace({
        ...DUAL_PACKAGE,
        'user.js': "module.exports = async () => [require('dual'), await import('dual')];",
      });
      const requires = { dual: mock.partial({ name: 'fake' }) };
      const both = await app.require('./user', { requires })();
      expect(both.map(({ name, format }) => `${name} ${format}`)).to.eql([
        'fake commonjs',
        'fake module',
      ]);
    });
  });

  it('of CommonJS with __esModule keeps its default export and its getters', () => {
    const app = workspace({
      'dep.js': `Object.defineProperty(exports, '__esModule', { value: true });
        for (const key of ['default', 'a', 'b'])
          Object.defineProperty(exports, key, { enumerable: true, get: () => key });`,
    });
    for (const name of ['user.ts', 'user.cts']) {
      app.write({
        [name]: `import whole, * as all from './dep'; import { b } from './dep';
          export const seen = [whole, all.a, b];`,
      });
      const { seen } = app.require(`./${name}`, { requires: { './dep': mock.partial({ a: 1 }) } });
      expect(seen, name).to.eql(['default', 1, 'b']);
    }
  });

  it("gives the real module the sandbox's other mocks", () => {
    const app = workspace({
      'dep.js': "exports.os = require('os'); exports.a = 1;",
      'user.js': "module.exports = require('./dep');",
    });
    const requires = { './dep': mock.partial({ a: 2 }), os: 'fake' };
    expect({ ...app.require('./user', { requires }) }).to.eql({ os: 'fake', a: 2 });
  });

  describe('in a cycle', () => {
    const CYCLES = {
      cjs: {
        'a.cjs': `const b = require('./b.cjs');
          exports.name = () => 'real'; exports.late = () => 'late'; exports.viaB = () => b.read();`,
        'b.cjs': "const a = require('./a.cjs'); exports.read = () => [a.name(), a.late()];",
      },
      mjs: {
        'a.mjs': `import { read } from './b.mjs';
          export const name = () => 'real', late = () => 'late', viaB = () => read();`,
        'b.mjs': `import { name, late } from './a.mjs';
          export const read = () => [name(), late()];`,
      },
    };
    for (const [type, files] of Object.entries(CYCLES)) {
      for (const [user, code] of Object.entries({
        'user.cjs': `exports.viaB = require('./a.${type}').viaB;`,
        'user.mjs': `export { viaB } from './a.${type}';`,
      })) {
        it(`reaches the real .${type} module's own dependencies, from ${user}`, async () => {
          const app = workspace({ ...files, [user]: code });
          const withOverrides = (overrides: object) =>
            app.import(`./${user}`, { requires: { [`./a.${type}`]: mock.partial(overrides) } });
          expect((await withOverrides({ name: () => 'fake' })).viaB()).to.eql(['fake', 'late']);
          const error = await rejectionOf(withOverrides({ nmae: 1 }));
          expect(error.message).to.include("Did you mean 'name'");
        });
      }
    }
  });

  describe('refuses', () => {
    const messageFor = (code: string, overrides: object, name?: string) => {
      const error = thrownBy(() => partialOf(code, overrides, name));
      expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
      return error.message;
    };

    it('a name that the real module lacks, with near misses', () => {
      expect(messageFor('module.exports = new (class { query() {} })();', { qurey: 1 })).to.equal(
        "mock.partial for './dep.js' overrides 'qurey', which the real module lacks. Did you mean 'query'?",
      );
    });

    it('a confusion about the default export, and says which', () => {
      expect(messageFor('exports.a = 1;', { default: {} })).to.include('name its members');
      expect(messageFor('export default { a: 1 };', { a: 2 }, 'dep.mjs')).to.include(
        'Its default export has one',
      );
    });

    it("a method of a class's instances, and says what to use", () => {
      const message = messageFor('module.exports = class { query() {} };', { query() {} });
      expect(message).to.include('Its instances have one');
    });

    it('a module that exports a primitive', () => {
      expect(messageFor('module.exports = 42;', {})).to.include('exports 42');
    });

    it('another kind of mock as a member', () => {
      expect(messageFor('exports.a = {};', { a: mock.auto() })).to.include('a whole module');
    });

    it('overrides that are no object', () => {
      for (const overrides of [undefined, null, 'query', mock.auto()]) {
        expect(thrownBy(() => mock.partial(overrides as any)).code).to.equal(
          'ERR_INVALID_ARG_TYPE',
        );
      }
    });

    it('a module that is not there', () => {
      const app = workspace({ 'user.js': "require('absent');" });
      const requires = { absent: mock.virtual(mock.partial({})) };
      expect(thrownBy(() => app.load('./user', { requires })).code).to.equal('MODULE_NOT_FOUND');
    });
  });

  it("passes on the real module's own error, and tries again at the next request", () => {
    const app = workspace({
      'dep.js': "if (!globalThis.isReady) throw new RangeError('early'); exports.a = 1;",
    });
    const sandbox = app.sandbox({ requires: { './dep': mock.partial({ a: 2 }) } });
    expect(thrownBy(() => sandbox.require('./dep')).message).to.equal('early');
    sandbox.globals.isReady = true;
    expect(sandbox.require('./dep').a).to.equal(2);
  });
});
