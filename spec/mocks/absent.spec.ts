import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { mock } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { workspace } from '../support/workspace.js';

describe('mock.missing', () => {
  for (const [id, file] of [
    ['./optional.js', 'optional.js'],
    ['optional', 'node_modules/optional/index.js'],
  ]) {
    it(`answers each way of asking for ${id} as Node does once it is removed`, async () => {
      const app = workspace('decide/mocks/missing', { [file]: "throw new Error('must not run');" });
      const probe = await app.import('./probe.mjs', { requires: { [id]: mock.missing() } });
      const inside = await probe.default(id);
      fs.rmSync(app.path(file.replace('/index.js', '')), { recursive: true });
      expect(inside).to.eql(
        await (await import(pathToFileURL(app.path('probe.mjs')).href)).default(id),
      );
    });
  }

  it('answers for a builtin as Node does for one that it lacks', async () => {
    const app = workspace('decide/mocks/missing');
    const probe = await app.import('./probe.mjs', { requires: { os: mock.missing() } });
    const inNode = await (
      await import(pathToFileURL(app.path('probe.mjs')).href)
    ).default('node:absent');
    expect(JSON.stringify(await probe.default('node:os'))).to.equal(
      JSON.stringify(inNode).replaceAll('absent', 'os'),
    );
  });

  it('makes process.getBuiltinModule give undefined', () => {
    const app = workspace({ 'user.js': "exports.os = process.getBuiltinModule('node:os');" });
    expect(app.require('./user', { requires: { os: mock.missing() } })).to.eql({ os: undefined });
  });

  it('counts as used when it is only resolved', () => {
    const app = workspace({ 'dep.js': '', 'user.js': "try { require.resolve('./dep') } catch {}" });
    const { sandbox } = app.load('./user', { requires: { './dep': mock.missing() } });
    expect(sandbox.unusedMocks).to.eql([]);
  });

  it('can be direct, and virtual for a package that may not be installed', () => {
    const app = workspace({
      'dep.js': 'module.exports = 1;',
      'nested.js': "module.exports = require('./dep');",
      'user.js': 'module.exports = require;',
    });
    const requires = { './dep': mock.direct(mock.missing()), absent: mock.virtual(mock.missing()) };
    const require = app.require('./user', { requires });
    expect(require('./nested')).to.equal(1);
    for (const id of ['./dep', 'absent']) {
      expect(thrownBy(() => require(id)).code).to.equal('MODULE_NOT_FOUND');
    }
  });
});

describe('mock.virtual', () => {
  const files = {
    'real.js': "module.exports = 'real';",
    'user.js': "module.exports = require('./lib/nested');",
    'lib/nested.js': 'module.exports = require;',
  };
  const nestedRequire = (...keys: string[]) =>
    workspace(files).require('./user', {
      requires: Object.fromEntries(keys.map((key) => [key, mock.virtual(key)])),
    });

  it('answers each spelling of its path, from any file', () => {
    for (const [key, ...ids] of [
      ['./gen/a', '../gen/a', '../gen/a.js', '../gen/a.json', '../gen/a/index.js'],
      ['./gen/a.json', '../gen/a', './../gen/a.json'],
      ['./gen/a.ts', '../gen/a', '../gen/a.js'],
    ]) {
      const require = nestedRequire(key);
      for (const id of ids) expect(require(id), id).to.equal(key);
    }
  });

  it('answers no other id', () => {
    const require = nestedRequire('./gen/a.json', 'absent');
    for (const id of ['./gen/a.json', '../gen/a.js', '../gen/ab', 'absent/sub', 'absent.js']) {
      expect(thrownBy(() => require(id)).code, id).to.equal('MODULE_NOT_FOUND');
    }
  });

  it('does not hide a real file of the same name with another extension', () => {
    const require = nestedRequire('./real.mjs');
    expect(['../real', '../real.js', '../real.mjs'].map((id) => require(id))).to.eql([
      'real',
      'real',
      './real.mjs',
    ]);
  });

  it('can be resolved, and the result loaded', async () => {
    const require = nestedRequire('./gen/a.json', 'absent');
    expect(require(require.resolve('../gen/a.json'))).to.equal('./gen/a.json');
    expect(require(require.resolve('absent'))).to.equal('absent');
    const app = workspace({
      'user.mjs': "export default await import(import.meta.resolve('./gen.js'));",
    });
    const user = await app.import('./user.mjs', { requires: { './gen': mock.virtual({ a: 1 }) } });
    expect(user.default.a).to.equal(1);
  });

  it('excuses no other key', () => {
    const requires = { absent: mock.virtual(1), typo: 2 };
    const error = thrownBy(() => workspace(files).load('./user', { requires }));
    expect(error.message).to.include("'typo'");
  });

  it('is absent for nested files if it is direct too', () => {
    const requires = { absent: mock.direct(mock.virtual(1)) };
    const require = workspace(files).require('./user', { requires });
    expect(thrownBy(() => require('absent')).code).to.equal('MODULE_NOT_FOUND');
  });
});
