import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import sinon from 'sinon';
import { project, REALMS } from '../../support/project.js';

for (const realm of REALMS) {
  describe(`the globals of realm ${realm}`, () => {
    const load = (source: string, options = {}, files = {}) =>
      SandboxedModule.load(project({ 'main.js': source, ...files }).path('main.js'), {
        realm,
        ...options,
      });

    it('are all those of the running Node, and reading none of them warns', () => {
      const folder = project({
        'main.js': `module.exports = Object.getOwnPropertyNames(globalThis).sort().map((name) =>
          [name, name === 'localStorage' || eval('typeof ' + name), name === 'process' || globalThis.propertyIsEnumerable(name)]);
          console.log(String(globalThis));`,
        'inside.js': `console.log(JSON.stringify(require('glovebox').require('./main', { realm: '${realm}' })));`,
        'outside.js': `console.log(JSON.stringify(require('./main')));`,
      });
      expect(folder.node(['inside.js'])).to.deep.equal(folder.node(['outside.js']));
    });

    it("include the host's very process, Buffer, URL and timers", () => {
      const { exports } = load(
        'module.exports = { process, Buffer, URL, TextEncoder, AbortController, setTimeout };',
      );
      for (const [name, value] of Object.entries(exports)) expect(value).to.equal(globalThis[name]);
    });

    it('have one global object under three names', () => {
      const loaded = load(
        'module.exports = [global, global.global, globalThis, global.globalThis];',
      );
      for (const each of loaded.exports) expect(each === loaded.globals).to.be.true;
      expect(loaded.globals === globalThis).to.be.false;
    });

    it('keep writes inside', () => {
      const before = [setTimeout, URL, process, Date];
      const { exports } =
        load(`global.fresh = 1; globalThis.URL = 2; setTimeout = 3; process = 4; Date = 5;
        Object.defineProperty(global, 'defined', { value: 6 });
        module.exports = [fresh, URL, global.setTimeout, process, Date, defined];`);
      expect([...exports]).to.deep.equal([1, 2, 3, 4, 5, 6]);
      expect([setTimeout, URL, process, Date]).to.deep.equal(before);
      expect(globalThis).not.to.have.any.keys('fresh', 'defined');
      expect(load('module.exports = typeof fresh;').exports).to.equal('undefined');
    });

    it('take what sloppy code assigns without declaring it, and refuse that from strict code', () => {
      const { exports, globals } = load(
        `sloppy = 1; for (key in { a: 1 });
        module.exports = [() => absent, () => require('./strict')].map((task) => { try { task(); } catch (error) { return error.name; } });`,
        {},
        { 'strict.js': `/* first */ 'use strict'; typo = 1;` },
      );
      expect([globals.sloppy, globals.key]).to.deep.equal([1, 'a']);
      expect([...exports]).to.deep.equal(['ReferenceError', 'ReferenceError']);
      expect(globalThis).not.to.have.any.keys('sloppy', 'key', 'typo');
    });

    it('are live for the whole graph', () => {
      const loaded = load(
        `module.exports = require('./a');`,
        { globals: { early: 1 } },
        {
          'a.js': `module.exports = require('./b');`,
          'b.js': 'const seen = early; module.exports = () => [seen, early, late];',
        },
      );
      Object.assign(loaded.globals, { early: 2, late: 3 });
      expect([...loaded.exports()]).to.deep.equal([1, 2, 3]);
    });

    it('take a fake console and a partial process without harm to the host or the loader', () => {
      const log = sinon.spy();
      const hostLog = console.log;
      load(
        `console.log(require('./dep'));`,
        { globals: { console: { log }, process: { platform: 'fake' } } },
        { 'dep.js': 'module.exports = process.platform;' },
      );
      expect(log.args).to.deep.equal([['fake']]);
      expect(console.log).to.equal(hostLog);
    });

    it('include what the test has set on its own global', () => {
      sinon.define(globalThis, 'setByTest', 1);
      expect(load('module.exports = setByTest;').exports).to.equal(1);
    });

    it('follow what the test adds to its own global, changes and deletes between loads', () => {
      const seen = () => load('module.exports = globalThis.setByTest;').exports;
      const host = globalThis as any;
      const values = [seen(), ((host.setByTest = 1), seen()), ((host.setByTest = 2), seen())];
      delete host.setByTest;
      expect([...values, seen()]).to.deep.equal([undefined, 1, 2, undefined]);
    });

    it('include what the test has set under a symbol, and keep a write to it inside', () => {
      const key = Symbol.for('set by the test');
      sinon.define(globalThis, key, 1);
      const { exports } = load(`const key = Symbol.for('set by the test');
        module.exports = [globalThis[key]++, globalThis[key]];`);
      expect([...exports, globalThis[key]]).to.deep.equal([1, 2, 1]);
    });

    it('let an injected name stand against a fake clock', () => {
      const { exports } = load('module.exports = () => Date;', { globals: { Date: 'mine' } });
      sinon.useFakeTimers();
      expect(exports()).to.equal('mine');
    });

    const TIMED = 'exports.start = (done) => setTimeout(() => done(Date.now()), 1000);';
    if (realm === 'isolated') {
      it('do not follow a fake clock that comes later', () => {
        const { globals } = load(TIMED);
        const real = setTimeout;
        sinon.useFakeTimers();
        expect(globals.setTimeout).to.equal(real);
        expect(globals.Date.now()).to.be.above(0);
      });
      return;
    }

    it('follow a fake clock, installed before the load or after it', () => {
      const before = load(TIMED);
      const clock = sinon.useFakeTimers(5);
      const done = sinon.spy();
      for (const { exports } of [before, load(TIMED)]) exports.start(done);
      clock.tick(1000);
      expect(done.args).to.deep.equal([[1005], [1005]]);
      clock.restore();
      expect(before.globals.setTimeout).to.equal(setTimeout);
    });

    it('follow a replaced fetch', () => {
      const { exports } = load(`module.exports = () => fetch('data:,');`);
      sinon.stub(globalThis, 'fetch').returns('stubbed' as any);
      expect(exports()).to.equal('stubbed');
    });
  });
}

describe('the globals under permissions', () => {
  it('include none that is under a symbol', () => {
    sinon.define(globalThis, Symbol.for('set by the test'), 1);
    const folder = project({
      'main.js': `module.exports = Symbol.for('set by the test') in globalThis;`,
    });
    expect(SandboxedModule.require(folder.path('main.js'), { permissions: {} })).to.be.false;
  });
});

describe('a load', () => {
  it("does not make Node load its lazy globals, nor glovebox's libraries", () => {
    const folder = project({
      'main.js': `/** @type {import('fs')} */ require('./data');`,
      'data.json': '1',
      'test.js': `const before = process.moduleLoadList.length;
        const glovebox = require('glovebox');
        for (const realm of ${JSON.stringify(REALMS)}) glovebox.require('./main', { realm });
        const lazy = process.moduleLoadList.slice(before).filter((name) => /undici|stream|crypto|perf_hooks/.test(name));
        console.log(JSON.stringify([lazy, Object.keys(require.cache).length]));`,
    });
    expect(JSON.parse(folder.run(['test.js']))).to.deep.equal([[], 2]);
  });
});

describe('a global that the test has deleted', () => {
  for (const realm of ['bridged', 'host', 'plain']) {
    it(`is absent in realm ${realm}`, () => {
      const folder = project({
        'main.js': "module.exports = [typeof WeakRef, 'crypto' in globalThis].join();",
        'test.js': `const load = () => require('glovebox').require('./main', { realm: '${realm}' });
          const before = load();
          delete globalThis.WeakRef, delete globalThis.crypto;
          console.log(before, load());`,
      });
      expect(folder.run(['test.js']).trim()).to.equal('function,true undefined,false');
    });
  }
});
