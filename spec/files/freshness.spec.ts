import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import sinon from 'sinon';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';

const exporting = (value: unknown) => `module.exports = ${JSON.stringify(value)};`;

describe('the process-wide caches', () => {
  /** A loader for `main.js`, whose files have stood still for long enough to be trusted. */
  async function settled(files) {
    const folder = project({ 'main.js': `module.exports = require('./dep');`, ...files });
    const load = () => SandboxedModule.require(folder.path('main.js'));
    load();
    await sleep(40);
    load();
    return { folder, load };
  }

  it('show each of many quick edits of the same size', () => {
    const folder = project();
    for (let value = 100; value < 300; value++) {
      folder.write({ 'main.js': exporting(value) });
      expect(SandboxedModule.require(folder.path('main.js'), { realm: 'host' })).to.equal(value);
    }
  });

  it('show an edit that keeps the size and the modification time', async () => {
    const { folder, load } = await settled({ 'dep.js': exporting(1) });
    const { atime, mtime } = fs.statSync(folder.path('dep.js'));
    folder.write({ 'dep.js': exporting(2) });
    fs.utimesSync(folder.path('dep.js'), atime, mtime);
    expect(load()).to.equal(2);
  });

  it('show a file that comes to win over the one that was found, and its removal', async () => {
    const { folder, load } = await settled({ 'dep/index.js': exporting('folder') });
    folder.write({ 'dep.js': exporting('file') });
    expect(load()).to.equal('file');
    fs.rmSync(folder.path('dep.js'));
    expect(load()).to.equal('folder');
    fs.rmSync(folder.path('dep'), { recursive: true });
    expect(thrownBy(load).code).to.equal('MODULE_NOT_FOUND');
    folder.write({ 'dep.json': '"json"' });
    expect(load()).to.equal('json');
  });

  it("show edits to a package.json's main and type", async () => {
    const { folder, load } = await settled({
      'dep/package.json': { main: 'a.js' },
      'dep/a.js': exporting('a'),
      'dep/b.js': 'globalThis.format = typeof module;',
    });
    const format = () => SandboxedModule.load(folder.path('main.js')).globals.format;
    expect(load()).to.equal('a');
    folder.write({ 'dep/package.json': { main: 'b.js' } });
    expect(format()).to.equal('object');
    folder.write({ 'dep/package.json': { main: 'b.js', type: 'module' } });
    expect(format()).to.equal('undefined');
  });

  it('show a link that is pointed elsewhere, and an edit behind a link in node_modules', async () => {
    const { folder, load } = await settled({
      'dep.js': '',
      'one/index.js': exporting(1),
      'two/index.js': exporting(2),
      'node_modules/.keep': '',
    });
    const link = folder.path('node_modules/workspace');
    fs.symlinkSync(folder.path('one'), link, 'junction');
    folder.write({ 'dep.js': `module.exports = require('workspace');` });
    expect(load()).to.equal(1);
    await sleep(40);
    expect(load()).to.equal(1);
    fs.rmSync(link);
    fs.symlinkSync(folder.path('two'), link, 'junction');
    expect(load()).to.equal(2);
    folder.write({ 'two/index.js': exporting(3) });
    expect(load()).to.equal(3);
  });

  it('show a package that is installed after it was missed', () => {
    const folder = project({ 'main.js': `module.exports = require('late');` });
    const load = () => SandboxedModule.require(folder.path('main.js'));
    expect(thrownBy(load).code).to.equal('MODULE_NOT_FOUND');
    folder.write({ 'node_modules/late/index.js': exporting('here') });
    expect(load()).to.equal('here');
  });

  it('show what a module writes and removes while it loads', () => {
    const folder = project({
      'main.js': `const fs = require('fs');
        const file = __dirname + '/made.js';
        module.exports = [1, 2].flatMap((value) => {
          fs.writeFileSync(file, 'module.exports = ' + value);
          const got = require('./made');
          delete require.cache[file];
          fs.rmSync(file);
          try { require('./made'); } catch (error) { return [got, error.code]; }
        });`,
    });
    expect([...SandboxedModule.require(folder.path('main.js'))]).to.deep.equal([
      1,
      'MODULE_NOT_FOUND',
      2,
      'MODULE_NOT_FOUND',
    ]);
  });

  it('work while the test has stubbed fs, path, process.cwd and the clock', () => {
    const folder = project({
      'main.js': `module.exports = [require('./a'), require('./b.mjs').b, require('./c').c, require('pkg')];`,
      'a.json': '1',
      'b.mjs': 'export const b = import.meta.url && 2;',
      'c.ts': 'export const c: number = 3;',
      'tsconfig.json': {},
      'node_modules/pkg/package.json': { exports: './main.js' },
      'node_modules/pkg/main.js': exporting(4),
    });
    const file = folder.path('main.js');
    sinon.useFakeTimers();
    for (const [object, names] of [
      [fs, 'readFileSync statSync existsSync realpathSync openSync readSync lstatSync'],
      [
        path,
        'join resolve dirname basename extname isAbsolute relative normalize toNamespacedPath',
      ],
      [process, 'cwd'],
    ] as [any, string][]) {
      for (const name of names.split(' ')) sinon.stub(object, name).throws(new Error(name));
    }
    let result;
    try {
      result = SandboxedModule.require(file);
    } finally {
      sinon.restore();
    }
    expect([...result]).to.deep.equal([1, 2, 3, 4]);
  });
});
