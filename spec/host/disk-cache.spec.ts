import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { project, REALMS } from '../support/project.js';

const RESULT = { word: 'first', fields: ['id'], place: 'main.mts:8:9' };
const COMPILERS = ['acorn', '@swc'];

describe('the cache on disk', () => {
  let folder;
  let cache: string;
  const entries = () =>
    fs
      .readdirSync(cache)
      .filter((name) => name.includes('.glovebox'))
      .map((name) => path.join(cache, name));

  /** A process of its own, which must print nothing else. */
  function run(env = {}, ...args: string[]) {
    const { stdout, stderr } = folder.node(['test.cjs', ...args], { GLOVEBOX_CACHE: '', ...env });
    expect(stderr).to.equal('');
    return JSON.parse(stdout);
  }

  beforeEach(() => {
    folder = project('cache/app', { 'node_modules/.keep': '' });
    cache = folder.path('node_modules/.cache/glovebox');
  });

  it('spares a second process the compilers, with the same result in each realm', () => {
    for (const realm of REALMS) run({}, realm);
    for (const realm of REALMS)
      expect(run({}, realm)).to.deep.equal({ result: RESULT, compilers: [] });
  });

  it('sees an edit of the same length, and one of the options', () => {
    run();
    folder.write({ 'dep.mjs': "export const word = 'other';\n" });
    expect(run().result.word).to.equal('other');
    folder.write({ 'tsconfig.json': { compilerOptions: { useDefineForClassFields: false } } });
    expect(run().result.fields).to.deep.equal([]);
  });

  it('sees an edit of another file that the output depends on', () => {
    folder.write({
      'tsconfig.json': {
        compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true },
      },
      'id.ts': 'export type Id = string;',
      'user.ts':
        "import { Id } from './id'; @((() => {}) as any) export class User { constructor(id: Id) {} }",
    });
    const script = `Reflect.metadata = (key, [type]) => () => console.log(type.name, require.resolve('typescript') in require.cache);
      require('glovebox').require('./user.ts');`;
    const typeOfId = () => folder.run(['-e', script], { GLOVEBOX_CACHE: '' }).trim();
    expect([typeOfId(), typeOfId()]).to.deep.equal(['String true', 'String false']);
    folder.write({ 'id.ts': 'export type Id = number;' });
    expect(typeOfId()).to.equal('Number true');
  });

  it('sees a module appear where only its types were', () => {
    folder.write({
      'types.d.ts': 'export interface T {}',
      'barrel.ts': "export { T } from './types';",
      'keys.cjs': "console.log(Object.keys(require('glovebox').require('./barrel.ts')).join())",
    });
    const keys = () => folder.run(['keys.cjs'], { GLOVEBOX_CACHE: '' }).trim();
    expect([keys(), keys()]).to.deep.equal(['', '']);
    folder.write({ 'types.ts': 'export class T {}' });
    expect(keys()).to.equal('T');
  });

  it("does not keep the output of swc's substitute", () => {
    folder.write({
      'add.ts': 'export const add = (a: number) => a + 1;',
      'text.cjs': "console.log(String(require('glovebox').require('./add.ts').add))",
    });
    const text = (setting, ...flags) =>
      folder.run([...flags, 'text.cjs'], { GLOVEBOX_CACHE: setting });
    expect(text('', '--no-addons')).not.to.equal(text('off'));
    expect(text('')).to.equal(text('off'));
    expect(text('', '--no-addons')).to.equal(text('off', '--no-addons'));
  });

  it('shows the test no sign of whether it is empty', () => {
    folder.write({
      'a.coffee': 'module.exports = 1',
      'signs.cjs': `const glovebox = require('glovebox');
        glovebox.require('./a.coffee');
        JSON.parse = JSON.stringify = () => console.log('JSON');
        glovebox.require('./dep.mjs');
        console.log(Error.stackTraceLimit);`,
    });
    const signs = () => folder.run(['signs.cjs'], { GLOVEBOX_CACHE: '' }).trim();
    expect([signs(), signs()]).to.deep.equal(['10', '10']);
  });

  /** What a script prints with no cache, with an empty one and with a full one. */
  function offColdWarm(script: string) {
    folder.write({ 'script.cjs': `const glovebox = require('glovebox'); ${script}` });
    return ['off', '', ''].map((GLOVEBOX_CACHE) =>
      folder.run(['script.cjs'], { GLOVEBOX_CACHE }).trim(),
    );
  }

  it("calls none of the test's spies on Buffer", () => {
    const script = `const spies = ['alloc', 'concat'].map((key) => require('sinon').spy(Buffer, key));
      glovebox.require('./dep.mjs');
      console.log(spies.map((spy) => spy.callCount).join());`;
    expect(offColdWarm(script)).to.deep.equal(['0,0', '0,0', '0,0']);
  });

  it('takes nothing from a polluted Object.prototype', () => {
    folder.write({ 'long.cjs': `module.exports = 1; //${'-'.repeat(3000)}` });
    const script = `for (const key of ['code', 'rewrite', 'shape', 'hasAlias'])
        Object.defineProperty(Object.prototype, key, { value: 'polluted', writable: true });
      console.log(glovebox.require('./long.cjs', { realm: 'host' }));`;
    expect(offColdWarm(script)).to.deep.equal(['1', '1', '1']);
  });

  it('keeps apart the places of one text with two source maps', () => {
    folder.write({ 'a.mjs': `export function f() { throw new Error(); }${'\n'.repeat(5)}` });
    const script = `const load = (mappings) => glovebox.require('./a.mjs', { sourceTransformers: {
        map: (code, file) => ({ code: code + ';', map: { version: 3, sources: [file], names: [], mappings } }),
      } });
      const lineOf = ({ f }) => { try { f(); } catch ({ stack }) { return /mjs:(\\d+)/.exec(stack)[1]; } };
      console.log(['AAEA', 'AAIA'].map(load).map(lineOf).join());`;
    expect(offColdWarm(script)).to.deep.equal(['3,5', '3,5', '3,5']);
  });

  it('loads a parser that it has spared so far, under mock-fs', function () {
    const probe = "const m = require('mock-fs'); m({ a: '1' }); require('fs').statSync('a')";
    // It does not run on every line of Node.
    if (folder.node(['-e', probe]).status !== 0) this.skip();
    const script = `const mockFs = require('mock-fs');
      glovebox.require('./dep.mjs');
      mockFs({ 'a.mjs': 'export const a = 5;' });
      const { a } = glovebox.require('./a.mjs');
      mockFs.restore();
      console.log(a);`;
    expect(offColdWarm(script)).to.deep.equal(['5', '5', '5']);
  });

  it('tells apart the conditions and search paths that make a name a type', () => {
    folder.write({
      'node_modules/pk/package.json': { exports: { dev: './dev.js', types: './index.d.ts' } },
      'node_modules/pk/index.d.ts': 'export interface X {}',
      'node_modules/pk/dev.js': 'exports.X = 1;',
      'node_modules/@types/far/index.d.ts': 'export interface Y {}',
      'elsewhere/far.js': 'exports.Y = 1;',
      'barrel.ts': "export { X } from 'pk'; export { Y } from 'far';",
      'keys.cjs': "console.log(Object.keys(require('glovebox').require('./barrel.ts')).join())",
    });
    const keys = (env, ...flags) =>
      folder.run([...flags, 'keys.cjs'], { GLOVEBOX_CACHE: '', ...env }).trim();
    const far = { NODE_PATH: folder.path('elsewhere') };
    expect([keys({}), keys({}, '-C', 'dev'), keys(far)]).to.deep.equal(['', 'X', 'Y']);
  });

  it('can be turned off, or moved', () => {
    for (let turn = 0; turn < 2; turn++) {
      expect(run({ GLOVEBOX_CACHE: 'off' })).to.deep.equal({
        result: RESULT,
        compilers: COMPILERS,
      });
    }
    run({ GLOVEBOX_CACHE: 'elsewhere' });
    expect(run({ GLOVEBOX_CACHE: 'elsewhere' }).compilers).to.deep.equal([]);
    expect(fs.existsSync(cache)).to.equal(false);
  });

  const DAMAGE = {
    'cut short': (data: Buffer) => data.subarray(0, data.length >> 1),
    empty: () => '',
    'changed in its last bytes': (data: Buffer) =>
      data.fill(0xa5, data.length - 40, data.length - 20),
    'changed in its text': (data: Buffer) =>
      Buffer.from(data.toString('latin1').replaceAll('word', 'ward'), 'latin1'),
  };
  for (const [title, damage] of Object.entries(DAMAGE)) {
    it(`changes no result where each entry is ${title}, and recovers`, () => {
      run();
      for (const entry of entries()) fs.writeFileSync(entry, damage(fs.readFileSync(entry)));
      expect(run()).to.deep.equal({ result: RESULT, compilers: COMPILERS });
      expect(run()).to.deep.equal({ result: RESULT, compilers: [] });
    });
  }

  it('changes no result where it cannot be made, or its entries cannot be replaced', () => {
    run();
    for (const entry of entries()) {
      fs.rmSync(entry);
      fs.mkdirSync(entry);
    }
    const before = entries();
    expect(run().result).to.deep.equal(RESULT);
    expect(entries()).to.deep.equal(before);
    expect(run({ GLOVEBOX_CACHE: 'dep.mjs/below' }).result).to.deep.equal(RESULT);
  });

  it('serves parallel workers that fill it at once', async () => {
    const options = { cwd: folder.root, env: { ...process.env, GLOVEBOX_CACHE: '' } };
    const start = () => promisify(execFile)(process.execPath, ['test.cjs'], options);
    for (const { stdout, stderr } of await Promise.all(Array.from({ length: 4 }, start))) {
      expect([JSON.parse(stdout).result, stderr]).to.deep.equal([RESULT, '']);
    }
    expect(run()).to.deep.equal({ result: RESULT, compilers: [] });
  });

  it('removes its oldest entries once it is too large, and no other file', () => {
    fs.mkdirSync(cache, { recursive: true });
    for (const [index, name] of ['notes.txt', 'old.glovebox', 'new.glovebox'].entries()) {
      const file = path.join(cache, name);
      fs.writeFileSync(file, '');
      // A hole takes no room on the disk.
      fs.truncateSync(file, (name === 'new.glovebox' ? 100 : 200) * 2 ** 20);
      fs.utimesSync(file, index + 1, index + 1);
    }
    run();
    expect(fs.readdirSync(cache))
      .to.include.members(['notes.txt', 'new.glovebox'])
      .and.not.to.include('old.glovebox');
  });
});

describe('a require hook', () => {
  it("compiles a file once if it is a compiler, and at each load beside a user's own", () => {
    const folder = project({
      'a.coffee': 'module.exports = "COUNT"',
      'test.js': `const coffee = require('coffeescript'), { _compileFile } = coffee;
        let compiles = 0, count = 0;
        coffee._compileFile = (...args) => (compiles++, _compileFile(...args));
        require('coffeescript/register');
        const twice = () => [1, 2].map(() => require('glovebox').require('./a.coffee'));
        twice();
        const once = compiles;
        require('pirates').addHook((code) => code.replace('COUNT', ++count), { exts: ['.coffee'] });
        console.log(JSON.stringify([once, twice()]));`,
    });
    expect(JSON.parse(folder.run(['test.js']))).to.deep.equal([1, ['1', '2']]);
  });
});

(process.getuid ? describe : describe.skip)('the folder of the cache on disk', () => {
  const cacheIn = (folder) => folder.path('node_modules/.cache/glovebox');
  const entriesIn = (cache) => (fs.existsSync(cache) ? fs.readdirSync(cache) : []);
  function run(prepare, setting = '') {
    const folder = project('cache/app', { 'node_modules/.keep': '' });
    prepare(folder);
    const output = folder.run(['test.cjs'], { GLOVEBOX_CACHE: setting });
    expect(JSON.parse(output).result).to.deep.equal(RESULT);
    return folder;
  }

  it('is private, as are its entries', () => {
    const cache = cacheIn(run(() => {}));
    expect(entriesIn(cache)).not.to.be.empty;
    for (const name of ['', ...entriesIn(cache)])
      expect(fs.statSync(path.join(cache, name)).mode & 0o077, name).to.equal(0);
  });

  for (const name of [
    'node_modules',
    'node_modules/.cache',
    'node_modules/.cache/glovebox',
    'own',
  ]) {
    it(`is not used if anyone may write to ${name}`, () => {
      const open = (folder) => {
        fs.mkdirSync(folder.path(name), { recursive: true });
        fs.chmodSync(folder.path(name), 0o1777);
      };
      const folder = run(open, name === 'own' ? name : '');
      expect([...entriesIn(cacheIn(folder)), ...entriesIn(folder.path('own'))]).to.eql([]);
    });
  }
});
