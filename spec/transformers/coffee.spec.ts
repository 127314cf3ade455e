import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import sinon from 'sinon';
import { thrownBy } from '../support/errors.js';
import { fixtureFiles, project, REALMS, ROOT } from '../support/project.js';
const LITERATE = fixtureFiles('transformers/coffee')['b.litcoffee'];

describe('the coffee transformer', () => {
  let folder;
  const load = (name: string, options?) => SandboxedModule.load(folder.path(name), options);

  before(() => {
    folder = project('transformers/coffee');
  });

  for (const name of ['a.coffee', 'b.litcoffee', 'c.coffee.md']) {
    it(`loads ${name} in every realm, with or without its extension`, () => {
      for (const realm of REALMS) expect(load(name, { realm }).exports(3)).to.equal(60);
      expect(load(name[0]).filename).to.equal(folder.path(name));
    });

    it(`gives ${name} its mocks and its internals`, () => {
      const loaded = load(name, { requires: { './factor': 1 }, internals: true });
      loaded.internals.set('secret', 5);
      expect(loaded.exports(3)).to.equal(15);
    });
  }

  it('keeps a file strict under internals', () => {
    expect(load('strict', { internals: true }).exports()).to.deep.equal([1, undefined]);
  });

  it('finds an index file, and prefers JavaScript', () => {
    expect([load('folder').exports, load('both').exports]).to.deep.equal(['index', 'js']);
  });

  it('loads a file with import and export as an ES module', async () => {
    expect((await SandboxedModule.import(folder.path('module.coffee'))).default).to.equal(11);
  });

  it('hands custom transformers a .coffee file compiled, and a literate one raw', () => {
    const spy = sinon.spy((source) => source);
    load('a', { sourceTransformers: { spy } });
    expect(load('b', { sourceTransformers: { spy } }).exports(1)).to.equal(20);
    expect(spy.args[0][0]).to.include('function(n)');
    expect(spy.args[1][0]).to.equal(LITERATE);
  });

  it('does not compile a literate file that a custom transformer has compiled', () => {
    const own = (source, filename) =>
      filename.endsWith('.litcoffee') ? 'module.exports = function () { return 1; };' : source;
    expect(load('b', { sourceTransformers: { own } }).exports()).to.equal(1);
  });

  it("leaves the host's require.extensions alone, and is not misled by CoffeeScript's placeholders", () => {
    const script = `
      const before = Object.keys(require.extensions).join();
      const load = () => require('glovebox').require('./a')(1);
      if (process.argv[1]) require('coffeescript');
      console.log(load(), load(), Object.keys(require.extensions).join() === before);`;
    expect(folder.run(['-e', script])).to.equal('20 20 true\n');
    expect(folder.run(['-e', script, 'loaded'])).to.equal('20 20 false\n');
  });

  it("takes the project's own compiler first, under the old name too", () => {
    const own = project({
      'a.coffee': '',
      'node_modules/coffeescript/package.json': { main: 'absent.js', exports: {} },
      'node_modules/coffee-script/index.js': `exports.compile = () => ({ js: 'module.exports = "old"' });`,
    });
    expect(SandboxedModule.require(own.path('a.coffee'))).to.equal('old');
  });

  it('says what to install when there is no compiler', () => {
    // A package that exports nothing hides the one further up.
    const bare = project({
      'a.coffee': '',
      'node_modules/coffeescript/package.json': { exports: {} },
    });
    fs.cpSync(path.join(ROOT, 'dist/index.js'), bare.path('copy.js'));
    const { stderr } = bare.node(['-e', "require('./copy.js').require('./a.coffee')"]);
    expect(stderr).to.include('ERR_GLOVEBOX_MISSING_PEER').and.include(bare.path('a.coffee'));
    expect(stderr).to.include('npm install --save-dev coffeescript');
  });

  it('can be turned off', () => {
    const error = thrownBy(() => load('a.coffee', { sourceTransformers: { coffee: false } }));
    expect(error.name).to.equal('SyntaxError');
  });
});
