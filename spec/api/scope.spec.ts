import { expect } from 'chai';
import { inject, mock } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { temporaryConfigure } from '../support/workspace.js';

const FILES = {
  'src/db.js': "exports.find = () => 'real';",
  'src/errors.mjs': "import './log.js'; export class NotFound extends Error {}",
  'src/log.js': 'exports.lines = [];',
  'src/orders.mjs': `import { find } from './db.js';
    import { NotFound } from './errors.mjs';
    export const ship = () => { const order = find(); if (!order) throw new NotFound(); return order; };`,
  'src/counter.js': 'let count = 0; exports.next = () => ++count;',
  'src/tickets.js': "const { next } = require('./counter'); exports.ticket = () => `T${next()}`;",
  'src/client.js': "module.exports = require('http-client');",
  'src/region.js': 'exports.region = process.env.REGION; exports.answer = () => globalThis.ANSWER;',
  'src/broken.js': "require('http-client'); throw new Error('broken');",
  'node_modules/http-client/index.js': `exports.os = require('os');
    exports.region = () => process.env.REGION;
    exports.answer = () => globalThis.ANSWER;`,
};

const opened: any[] = [];

function app(extra = {}) {
  const folder = project(FILES, extra);
  const open = (options = {}) => {
    opened.push(inject.scope({ from: folder.path('test.js'), ...options }));
    return opened.at(-1);
  };
  return Object.assign(folder, { open });
}

describe('inject.scope', () => {
  const configure = temporaryConfigure();
  afterEach(() => opened.splice(0).forEach((scope) => scope.dispose()));

  describe('files of the project', () => {
    it('run afresh, once in each scope', () => {
      const { open, root } = app();
      require(`${root}/src/counter.js`).next();
      for (const scope of [open(), open()]) {
        expect(scope.require('./src/tickets.js').ticket()).to.equal('T1');
        expect(scope.require('./src/counter.js').next()).to.equal(2);
      }
    });

    it('give the test the error class that the code under test throws', async () => {
      const scope = app().open();
      scope.mock('./src/db.js', { find() {} });
      scope.mock('./src/log.js', {});
      const { ship } = await scope.import('./src/orders.mjs');
      const { NotFound } = await scope.import('./src/errors.mjs');
      expect(ship).to.throw(NotFound);
    });

    it('include a linked workspace package', () => {
      const folder = app({ 'packages/state/index.js': "module.exports = { os: require('os') };" });
      const link = folder.path('node_modules/state');
      require('node:fs').symlinkSync(folder.path('packages/state'), link, 'junction');
      const scope = folder.open();
      scope.mock('os', 'fake');
      expect(scope.require('state')).to.eql({ os: 'fake' });
      expect(require(link).os).to.equal(require('node:os'));
    });
  });

  describe('packages', () => {
    it("are the test's own, and get no mocks", async () => {
      const folder = app();
      const scope = folder.open({ env: { REGION: 'eu' }, globals: { ANSWER: 42 } });
      scope.mock('node:os', 'fake');
      const own = require(folder.path('node_modules/http-client'));
      expect(scope.require('./src/client.js')).to.equal(own);
      expect(scope.require('http-client')).to.equal(own);
      expect((await scope.import('http-client')).default).to.equal(own);
      expect([own.os, own.region(), own.answer()]).to.eql([require('node:os'), 'eu', 42]);
    });

    it('get mocks if "fresh" names them', () => {
      const scope = app().open({ fresh: ['http-client'] });
      scope.mock('node:os', 'fake');
      expect(scope.require('./src/client.js').os).to.equal('fake');
    });
  });

  describe('ids', () => {
    it('resolve from the calling file, as strings and as functions, which are never called', () => {
      const folder = app({
        'test/helper/open.cjs': "module.exports = () => require('glovebox').inject.scope();",
        'test/orders.mjs': `import open from './helper/open.cjs';
          const scope = open();
          const db = scope.mock(() => import('../src/db.js'), { find: () => 'fake' });
          const { ship } = await scope.import(() => import('../src/orders.mjs'));
          console.log(ship(), scope.require('../src/db.js') === db);`,
        'src/db.js': "throw new Error('The real file has run');",
      });
      expect(folder.node(['test/orders.mjs'])).to.eql({
        status: 0,
        stdout: 'fake true\n',
        stderr: '',
      });
    });

    it('may be patterns, or virtual', async () => {
      const scope = app({
        'src/view.mjs': "import './a.css'; export { default } from './built.js';",
      }).open();
      scope.mock('*.css', {});
      scope.mock('./src/built.js', mock.virtual({ default: 'built' }));
      expect((await scope.import('./src/view.mjs')).default).to.equal('built');
    });

    it('that do not resolve are refused, and the scope stays sound', async () => {
      const scope = app().open();
      for (const method of ['mock', 'partial', 'auto', 'deep', 'require']) {
        const value = { mock: {}, partial: {} }[method];
        const error = thrownBy(() => scope[method]('./src/bd.js', value));
        expect(error.code, method).to.equal('MODULE_NOT_FOUND');
        expect(error.message).to.include('./src/bd.js');
      }
      expect(thrownBy(() => scope.mock('./src/bd.js', {})).message).to.include('mock.virtual');
      expect((await rejectionOf(scope.import('./src/bd.js'))).code).to.match(/MODULE_NOT_FOUND/);
      expect(thrownBy(() => scope.mock(7, {})).code).to.equal('ERR_INVALID_ARG_TYPE');
      expect(thrownBy(() => scope.auto('*.css')).message).to.include("scope.mock('*.css'");
      expect((await scope.import('./src/orders.mjs')).ship()).to.equal('real');
      scope.verify();
    });
  });

  describe('mock', () => {
    it('gives its value, and replaces an earlier or a configured one that no file has taken', async () => {
      const folder = app();
      configure({ requires: { [folder.path('src/db.js')]: { find: () => 'configured' } } });
      const scope = folder.open();
      scope.mock('./src/db', { find: () => 'first' });
      const second = { find: () => 'second' };
      expect(scope.mock('./src/db.js', second)).to.equal(second);
      expect((await scope.import('./src/orders.mjs')).ship()).to.equal('second');
      scope.verify();
      expect((await folder.open().import('./src/orders.mjs')).ship()).to.equal('configured');
    });

    it('may come after a load that has not asked for the module', () => {
      const scope = app({ 'src/lazy.js': "exports.get = () => require('./db').find();" }).open();
      const { get } = scope.require('./src/lazy.js');
      scope.mock('./src/db.js', { find: () => 'fake' });
      expect(get()).to.equal('fake');
    });

    for (const [id, subject, taker] of [
      ['./src/db.js', './src/orders.mjs', 'src/orders.mjs'],
      ['./src/log', './src/orders.mjs', 'src/errors.mjs'],
      ['http-client', './src/client.js', 'src/client.js'],
      ['http-*', './src/client.js', 'src/client.js'],
      ['node:os', './src/host.js', 'src/host.js'],
      ['node:fs', './src/host.js', 'src/host.js'],
    ]) {
      it(`of '${id}' is refused once a file has taken the real one`, async () => {
        const folder = app({ 'src/host.js': "require('os'); require('fs/promises');" });
        const scope = folder.open();
        await scope.import(subject);
        const error = thrownBy(() => scope.mock(id, {}));
        expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
        expect(error.message).to.include(folder.path(taker)).and.include('open a new scope');
        scope.verify();
      });
    }

    it('is refused once a file has taken an earlier mock', async () => {
      const scope = app().open();
      scope.mock('./src/db.js', { find() {} });
      await scope.import('./src/orders.mjs');
      expect(thrownBy(() => scope.mock('./src/db.js', {})).message).to.include('an earlier mock');
    });

    it('may be built on the real module, which the test has taken itself', async () => {
      const scope = app().open();
      const real = await scope.import('./src/db.js');
      scope.mock('./src/db.js', { find: () => `${real.find()}!` });
      expect((await scope.import('./src/orders.mjs')).ship()).to.equal('real!');
      expect((await scope.import('./src/db.js')).find()).to.equal('real!');
    });

    it('reaches process.getBuiltinModule', function () {
      if (!process.getBuiltinModule) this.skip();
      const scope = app({ 'src/os.js': "module.exports = process.getBuiltinModule('os');" }).open();
      scope.mock('os', 'fake');
      expect(scope.require('./src/os.js')).to.equal('fake');
    });
  });

  describe('verify', () => {
    it('throws for a mock that no file has asked for, though the test has used its handle', () => {
      const scope = app().open();
      scope.auto('./src/db.js').find();
      scope.require('./src/tickets.js');
      const error = thrownBy(() => scope.verify());
      expect(error.code).to.equal('ERR_GLOVEBOX_UNUSED_MOCKS');
      expect(error.message).to.include('./src/db.js');
    });

    it('says that a package gets no mocks', () => {
      const scope = app().open();
      scope.mock('os', {});
      scope.require('./src/client.js');
      expect(thrownBy(() => scope.verify()).message).to.include('"fresh"');
    });

    it('throws for a missing function that CommonJS has called in a try', () => {
      const scope = app({
        'src/safe.js': "const db = require('./db'); try { db.find(); } catch {}",
      }).open();
      scope.mock('./src/db.js', { fnid() {} });
      scope.require('./src/safe.js');
      expect(thrownBy(() => scope.verify()).message).to.include("has no 'find'");
    });

    it('throws for a miss that the code under test has swallowed', async () => {
      const scope = app({
        'src/safe.mjs':
          "import { find } from './db.js'; export const get = () => { try { return find(); } catch { return 'default'; } };",
      }).open();
      scope.mock('./src/db.js', { fnid() {} });
      const { get } = await scope.import('./src/safe.mjs');
      scope.verify();
      expect(get()).to.equal('default');
      const error = thrownBy(() => scope.verify());
      expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
      expect(error.message).to.include("has no 'find'");
    });
  });

  it('lists its requests', () => {
    const scope = app().open();
    scope.mock('./src/counter.js', {});
    scope.require('./src/tickets.js');
    scope.require('./src/client.js');
    expect(scope.modules.map(({ answer }) => answer)).to.eql(['file', 'mock', 'file', 'shared']);
  });

  describe('env and globals', () => {
    it('are real until dispose, which also takes away what the code has set', () => {
      const folder = app({
        'src/dotenv.js': "process.env.FROM_FILE = '1'; delete process.env.OLD;",
      });
      Object.assign(process.env, { OLD: 'old', GONE: 'here' });
      try {
        const before = { ...process.env };
        const scope = folder.open({
          env: { REGION: 'eu', GONE: undefined },
          globals: { ANSWER: 1 },
        });
        scope.require('./src/dotenv.js');
        expect(scope.require('./src/region.js').region).to.equal('eu');
        expect(process.env)
          .to.include({ REGION: 'eu', FROM_FILE: '1' })
          .and.not.have.any.keys('GONE');
        expect(globalThis).to.include({ ANSWER: 1 });
        scope[Symbol.dispose]();
        expect({ ...process.env }).to.eql(before);
        expect('ANSWER' in globalThis).to.equal(false);
      } finally {
        delete process.env.OLD;
        delete process.env.GONE;
      }
    });

    it('set the time zone', () => {
      const folder = app({ 'src/hour.js': 'module.exports = new Date(0).getHours();' });
      const before = new Date(0).getHours();
      for (const [TZ, hour] of [
        ['Asia/Tokyo', 9],
        ['America/Lima', 19],
      ]) {
        const scope = folder.open({ env: { TZ } });
        expect(scope.require('./src/hour.js')).to.equal(hour);
        scope.dispose();
      }
      expect(new Date(0).getHours()).to.equal(before);
    });

    it('go although the test has replaced process.env by a copy, and may be symbols', () => {
      const [{ env }, key] = [process, Symbol('key')];
      const scope = app().open({ env: { REGION: 'eu' }, globals: { [key]: 1 } });
      process.env = { ...env };
      expect(globalThis[key]).to.equal(1);
      scope.dispose();
      expect(process.env).to.equal(env);
      expect([env.REGION, key in globalThis]).to.eql([undefined, false]);
    });

    it('leave the process.env that the test has put back before dispose', () => {
      const { env } = process;
      process.env = { ...env };
      const scope = app().open({ env: { REGION: 'eu' } });
      process.env = env;
      scope.dispose();
      expect(process.env === env).to.equal(true);
      expect(env.REGION).to.equal(undefined);
    });

    it('follow a later change by the test', () => {
      const scope = app().open({ globals: { ANSWER: 1 } });
      const { answer } = scope.require('./src/region.js');
      Object.assign(globalThis, { ANSWER: 2 });
      expect(answer()).to.equal(2);
    });

    it('leave configured globals inside', () => {
      configure({ globals: { ANSWER: 'configured' } });
      const { open } = app();
      expect(open().require('./src/region.js').answer()).to.equal('configured');
      expect('ANSWER' in globalThis).to.equal(false);
      expect(
        open({ globals: { ANSWER: 'own' } })
          .require('./src/region.js')
          .answer(),
      ).to.equal('own');
    });

    for (const options of [{ contain: true }, { permissions: { env: ['REGION'] } }]) {
      it(`stay inside under ${Object.keys(options)}`, () => {
        const scope = app().open({ env: { REGION: 'eu' }, globals: { ANSWER: 1 }, ...options });
        const { region, answer } = scope.require('./src/region.js');
        expect([region, answer()]).to.eql(['eu', 1]);
        expect([process.env.REGION, 'ANSWER' in globalThis]).to.eql([undefined, false]);
      });
    }

    it('reach packages with the mocks under contain, as those of inject do', () => {
      const scope = app().open({ env: { REGION: 'eu' }, contain: true });
      scope.mock('os', 'fake');
      const { os, region } = scope.require('./src/client.js');
      expect([os, region()]).to.eql(['fake', 'eu']);
    });

    it('are as before when the scope fails to open', () => {
      const { open } = app();
      const given = { env: { REGION: 'eu' }, globals: { ANSWER: 1 } };
      for (const [bad, words] of [
        [{ globals: { ANSWER: 1, NaN: 0 } }, "'NaN', which cannot be replaced"],
        [{ fresh: ['no-such-package'] }, 'no-such-package'],
        [{ requires: { './absent.js': {} } }, './absent.js'],
        [{ envv: {} }, "'env'"],
        [{ env: { REGION: {} } }, 'env'],
      ] as const) {
        expect(thrownBy(() => open({ ...given, ...bad })).message).to.include(words);
        expect([process.env.REGION, 'ANSWER' in globalThis]).to.eql([undefined, false]);
      }
    });

    it("can be put back after a load has thrown, and the host's cache has no file of the project", () => {
      const folder = app();
      const scope = folder.open({ env: { REGION: 'eu' } });
      expect(() => scope.require('./src/broken.js')).to.throw('broken');
      scope.dispose();
      expect(process.env.REGION).to.equal(undefined);
      expect(Object.keys(require.cache).filter((id) => id.startsWith(folder.path('src')))).to.eql(
        [],
      );
    });
  });

  it('refuses every use after dispose, but for another dispose', async () => {
    const scope = app().open();
    const handle = scope.auto('./src/counter.js');
    scope.dispose();
    scope.dispose();
    const errors = [
      ...['mock', 'partial', 'auto', 'spy', 'deep', 'require', 'verify'].map((method) =>
        thrownBy(() => scope[method]('./src/db.js', {})),
      ),
      thrownBy(() => scope.modules),
      thrownBy(() => handle.next),
      await rejectionOf(scope.import('./src/db.js')),
    ];
    for (const { code, message } of errors) {
      expect(code).to.equal('ERR_GLOVEBOX_DISPOSED');
      expect(message).to.include('inject.scope()');
    }
  });
});
