import fs from 'node:fs';
import { expect } from 'chai';
import { memfs } from 'memfs';
import SandboxedModule, { Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { fixtureFiles, project, REALMS } from '../support/project.js';

const APP = fixtureFiles('files/app');

/** The two ways to have the given files in the folder `root` without writing them. */
const WAYS = {
  files: (files, root) => ({ from: `${root}/test.js`, files }),
  fileSystem: (files, root) => ({ from: `${root}/test.js`, fileSystem: memfs(files, root).fs }),
};

for (const [way, optionsFor] of Object.entries(WAYS)) {
  describe(`the option "${way}"`, () => {
    it('loads an application as Node does from the disk, in each realm', async () => {
      const print = 'require("./main").then((value) => console.log(JSON.stringify(value)))';
      const expected = project('files/app', { 'print.js': print }).run(['print.js']);
      for (const realm of REALMS) {
        const options = { realm, ...optionsFor(APP, project().root) };
        expect(JSON.stringify(await new Sandbox(options).require('./main'))).to.equal(
          expected.trim(),
        );
        expect(JSON.stringify(await SandboxedModule.require('./main', options))).to.equal(
          expected.trim(),
        );
      }
    });

    it('never reaches another sandbox through a cache', async () => {
      const version = (name: string) => ({
        'node_modules/pkg/package.json': JSON.stringify({ exports: `./${name}.js` }),
        [`node_modules/pkg/${name}.js`]: 'module.exports = require("./same.js")',
        'node_modules/pkg/same.js': `module.exports = "${name}"`,
        'same.json': `"${name}"`,
        'same.mjs': `export default "${name}"`,
        'same.ts': `module.exports = "${name}" as string`,
      });
      const { root } = project(version('disk'));
      for (const name of ['aaaa', 'disk', 'bbbb', 'aaaa', 'disk']) {
        const own = { ...version(name), 'only.js': '' };
        const sandbox = new Sandbox(
          name === 'disk' ? { from: `${root}/test.js` } : optionsFor(own, root),
        );
        const values = [
          ...['pkg', './same.json', './same.ts'].map((id) => sandbox.require(id)),
          (await sandbox.import('./same.mjs')).default,
          (await sandbox.import('pkg')).default,
        ];
        expect(values).to.deep.equal(Array(5).fill(name));
        if (name === 'disk')
          expect(thrownBy(() => sandbox.require('./only')).code).to.equal('MODULE_NOT_FOUND');
        else sandbox.require('./only');
      }
    });

    it('lets mocks answer for its files, and names them in errors', async () => {
      const files = {
        'a.js': 'module.exports = require("./b")',
        'b.js': '',
        'bad.js': '\n  throw new Error()',
      };
      const sandbox = new Sandbox({
        ...optionsFor(files, project().root),
        requires: { './b': 'mock' },
      });
      expect(sandbox.require('./a')).to.equal('mock');
      expect(thrownBy(() => sandbox.require('./bad')).stack).to.contain('bad.js:2:9');
      expect((await rejectionOf(sandbox.import('./absent.js'))).code).to.equal(
        'ERR_MODULE_NOT_FOUND',
      );
    });

    it('is listed by requireDirectory', () => {
      const sandbox = new Sandbox(optionsFor(APP, project().root));
      expect(sandbox.requireDirectory('./lib')).to.deep.equal({ index: 'lib', util: 'util' });
    });
  });
}

describe('virtual files', () => {
  it('hide real files, require them and are required by them', () => {
    const folder = project({
      'real.js': 'module.exports = [require("./hidden"), require("./added")]',
      'hidden.js': 'module.exports = "disk"',
    });
    const files = {
      'hidden.js': '',
      'added.js': Buffer.from('module.exports = require("semver").major("2.0.0")'),
    };
    expect(new Sandbox({ from: folder.path('test.js'), files }).require('./real')).to.deep.equal([
      {},
      2,
    ]);
    expect(fs.existsSync(folder.path('added.js'))).to.equal(false);
  });

  it('are found and listed through a link to their folder', () => {
    const folder = project({ 'real/a.js': '' });
    fs.symlinkSync(folder.path('real'), folder.path('link'), 'junction');
    const sandbox = new Sandbox({ from: folder.path('test.js'), files: { 'link/v.js': '' } });
    expect(sandbox.require('./link/v')).to.equal(sandbox.require('./real/v'));
    expect(sandbox.requireDirectory('./link')).to.have.all.keys('a', 'v');
  });

  it('cannot be a file and a folder, or anything but text', () => {
    for (const files of [{ a: '', 'a/b.js': '' }, { 'a.js': 1 }] as any[]) {
      expect(thrownBy(() => new Sandbox({ files })).code).to.equal('ERR_GLOVEBOX_OPTION');
    }
  });
});

describe('a memfs volume', () => {
  it('takes the place of the disk, and may have links, later edits and files over it', () => {
    const folder = project({ 'real.js': '' });
    const { fs: fileSystem } = memfs({ 'a.js': 'exports.n = require("./over")' }, folder.root);
    const sandbox = new Sandbox({
      from: folder.path('test.js'),
      fileSystem,
      files: { 'over.js': 'module.exports = 1' },
    });
    expect(thrownBy(() => sandbox.require('./real')).code).to.equal('MODULE_NOT_FOUND');
    fileSystem.symlinkSync(folder.path('a.js'), folder.path('real.js'));
    expect(sandbox.require('./real')).to.equal(sandbox.require('./a')).and.deep.equal({ n: 1 });
  });

  it('needs readdirSync only to list a folder', () => {
    const { statSync, readFileSync } = memfs({ '/app/a.js': 'module.exports = 1' }).fs;
    const sandbox = new Sandbox({ fileSystem: { statSync, readFileSync } as any });
    expect(sandbox.require('/app/a')).to.equal(1);
    expect(thrownBy(() => sandbox.requireDirectory('/app')).message).to.contain('readdirSync');
    expect(thrownBy(() => new Sandbox({ fileSystem: {} as any })).code).to.equal(
      'ERR_GLOVEBOX_OPTION',
    );
  });
});
