import fs from 'node:fs';
import { expect } from 'chai';
import SandboxedModule, { Sandbox } from 'glovebox';
import sinon from 'sinon';
import { thrownBy } from '../../support/errors.js';
import { ATTEMPT, expectSameAsNode, expectSameInProcess } from '../../support/oracle.js';
import { project, REALMS } from '../../support/project.js';

describe('the CommonJS registry', () => {
  it('gives a loaded module again after its file is gone', async () => {
    const folder = project({
      'main.js': `const fs = require('fs');
        for (const name of ['dep.js', 'dep.mjs']) fs.writeFileSync(__dirname + '/' + name, '');
        const get = async () => [require('./dep'), require.resolve('./dep'), await import('./dep.mjs')];
        module.exports = get().then(async (first) => {
          for (const name of ['dep.js', 'dep.mjs']) fs.rmSync(__dirname + '/' + name);
          return [...(await get()).map((again, at) => again === first[at]), require('./sibling') === first[0]];
        });`,
      'sibling.js': `module.exports = require('./dep');`,
    });
    expect(expectSameInProcess(folder)).to.deep.equal([true, true, true, true]);
  });

  it('looks at no file for a repeated request, be it real, mocked or external', () => {
    const folder = project({ 'main.js': 'exports.load = require;', 'dep.js': '' });
    const { statSync } = fs;
    const counting = (options) => {
      let looks = 0;
      const fileSystem = { ...fs, statSync: (file) => (looks++, statSync(file)) };
      const { load } = SandboxedModule.require(folder.path('main.js'), { ...options, fileSystem });
      const first = load('./dep');
      looks = 0;
      expect(load('./dep')).to.equal(first);
      return looks;
    };
    const kinds = [{}, { requires: { './dep': {} } }, { external: ['./dep'] }];
    expect(kinds.map(counting)).to.deep.equal([0, 0, 0]);
  });

  it('resolves afresh what has been deleted from require.cache', () => {
    const folder = project({ 'main.js': 'exports.load = require;', 'dep.js': 'exports.n = 1' });
    const { load } = SandboxedModule.require(folder.path('main.js'));
    load('./dep');
    delete load.cache[folder.path('dep.js')];
    fs.rmSync(folder.path('dep.js'));
    folder.write({ 'dep/index.js': 'exports.n = 2' });
    expect(load('./dep').n).to.equal(2);
  });

  it('answers a builtin from require.cache, unless it is asked for with node:', () => {
    const folder = project({
      'main.js': `require.cache.os = { exports: 'fake' };
        module.exports = [require('os'), typeof require('node:os')];
        delete require.cache.os;
        module.exports.push(typeof require('os'));`,
    });
    expect(expectSameAsNode(folder)).to.deep.equal(['fake', 'object', 'object']);
  });

  it("takes a builtin from the test's require.cache too, and a mock before either", () => {
    const file = project({ 'main.js': `module.exports = require('os');` }).path('main.js');
    require.cache.os = { exports: 'fake' } as NodeJS.Module;
    try {
      expect(SandboxedModule.require(file)).to.equal('fake');
      expect(SandboxedModule.require(file, { requires: { os: 'mock' } })).to.equal('mock');
    } finally {
      delete require.cache.os;
    }
  });

  it('answers an external module from require.cache', () => {
    const folder = project({
      'main.js': `require.cache[require.resolve('./dep')] = { exports: 'fake', loaded: true };
        module.exports = require('./dep');`,
      'dep.js': '',
    });
    expect(SandboxedModule.require(folder.path('main.js'), { external: ['./dep'] })).to.equal(
      'fake',
    );
  });

  it('uses a replaced Module._cache', () => {
    const folder = project({
      'main.js': `const Module = require('module'), first = require('./dep'), { _cache } = Module;
        Module._cache = {};
        const second = require('./dep');
        Module._cache = _cache;
        module.exports = [first === second, first === require('./dep')];`,
      'dep.js': '',
    });
    expect(expectSameAsNode(folder)).to.deep.equal([false, true]);
  });

  it('resolves an extension from when it is registered until it is removed', () => {
    const folder = project({
      'main.js': `${ATTEMPT} require('./empty');
        require.extensions['.txt'] = (module) => (module.exports = 'text');
        module.exports = [require('./a')];
        delete require.extensions['.txt'];
        module.exports.push(attempt(() => require('./b')));`,
      ...{ 'empty.js': '', 'a.txt': '', 'b.txt': '' },
    });
    expect(expectSameAsNode(folder)[0]).to.equal('text');
  });

  it("has Node's names for require and its members, and its words for a bad id", () => {
    const folder = project({
      'main.js': `module.exports = [require, require.resolve, require.resolve.paths].map(({ name }) => name);
        for (const id of [1, true, null, {}, [], function f() {}])
          try { require(id); } catch (error) { module.exports.push(error.message); }`,
    });
    expect(expectSameAsNode(folder)[0]).to.equal('require');
  });

  it('warns of an export that is read too early in a cycle, once', () => {
    const folder = project({
      'main.js': `exports.early = 1; require('./b'); exports.isPlain = () => Object.getPrototypeOf(exports) === Object.prototype;`,
      'b.js': `const { early, late, __esModule } = require('./main');`,
    });
    const warn = sinon.stub(process, 'emitWarning');
    for (const realm of REALMS)
      expect(SandboxedModule.require(folder.path('main.js'), { realm }).isPlain()).to.equal(true);
    expect(warn.args).to.have.length(1);
    expect(folder.node(['main.js']).stderr).to.include(warn.args[0][0]);
  });

  it('runs what runMain and _preloadModules name inside', () => {
    const file = project({ 'main.js': 'seen.push(require("os"))' }).path('main.js');
    for (const call of ['runMain(file)', '_preloadModules([file])']) {
      const seen = [];
      using sandbox = new Sandbox({ globals: { seen, file }, requires: { os: 'mock' } });
      sandbox.evaluate(`require('module').${call}`);
      expect(seen).to.deep.equal(['mock']);
    }
    expect(thrownBy(() => require(file))).to.be.an.instanceOf(ReferenceError);
  });
});
