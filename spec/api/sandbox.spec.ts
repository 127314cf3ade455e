import { inspect } from 'node:util';
import { expect } from 'chai';
import SandboxedModule, { compile, Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project, REALMS } from '../support/project.js';

for (const realm of REALMS) {
  describe(`Sandbox (${realm})`, () => {
    let from: string;
    before(() => {
      from = project('api/sandbox').path('test.js');
    });

    it('keeps one registry for require, import and evaluated code, and its own', async () => {
      using sandbox = new Sandbox({ realm, from });
      expect(sandbox.require('./counter').next()).to.equal(1);
      expect((await sandbox.import('./app.mjs')).first).to.equal(2);
      expect(sandbox.evaluate('require("./counter").next()')).to.equal(3);
      expect(await sandbox.import('./app.mjs')).to.equal(await sandbox.import('./app.mjs'));
      expect(new Sandbox({ realm, from }).require('./counter').next()).to.equal(1);
    });

    it('resolves from the calling file without "from"', () => {
      const helpers = new Sandbox({ realm }).require('../support/errors.js');
      expect(helpers.thrownBy).to.be.a('function').and.not.equal(thrownBy);
    });

    it('has a live global object, and gives locals to what the test asks for', () => {
      using sandbox = new Sandbox({ realm, from, locals: { local: 1 } });
      const read = sandbox.require('./reads');
      expect(read()).to.equal('undefined,number');
      sandbox.globals.flag = true;
      expect(read()).to.equal('boolean,number');
      expect(sandbox.evaluate('globalThis')).to.equal(sandbox.globals);
    });

    it('lists who asked for what, and what answered', async () => {
      using sandbox = new Sandbox({ realm, from, requires: { os: {}, './reads': {} } });
      await sandbox.import('./app.mjs');
      sandbox.evaluate('require("path"), require("path")');
      const requests = sandbox.modules.map((request) => [
        request.importer === from,
        request.specifier,
        request.answer,
      ]);
      expect(requests).to.deep.equal([
        [true, './app.mjs', 'file'],
        [false, './counter.js', 'file'],
        [false, 'os', 'mock'],
        [true, 'path', 'builtin'],
      ]);
      expect(sandbox.unusedMocks).to.deep.equal(['./reads']);
      expect(inspect(sandbox)).to.contain(realm).and.contain('./counter.js');
    });

    it('is reached from a loaded module, whose registry and globals it has', () => {
      const loaded = SandboxedModule.load('./lazy', { realm, from });
      expect(loaded.sandbox).to.be.instanceOf(Sandbox).and.equal(loaded.sandbox);
      expect(loaded.sandbox.require('./counter')).to.equal(loaded.exports.load());
      loaded.sandbox.evaluate('var shared = 1');
      expect(loaded.globals.shared).to.equal(1);
    });

    it('refuses to run anything once it is disposed of', async () => {
      const sandbox = new Sandbox({ realm, from });
      const lazy = sandbox.require('./lazy');
      sandbox.dispose();
      sandbox.dispose();
      const errors = [
        ...[
          () => sandbox.require('./lazy'),
          () => sandbox.requireDirectory('.'),
          () => sandbox.evaluate('1'),
          () => sandbox.call(() => 1),
          () => sandbox.interpolate('text'),
          () => sandbox.track(() => 1),
          () => sandbox.globals,
          () => sandbox.modules,
          () => sandbox.unusedMocks,
          () => sandbox.verify(),
          () => compile('1').run(sandbox),
          () => lazy.load(),
        ].map(thrownBy),
        ...(await Promise.all(
          [
            sandbox.import('./app.mjs'),
            sandbox.evaluateAsync('1'),
            sandbox.interpolateAsync(''),
            sandbox.idle(),
            lazy.import(),
          ].map(rejectionOf),
        )),
      ];
      for (const { code } of errors) expect(code).to.equal('ERR_GLOVEBOX_DISPOSED');
    });

    it('is disposed of by "using", as a loaded module is', () => {
      const countTimers = () =>
        process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
      const before = countTimers();
      {
        using sandbox = new Sandbox({ realm, from });
        using loaded = SandboxedModule.load('./ticks', { realm, from, contain: true });
        expect(sandbox.require('./ticks').timer).not.to.equal(loaded.exports.timer);
        expect(countTimers()).to.equal(before + 2);
      }
      expect(countTimers()).to.equal(before);
    });
  });
}

describe('Sandbox', () => {
  it('shares no global with another that was made with no options', () => {
    const [a, b] = [new Sandbox(), new Sandbox()];
    a.evaluate('leak = 1; JSON.leak = 1; console.leak = 1; process.leak = 1; setTimeout.leak = 1');
    expect(
      b.evaluate('[globalThis, JSON, console, process, setTimeout].some((o) => o.leak)'),
    ).to.equal(false);
  });

  it('refuses an unknown option, "internals" and an id that is no string', () => {
    expect(thrownBy(() => new Sandbox({ global: {} } as any)).message).to.contain('globals');
    expect(thrownBy(() => new Sandbox({ internals: true } as any)).code).to.equal(
      'ERR_GLOVEBOX_OPTION',
    );
    expect(thrownBy(() => new Sandbox().require(1 as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
  });
});
