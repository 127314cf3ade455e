import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import SandboxedModule, { mock } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { DUAL_PACKAGE, temporaryConfigure, workspace } from '../support/workspace.js';

const fake = { name: 'fake' };
const REAL = "exports.name = 'real';";

describe('requires', () => {
  const configure = temporaryConfigure();

  describe('keys', () => {
    it('match every spelling of a file', () => {
      const app = workspace({ 'lib/db.js': REAL, 'lib/user.js': 'module.exports = require;' });
      const file = app.path('lib/db.js');
      const spellings = ['./db', './db.js', '../lib/db', './../lib/./db.js', file];
      for (const key of [...spellings, pathToFileURL(file).href]) {
        const require = app.require('./lib/user', { requires: { [key]: fake } });
        for (const id of spellings) expect(require(id), `${key} for ${id}`).to.equal(fake);
      }
    });

    it('match a builtin with and without node:', () => {
      const app = workspace({ 'user.js': 'module.exports = require;' });
      for (const key of ['fs', 'node:fs']) {
        const require = app.require('./user', { requires: { [key]: fake } });
        expect(require('fs')).to.equal(fake);
        expect(require('node:fs')).to.equal(fake);
        expect(require('fs/promises')).to.equal(module.require('fs/promises'));
      }
    });

    it("match a package's main file, a folder's index and an entry of imports", () => {
      const app = workspace({
        'package.json': { imports: { '#db': './db/index.js' } },
        'db/index.js': REAL,
        'node_modules/dep/package.json': { main: 'main.js' },
        'node_modules/dep/main.js': REAL,
        'user.js': 'module.exports = require;',
      });
      const require = app.require('./user', { requires: { dep: 1, '#db': 2 } });
      expect(['dep/main.js', './db', './db/index'].map((id) => require(id))).to.eql([1, 2, 2]);
    });

    it('resolve from the module under test, and from the caller for a Sandbox', () => {
      const app = workspace({
        'db.js': REAL,
        'lib/db.js': REAL,
        'lib/user.js': "module.exports = [require('./db').name, require('../db').name];",
      });
      const options = { requires: { './db': fake } };
      expect(app.require('./lib/user', options)).to.eql(['fake', 'real']);
      expect(app.sandbox(options).require('./lib/user')).to.eql(['real', 'fake']);
    });

    it('cover both files of a dual package, whichever is asked for first', async () => {
      const app = workspace({
        ...DUAL_PACKAGE,
        'user.js': "module.exports = { require, import: () => import('dual') };",
      });
      const first = app.require('./user', { requires: { dual: fake } });
      expect([first.require('dual').name, (await first.import()).name]).to.eql(['fake', 'fake']);
      const second = app.require('./user', { requires: { dual: fake } });
      expect([(await second.import()).name, second.require('dual').name]).to.eql(['fake', 'fake']);
    });

    it('may name a package that only import can reach', () => {
      const app = workspace({
        'node_modules/esm/package.json': { exports: { import: './a.mjs' } },
        'node_modules/esm/a.mjs': "export const name = 'real';",
        'user.mjs': "export { name } from 'esm';",
      });
      expect(app.require('./user.mjs', { requires: { esm: fake } }).name).to.equal('fake');
    });

    it('may name a TypeScript file in any of its ways', () => {
      const app = workspace({
        'db.ts': "export const name = 'real';",
        'user.ts': "export { name } from './db.js';",
      });
      for (const key of ['./db', './db.js', './db.ts']) {
        expect(app.require('./user', { requires: { [key]: fake } }).name).to.equal('fake');
      }
    });

    it('answer their own spelling where two name one file', () => {
      const app = workspace({ 'db.js': REAL, 'user.js': 'module.exports = require;' });
      const require = app.require('./user', { requires: { './db': 1, './db.js': 2 } });
      expect(['./db', './db.js', app.path('db')].map((id) => require(id))).to.eql([1, 2, 2]);
    });

    it('never replace the module under test', () => {
      const app = workspace({ 'user.js': "exports.self = require('./user');" });
      const user = app.require('./user', { requires: { './user': fake } });
      expect(user.self).to.equal(user);
    });

    it('do not include what every object inherits', () => {
      const app = workspace({ 'user.js': 'module.exports = require;' });
      for (const ignoreMissing of [false, true]) {
        const require = app.require('./user', { requires: { fs: fake }, ignoreMissing });
        for (const id of ['constructor', 'toString', '__proto__']) {
          expect(thrownBy(() => require(id)).code).to.equal('MODULE_NOT_FOUND');
        }
      }
    });
  });

  describe('a key that does not resolve', () => {
    const files = {
      ...DUAL_PACKAGE,
      'lib/database.js': REAL,
      'lib/user.js': 'throw new Error("must not run");',
    };

    for (const [key, near] of [
      ['./databse', './database'],
      ['./database.jss', './database.js'],
      ['../database', './database'],
      ['database', './database'],
      ['daul', 'dual'],
      ['child-process', 'child_process'],
      ['node:htps', 'node:https'],
    ]) {
      it(`throws, and for ${key} suggests ${near}`, () => {
        const app = workspace(files);
        const error = thrownBy(() => app.load('./lib/user', { requires: { [key]: fake } }));
        expect(error.code).to.equal('MODULE_NOT_FOUND');
        expect(error.message).to.include(`'${key}', which is a key of "requires"`);
        expect(error.message).to.include(app.path('lib/user.js'));
        expect(error.message).to.include(`'${near}'`);
      });
    }

    it("says why, where a package's exports refuse it", () => {
      const requires = { 'dual/a.cjs': fake };
      const error = thrownBy(() => workspace(files).load('./lib/user', { requires }));
      expect(error.code).to.equal('MODULE_NOT_FOUND');
      expect(error.message).to.match(/key of "requires".*not defined by "exports"/);
    });

    it('throws if it is empty', () => {
      const error = thrownBy(() => workspace(files).load('./lib/user', { requires: { '': 1 } }));
      expect(error.message).to.include('key of "requires"');
    });

    it('answers the module under test with singleOnly, or when it is configured', () => {
      const app = workspace({ 'user.js': "module.exports = require('absent');" });
      const requires = { absent: fake };
      expect(app.require('./user', { requires, singleOnly: true })).to.equal(fake);
      configure({ requires });
      expect(app.require('./user')).to.equal(fake);
    });
  });

  describe('routes', () => {
    const ROUTES = {
      require: 'require(ID)',
      'module.require': 'module.require(ID)',
      createRequire: "require('module').createRequire(__filename)(ID)",
      'Module._load': "require('module')._load(ID, module)",
      'require(require.resolve())': 'require(require.resolve(ID))',
      'import()': 'import(ID).then((namespace) => namespace.default)',
    };
    for (const [route, code] of Object.entries(ROUTES)) {
      it(`include ${route}, two files down`, async () => {
        const app = workspace({
          'db.js': REAL,
          'user.js': "module.exports = require('./nested');",
          'nested.js': `module.exports = (ID) => ${code};`,
        });
        const get = app.require('./user', { requires: { './db': fake, os: fake } });
        expect(await get('./db.js')).to.equal(fake);
        expect(await get('node:os')).to.equal(fake);
      });
    }

    it('include process.getBuiltinModule', () => {
      const app = workspace({ 'user.js': "module.exports = process.getBuiltinModule('os');" });
      expect(app.require('./user', { requires: { os: fake } })).to.equal(fake);
    });

    it('include createRequire in an ES module, and a CommonJS package under one', async () => {
      const app = workspace({
        'node_modules/dep/index.js': "module.exports = require('os');",
        'user.mjs': `import { createRequire } from 'node:module';
          export { default as viaPackage } from 'dep';
          export const created = createRequire(import.meta.url)('os');`,
      });
      const user = await app.import('./user.mjs', { requires: { os: fake } });
      expect(user.viaPackage).to.equal(fake);
      expect(user.created).to.equal(fake);
    });
  });

  describe('values', () => {
    const files = { 'db.js': REAL, 'user.js': "module.exports = () => require('./db');" };

    it('may be anything', () => {
      const app = workspace(files);
      const { proxy: revoked, revoke } = Proxy.revocable({}, {});
      revoke();
      const values = [undefined, null, false, 0, NaN, '', Symbol(), 1n, () => {}, revoked];
      for (const value of [...values, Promise.resolve(), { mock: 'auto' }]) {
        const got = app.require('./user', { requires: { './db': value } })();
        expect(Object.is(got, value)).to.equal(true);
      }
    });

    it('belong to one load, in any order, whatever the host has cached', () => {
      const app = workspace(files);
      const inHost = require(app.path('user.js'));
      const real = inHost();
      const loads = ['a', undefined, 'b', undefined, 'a'].map((name) =>
        app.require('./user', name ? { requires: { './db': { name } } } : {}),
      );
      expect(loads.map((get) => get().name)).to.eql(['a', 'real', 'b', 'real', 'a']);
      expect(inHost()).to.equal(real);
    });

    it('keep the real file from being read or run', () => {
      const app = workspace({ ...files, 'db.js': 'this is no JavaScript' });
      const seen: string[] = [];
      const sourceTransformers = { spy: (code, filename) => (seen.push(filename), code) };
      const get = app.require('./user', { requires: { './db': fake }, sourceTransformers });
      expect(get()).to.equal(fake);
      expect(seen).to.eql([app.path('user.js')]);
    });

    it('follow what the test later changes in the object or adds to it', () => {
      const requires: Record<string, unknown> = {};
      const get = workspace(files).require('./user', { requires });
      expect(get().name).to.equal('real');
      requires['./db'] = 1;
      expect(get()).to.equal(1);
      requires['./db'] = 2;
      expect(get()).to.equal(2);
    });

    it('may be inherited', () => {
      const requires = Object.create({ './db': fake });
      expect(workspace(files).require('./user', { requires })()).to.equal(fake);
    });

    it('may not be mock.auto or mock.missing without the call', () => {
      for (const name of ['auto', 'missing']) {
        const requires = { './db': mock[name] };
        const error = thrownBy(() => workspace(files).load('./user', { requires }));
        expect(error.code).to.equal('ERR_GLOVEBOX_OPTION');
        expect(error.message).to.include(`Write mock.${name}()`);
      }
    });
  });

  describe('configured and per-call', () => {
    const files = { 'db.js': REAL, 'user.js': 'module.exports = require;' };

    it('merge, and the per-call entry wins however either is spelt', () => {
      configure({ requires: { './db': 'configured', os: 'configured', fs: 'configured' } });
      const requires = { './db.js': 'per call', 'node:os': undefined };
      const require = workspace(files).require('./user', { requires });
      expect(['./db', 'os', 'fs'].map((id) => require(id))).to.eql([
        'per call',
        undefined,
        'configured',
      ]);
    });

    it("let the per-call entry win for a dual package's other file too", async () => {
      configure({ requires: { dual: { name: 'configured' } } });
      const app = workspace({ ...DUAL_PACKAGE, 'user.mjs': "export { name } from 'dual';" });
      const requires = { './node_modules/dual/a.mjs': fake };
      expect((await app.import('./user.mjs', { requires })).name).to.equal('fake');
    });

    it("leave the caller's objects as they were", async () => {
      const [configured, perCall, value] = [{ os: 1 }, {}, { name: 'fake' }];
      const requires = Object.assign(perCall, { './db': value, fs: mock.direct(value) });
      configure({ requires: configured });
      const objects = [configured, requires, value];
      const snapshot = () => objects.map((object) => Object.getOwnPropertyDescriptors(object));
      const before = snapshot();
      const app = workspace({
        ...files,
        'user.mjs': "import './db.js'; import 'fs'; import 'os';",
      });
      await app.import('./user.mjs', { requires });
      app.require('./user', { requires })('./db');
      expect(snapshot()).to.eql(before);
    });
  });

  describe('imported as an ES module', () => {
    const files = {
      'db.mjs': "export const name = 'real';",
      'user.mjs': `import whole, { name, absent } from './db.mjs';
        export * as namespace from './db.mjs';
        export * from './db.mjs';
        export const read = () => ({ whole, name, absent });`,
    };
    const importWith = (value: unknown) =>
      workspace(files).import('./user.mjs', { requires: { './db.mjs': value } });

    it('has its properties as live named exports, and is its own default', async () => {
      const value = { name: 'first' };
      const user = await importWith(value);
      value.name = 'second';
      expect(user.read()).to.eql({ whole: value, name: 'second', absent: undefined });
      expect(user.name).to.equal('second');
      expect({ ...user.namespace }).to.eql({ default: value, name: 'second' });
    });

    it('has its default property as the default, even an undefined one', async () => {
      expect((await importWith({ default: fake })).read().whole).to.equal(fake);
      expect((await importWith({ default: undefined })).read().whole).to.equal(undefined);
    });

    it('may be a primitive, a function or an instance', async () => {
      for (const value of [undefined, null, 0]) {
        const expected = { whole: value, name: undefined, absent: undefined };
        expect((await importWith(value)).read()).to.eql(expected);
      }
      expect((await importWith(function query() {})).read().name).to.equal('query');
      class Fake {
        #name = 'inherited';
        get name() {
          return this.#name;
        }
      }
      expect((await importWith(new Fake())).read().name).to.equal('inherited');
    });

    it('needs no import attributes to match', async () => {
      const app = workspace({
        'data.json': {},
        'user.mjs': "export { default } from './data.json' with { type: 'json' };",
      });
      const user = await app.import('./user.mjs', { requires: { './data.json': fake } });
      expect(user.default).to.equal(fake);
    });
  });
});

describe('import() of a mock that answers to "then"', () => {
  const files = { 'main.js': `module.exports = () => import('./db.js');`, 'db.js': '' };

  for (const value of [Promise.resolve(1), new Proxy({}, { get: () => () => {} })]) {
    it(`gives a namespace for ${value instanceof Promise ? 'a promise' : 'a proxy'}`, async () => {
      const load = SandboxedModule.require('./main', { files, requires: { './db': value } });
      expect((await load()).default === value).to.be.true;
    });
  }
});
