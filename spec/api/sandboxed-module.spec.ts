import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { createFsFromVolume, Volume } from 'memfs';
import { thrownBy } from '../support/errors.js';
import { fixture, project, REALMS } from '../support/project.js';

describe('SandboxedModule', () => {
  it('has the members of the classic API', () => {
    const folder = project({
      'main.js': `require('./dep'); require('fs'); exports.later = () => require('./lazy'); exports.swap = () => { module.exports = 1; };`,
      'dep.js': `module.exports = 'dep'; require('path');`,
      'lazy.js': `module.exports = 'lazy';`,
    });
    const id = folder.path('main');
    const upper = (source) => source;
    const loaded = SandboxedModule.load(id, {
      requires: { fs: 'fake' },
      globals: { g: 1 },
      locals: { l: 2 },
      sourceTransformers: { upper },
    });

    expect(loaded).to.be.an.instanceOf(SandboxedModule);
    expect(loaded).to.include({ id, filename: folder.path('main.js') });
    expect(loaded.module).to.include({ filename: loaded.filename, loaded: true });
    expect(loaded.globals.g).to.equal(1);
    expect(loaded.locals).to.include({ l: 2, __filename: loaded.filename, module: loaded.module });
    expect(loaded.locals.require('./dep')).to.equal('dep');
    expect(loaded.sourceTransformers)
      .to.have.keys('coffee', 'typescript', 'upper')
      .and.include({ upper });
    expect(loaded.required).to.deep.equal({ './dep': 'dep', fs: 'fake' });
    loaded.exports.later();
    expect(loaded.required['./lazy']).to.equal('lazy');
    loaded.exports.swap();
    expect(loaded.exports).to.equal(1);
  });

  it("loads a fresh graph each time, and leaves the host's cache alone", () => {
    const file = project({ 'main.js': `exports.dep = require('./dep');`, 'dep.js': '' }).path(
      'main.js',
    );
    const cached = Object.keys(require.cache);
    expect(SandboxedModule.require(file).dep).not.to.equal(SandboxedModule.require(file).dep);
    expect(Object.keys(require.cache)).to.deep.equal(cached);
  });

  it('shares its state between require and import of the package', async () => {
    const imported = await import('glovebox');
    expect(imported.default).to.equal(require('glovebox'));
    for (const name of ['SandboxedModule', 'Sandbox', 'mock', 'presets', 'evaluate', 'compile']) {
      expect(imported[name]).to.equal(require('glovebox')[name]).and.not.be.undefined;
    }
  });

  for (const realm of REALMS) {
    describe(`locals in realm ${realm}`, () => {
      it('reach only the module under test, and may shadow what Node gives it', () => {
        const folder = project({
          'main.js': `var optional = optional || 'default';
            module.exports = [optional, __filename, process, module.require('./dep'), require(), globalThis.optional];`,
          'dep.js': 'module.exports = typeof optional + typeof process;',
        });
        const locals = {
          optional: 'given',
          __filename: 'name',
          process: 'process',
          require: () => 'mine',
        };
        expect([
          ...SandboxedModule.require(folder.path('main.js'), { realm, locals }),
        ]).to.deep.equal(['given', 'name', 'process', 'undefinedobject', 'mine', undefined]);
      });
    });

    describe(`singleOnly in realm ${realm}`, () => {
      const main = fixture('single-only/main.js');
      const options = {
        realm,
        singleOnly: true,
        requires: { './mocked': 'fake' },
        globals: { injected: 1 },
      };

      it('leaves what the module requires as ordinary modules', () => {
        const { own, dep } = SandboxedModule.require(main, options);
        expect([...own]).to.deep.equal(['fake', 'number']);
        expect(dep).to.include({ mocked: 'real', injected: 'undefined', global: globalThis });
        expect(Object.getPrototypeOf(dep.list)).to.equal(Array.prototype);
      });

      it("makes one fresh copy of each per load, outside the host's cache", () => {
        const [first, second] = [1, 2].map(() => SandboxedModule.require(main, options));
        expect(first.dep).to.equal(first.again).and.equal(first.lazy()).but.not.equal(second.dep);
        expect(require.cache).not.to.have.property(fixture('single-only/dep.js'));
      });
    });
  }

  describe('external', () => {
    const files = {
      'main.js': `module.exports = [require('./lib/errors.js'), require('pkg/sub'), require('./own')];`,
      'lib/errors.js': '',
      'own.js': '',
      'node_modules/pkg/sub.js': '',
    };
    it('finds on the disk what a fileSystem lacks', () => {
      const from = project().path('test.js');
      const fileSystem = createFsFromVolume(
        Volume.fromJSON({ [`${from}/../main.js`]: `module.exports = require('semver');` }),
      );
      expect(
        SandboxedModule.require('./main', { from, fileSystem, external: ['semver'] }),
      ).to.equal(require('semver'));
    });

    for (const external of [
      ['./lib/errors', 'pkg'],
      [/errors\.js$/g, /^pkg/],
    ]) {
      it(`takes ${external} from the host's cache`, () => {
        const folder = project(files);
        const [errors, sub, own] = SandboxedModule.require(folder.path('main.js'), { external });
        expect(errors).to.equal(require(folder.path('lib/errors.js')));
        expect(sub).to.equal(require(folder.path('node_modules/pkg/sub.js')));
        expect(own).not.to.equal(require(folder.path('own.js')));
      });
    }
  });

  describe('refuses an id', () => {
    for (const [id, code] of [
      [undefined, 'ERR_INVALID_ARG_TYPE'],
      [{}, 'ERR_INVALID_ARG_TYPE'],
      ['', 'ERR_INVALID_ARG_VALUE'],
      ['fs', 'ERR_INVALID_ARG_VALUE'],
      ['./nowhere', 'MODULE_NOT_FOUND'],
    ] as [any, string][]) {
      it(`such as ${JSON.stringify(id)} with ${code}`, () => {
        expect(thrownBy(() => SandboxedModule.load(id)).code).to.equal(code);
      });
    }
  });
});
