import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import SandboxedModule, { mock, Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../../support/errors.js';
import { project, REALMS } from '../../support/project.js';

describe('the options, for ES modules', () => {
  for (const realm of REALMS) {
    describe(`in the ${realm} realm`, () => {
      it('a mock is reached by every way of asking, and the real file never runs', async () => {
        const app = project({
          'db.mjs': `throw new Error('the real one ran');`,
          'node_modules/old/index.js': `module.exports = [require('../../db.mjs').name, module.require('../../db.mjs').name];`,
          'barrel.mjs': `export * from './db.mjs'; export { name as renamed } from './db.mjs';`,
          'a.mjs': `import db, { name } from './db.mjs'; import * as all from './db.mjs'; import old from 'old';
            import * as barrel from './barrel.mjs'; import { createRequire } from 'node:module';
            export default [name, db.name, all.name, barrel.name, barrel.renamed, ...old,
              createRequire(import.meta.url)('./db.mjs').name, (await import('./db.mjs?query')).name];`,
        });
        const requires = { './db.mjs': { name: 'fake' } };
        const { default: seen } = await SandboxedModule.import(app.path('a.mjs'), {
          realm,
          requires,
        });
        expect([...seen]).to.deep.equal(Array(9).fill('fake'));
      });

      it('globals reach the whole graph, and locals the module alone', async () => {
        const app = project({
          'a.mjs': `export * from './b.mjs'; export const own = [answer, secret, await globalThis.answer];`,
          'b.mjs': `export const nested = [answer, typeof secret];`,
        });
        const options = { realm, globals: { answer: 42 }, locals: { secret: 'x' } };
        const loaded = await SandboxedModule.loadAsync(app.path('a.mjs'), options);
        expect(loaded.exports.own).to.deep.equal([42, 'x', 42]);
        expect(loaded.exports.nested).to.deep.equal([42, 'undefined']);
        expect(loaded.locals.secret).to.equal('x');
      });

      it('each load has its own state', () => {
        const file = project({ 'a.mjs': `export let n = 0; export const up = () => ++n;` }).path(
          'a.mjs',
        );
        const [first, second] = [1, 2].map(() => SandboxedModule.require(file, { realm }));
        first.up();
        expect([first.n, second.n]).to.deep.equal([1, 0]);
      });
    });
  }

  it("reads a mock's properties live, and takes the mock for its default unless it has one", () => {
    const app = project({
      'dep.mjs': '',
      'a.mjs': `import dep, { late } from './dep.mjs'; import * as all from './dep.mjs';
        export const read = () => ({ dep, late, all });`,
    });
    const fake: any = {};
    const { read } = SandboxedModule.require(app.path('a.mjs'), {
      requires: { './dep.mjs': fake },
    });
    expect(read().dep).to.equal(fake);
    expect(read().late).to.equal(undefined);
    Object.assign(fake, { late: 1, default: 2 });
    expect(read()).to.include({ dep: 2, late: 1 });
    expect(inspect(read().all)).to.equal('[Module: null prototype] { default: 2, late: 1 }');
  });

  it('mocks a part of a module that has a top-level await, also through export *', async () => {
    const app = project({
      'dep.mjs': `export const a = await 'real a', b = 'real b';`,
      'a.mjs': `export * from './dep.mjs';`,
    });
    const requires = { './dep.mjs': mock.partial({ a: 'fake a' }) };
    const namespace = await SandboxedModule.import(app.path('a.mjs'), { requires });
    expect({ ...namespace }).to.deep.equal({ a: 'fake a', b: 'real b' });
  });

  it('mocks an uninstalled package for the named imports of a nested file', () => {
    const app = project({
      'a.mjs': `export * from './b.mjs';`,
      'b.mjs': `import { connect } from 'not-installed'; export const result = connect();`,
    });
    const fake = { connect: () => 'fake' };
    const load = (options?) => SandboxedModule.require(app.path('a.mjs'), options).result;
    expect(load({ ignoreMissing: true, requires: { 'not-installed': fake } })).to.equal('fake');
    expect(load({ requires: { 'not-installed': mock.virtual(fake) } })).to.equal('fake');
    const undo = SandboxedModule.configure({
      ignoreMissing: true,
      requires: { 'not-installed': fake },
    });
    try {
      expect(load()).to.equal('fake');
    } finally {
      undo();
    }
  });

  it('shows what the module imported, and a module object', async () => {
    const app = project({
      'a.mjs': `import './b.mjs'; import './fake.mjs'; export const later = () => import('./c.cjs');`,
      'b.mjs': `import 'node:path'; export const b = 1;`,
      'c.cjs': `exports.c = 2;`,
      'fake.mjs': '',
    });
    const fake = {};
    for (const method of ['load', 'loadAsync']) {
      const loaded = await SandboxedModule[method](app.path('a.mjs'), {
        requires: { './fake.mjs': fake },
      });
      expect(loaded.required).to.have.keys('./b.mjs', './fake.mjs');
      expect(loaded.required['./b.mjs'].b).to.equal(1);
      expect(loaded.required['./fake.mjs']).to.equal(fake);
      expect(await loaded.exports.later()).to.equal(loaded.required['./c.cjs']);
      expect(loaded.module).to.include({
        filename: app.path('a.mjs'),
        loaded: true,
        exports: loaded.exports,
      });
    }
  });

  it('gives a CommonJS subject as a namespace from import, and as its exports from loadAsync', async () => {
    const file = project({ 'a.cjs': `exports.a = 1;` }).path('a.cjs');
    expect((await SandboxedModule.import(file)).default).to.deep.equal({ a: 1 });
    expect((await SandboxedModule.loadAsync(file)).exports).to.deep.equal({ a: 1 });
  });

  it('keeps the default export of a module that a transformer compiles to CommonJS', async () => {
    const app = project({
      'a.mjs': `export { default, named } from './b.js';`,
      'b.js': `export default 1; export const named = 2;`,
    });
    const toCommonJs = (source, filename) =>
      filename.endsWith('.js') ? transformSync(source, { format: 'cjs' }).code : source;
    const options = { sourceTransformers: { toCommonJs } };
    const namespace = await SandboxedModule.import(app.path('a.mjs'), options);
    expect({ ...namespace }).to.deep.equal({ default: 1, named: 2 });
  });

  it('refuses a local that the module imports under the same name', () => {
    const file = project({ 'a.mjs': `import fs from 'node:fs';` }).path('a.mjs');
    const error = thrownBy(() => SandboxedModule.load(file, { locals: { fs: {} } }));
    expect(error.code).to.equal('ERR_GLOVEBOX_LOCAL_COLLISION');
  });

  it('leaves what the module imports unmocked under singleOnly', async () => {
    const app = project({
      'a.mjs': `export { name } from './db.mjs'; export * from './b.mjs';`,
      'b.mjs': `export { name as nested } from './db.mjs'; export const seen = typeof answer;`,
      'db.mjs': `export const name = 'real';`,
    });
    const options = {
      singleOnly: true,
      globals: { answer: 1 },
      requires: { './db.mjs': { name: 'fake' } },
    };
    const namespace = await SandboxedModule.import(app.path('a.mjs'), options);
    expect({ ...namespace }).to.deep.equal({ name: 'fake', nested: 'real', seen: 'undefined' });
  });

  describe('external', () => {
    for (const method of ['require', 'import']) {
      it(`shares live bindings with the host under ${method}`, async () => {
        const app = project('loader/external');
        const external = [/shared\.mjs$/, app.path('old.cjs')];
        const inside = await SandboxedModule[method](app.path('a.mjs'), { external });
        const outside = await import(pathToFileURL(app.path('shared.mjs')).href);
        outside.up();
        expect(inside.default).to.equal(outside.default);
        expect(inside.n).to.equal(1);
        expect(inside.token).to.equal(require(app.path('old.cjs')).token);
      });
    }

    it("gives the host's own namespace, after a top-level await", async () => {
      const app = project('loader/external');
      const inside = await SandboxedModule.import(app.path('b.mjs'), { external: [/waits/] });
      const outside = await import(pathToFileURL(app.path('waits.mjs')).href);
      expect(inside.waits).to.equal(outside);
      expect(inside.token).to.equal(outside.token);
    });
  });

  it('keeps one instance in a Sandbox for require and import, in either order', async () => {
    const app = project({ 'a.mjs': `export const a = {};`, 'b.mjs': `export const b = {};` });
    const sandbox = new Sandbox({ from: app.path('test.js') });
    expect(sandbox.require('./a.mjs')).to.equal(await sandbox.import('./a.mjs'));
    expect(await sandbox.import('./b.mjs')).to.equal(sandbox.require('./b.mjs'));
    sandbox.dispose();
    expect((await rejectionOf(sandbox.import('./a.mjs'))).code).to.equal('ERR_GLOVEBOX_DISPOSED');
  });

  it('resolves from an ES test file in a folder with spaces, # and accents, and warns of nothing', () => {
    const app = project({
      'a b#é/a.mjs': `export { name } from './db.mjs';`,
      'a b#é/db.mjs': `export const name = 'real';`,
      'a b#é/test.mjs': `import SandboxedModule, { Sandbox } from 'glovebox';
        const options = { requires: { './db.mjs': { name: 'fake' } } };
        console.log(SandboxedModule.require('./a.mjs', options).name, (await SandboxedModule.import('./a.mjs', options)).name,
          (await new Sandbox().import('./a.mjs')).name);`,
    });
    expect(app.node(['a b#é/test.mjs'])).to.deep.equal({
      status: 0,
      stdout: 'fake fake real\n',
      stderr: '',
    });
  });

  it('loads neither the parser nor the TypeScript compiler for CommonJS alone', () => {
    const app = project({
      'a.js': `/** @type {import('./b')} */ require('./b.json'); require('semver'); require('node:fs');`,
      'b.json': '1',
      'c.mjs': '',
      'd.ts': '',
      'test.js': `const { load } = require('glovebox');
        for (const id of ['./a.js', './c.mjs', './d.ts']) {
          load(id);
          console.log(['acorn', '@swc'].filter((name) => Object.keys(require.cache).join().includes(name)).join());
        }`,
    });
    expect(app.run(['test.js'])).to.equal('\nacorn\nacorn,@swc\n');
  });
});
