import { expect } from 'chai';
import sinon from 'sinon';
import { mock } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { temporaryConfigure, workspace } from '../support/workspace.js';

const fake = { name: 'fake' };
const ignoreMissing = true;

describe('ignoreMissing', () => {
  const configure = temporaryConfigure();
  let emitWarning: sinon.SinonStub;
  const warnings = () => emitWarning.args.map(([message]) => String(message));
  beforeEach(() => void (emitWarning = sinon.stub(process, 'emitWarning')));

  describe('a key that does not resolve', () => {
    for (const where of ['per call', 'configured']) {
      it(`answers nested files and named imports, ${where}, without a warning`, async () => {
        const app = workspace('decide/unresolved-key');
        const given = { requires: { absent: fake }, ignoreMissing };
        if (where === 'configured') configure(given);
        const options = where === 'configured' ? {} : given;
        expect(app.require('./user', options)).to.equal(fake);
        expect((await app.import('./user.mjs', options)).name).to.equal('fake');
        expect(warnings()).to.eql([]);
      });
    }

    it('answers no nested file without the option', () => {
      configure({ requires: { absent: fake } });
      expect(thrownBy(() => workspace('decide/unresolved-key').load('./user')).code).to.equal(
        'MODULE_NOT_FOUND',
      );
    });

    it('answers only its own text, and hides no other absent module', () => {
      const app = workspace({ 'user.js': 'module.exports = require;' });
      const require = app.require('./user', { requires: { './absent': fake }, ignoreMissing });
      expect(require('./absent')).to.equal(fake);
      for (const id of ['./absent.js', 'other']) {
        expect(thrownBy(() => require(id)).code).to.equal('MODULE_NOT_FOUND');
      }
    });

    const withHelper = (helper: string) =>
      workspace({
        'user.js': "module.exports = require('./lib/nested');",
        'lib/nested.js': "module.exports = require('./helper');",
        'lib/helper.js': helper,
      });
    const options = { requires: { './helper': fake }, ignoreMissing };

    it('gives way to a real module that loads', () => {
      const loaded = withHelper("exports.name = 'real';").load('./user', options);
      expect(loaded.exports.name).to.equal('real');
      expect(loaded.sandbox.unusedMocks).to.eql(['./helper']);
    });

    for (const [fault, helper] of Object.entries({
      throws: "throw new Error('broken');",
      'does not parse': 'const = 1;',
      'lacks a dependency': "require('absent');",
    })) {
      it(`stands in for a real module that ${fault}, with a warning`, () => {
        const app = withHelper(helper);
        const loaded = app.load('./user', options);
        expect(loaded.exports).to.equal(fake);
        expect(loaded.sandbox.unusedMocks).to.eql([]);
        expect(warnings()).to.have.lengthOf(1);
        const [reason] = thrownBy(() => app.load('./user')).message.split('\n');
        expect(warnings()[0]).to.include("'./helper'").and.include(reason);
      });
    }

    it('fails as a missing module in that place, if it is mock.missing()', () => {
      const requires = { './helper': mock.missing() };
      const error = thrownBy(() => withHelper('throw 1;').load('./user', { ...options, requires }));
      expect(error.code).to.equal('MODULE_NOT_FOUND');
    });

    it('never stands in for a denial or a timeout', () => {
      const denied = () =>
        withHelper("require('fs');").load('./user', { ...options, permissions: {} });
      expect(thrownBy(denied).code).to.equal('ERR_GLOVEBOX_DENIED');
      const endless = () => withHelper('for (;;);').load('./user', { ...options, timeout: 20 });
      expect(thrownBy(endless).code).to.equal('ERR_SCRIPT_EXECUTION_TIMEOUT');
      expect(warnings()).to.eql([]);
    });
  });

  describe('a CommonJS module that throws', () => {
    const files = {
      'user.js': 'module.exports = require;',
      'broken.js':
        "exports.runs = globalThis.runs = (globalThis.runs ?? 0) + 1; throw Error('one');",
      'other.js': "throw new Error('two');",
    };

    it('throws once when asked for by relative path, and stays half-loaded', () => {
      const require = workspace(files).require('./user', { ignoreMissing });
      expect(thrownBy(() => require('./broken')).message).to.equal('one');
      expect(require('./broken')).to.eql({ runs: 1 });
      expect(warnings()).to.eql([]);
    });

    it('gives its exports so far when asked for by absolute path', () => {
      const app = workspace(files);
      expect(app.require('./user', { ignoreMissing })(app.path('broken'))).to.eql({ runs: 1 });
    });

    it('does neither without the option', () => {
      const app = workspace(files);
      const loaded = app.load('./user');
      for (const id of ['./broken', app.path('broken')]) {
        expect(thrownBy(() => loaded.exports(id)).message).to.equal('one');
      }
      expect(loaded.globals.runs).to.equal(2);
    });

    it('is warned of once for each error, however many loads swallow it', () => {
      const app = workspace(files);
      for (let load = 0; load < 2; load++) {
        const require = app.require('./user', { ignoreMissing });
        for (const name of ['broken', 'other', 'broken']) require(app.path(name));
      }
      expect(warnings().map((message) => /: (\w+)\n/.exec(message)![1])).to.eql(['one', 'two']);
      expect(warnings()[0]).to.include('mock.virtual');
    });

    it('still throws at the test, and at an import', async () => {
      const app = workspace({ ...files, 'user.js': 'module.exports = (id) => import(id);' });
      const broken = app.path('broken.js');
      expect(thrownBy(() => app.load(broken, { ignoreMissing })).message).to.equal('one');
      expect(thrownBy(() => app.sandbox({ ignoreMissing }).require(broken)).message).to.equal(
        'one',
      );
      const imported = app.require('./user', { ignoreMissing })(broken);
      expect((await rejectionOf(imported)).message).to.equal('one');
    });

    it('is neither swallowed nor kept if it threw a denial or ran out of time', () => {
      const app = workspace({ ...files, 'denied.js': "require('fs');", 'slow.js': 'for (;;);' });
      const require = app.require('./user', { ignoreMissing, permissions: {}, timeout: 300 });
      for (let attempt = 0; attempt < 2; attempt++) {
        expect(thrownBy(() => require(app.path('denied'))).code).to.equal('ERR_GLOVEBOX_DENIED');
        const { code } = thrownBy(() => require(app.path('slow')));
        expect(code).to.equal('ERR_SCRIPT_EXECUTION_TIMEOUT');
      }
      expect(warnings()).to.eql([]);
    });
  });

  it('does not swallow the error of an ES module', () => {
    const app = workspace({
      'user.js': 'module.exports = require;',
      'broken.mjs': "throw new Error('one');",
    });
    const require = app.require('./user', { ignoreMissing });
    expect(thrownBy(() => require(app.path('broken.mjs'))).message).to.equal('one');
  });
});
