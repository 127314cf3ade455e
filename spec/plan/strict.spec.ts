import { expect } from 'chai';
import { inject, mock, Sandbox } from 'glovebox';
import ts from 'typescript';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { temporaryConfigure, workspace } from '../support/workspace.js';

function expectMiss(error, ...parts: string[]) {
  expect(error.code, error.message).to.equal('ERR_GLOVEBOX_MOCK');
  for (const part of parts) expect(error.message).to.include(part);
}

const compile = (text: string) =>
  ts.transpile(text, { module: ts.ModuleKind.CommonJS, esModuleInterop: true });

describe('under strict', () => {
  const configure = temporaryConfigure();
  const USER = `import connect, { findOrder } from './db.js';
    export const read = () => findOrder, call = () => connect(), member = () => connect.query;`;
  const FORMATS = {
    'an ES module': ['user.mjs', {}],
    TypeScript: ['user.ts', {}],
    'a module that is compiled to CommonJS': ['user.js', { sourceTransformers: { compile } }],
  } as const;

  for (const [title, [name, options]] of Object.entries(FORMATS)) {
    describe(title, () => {
      const load = (db) =>
        inject(project({ [name]: USER, 'db.js': '' }).path(name), { './db': db }, options);

      it('cannot use a named import that the mock lacks, until it has it', async () => {
        const db: any = { findOrders() {} };
        const { read } = await load(db);
        expectMiss(thrownBy(read), "'./db'", name, "Did you mean 'findOrders'?");
        db.findOrder = undefined;
        expect(read()).to.equal(undefined);
      });

      it('cannot call a mock that is no function and has no default', async () => {
        const { call, member } = await load({ query: 1 });
        expectMiss(thrownBy(call), "'./db'", name, "no 'default'");
        expect(member()).to.equal(1);
      });

      it("gets the mock's default, or else the mock", async () => {
        expect((await load({ default: () => 'member' })).call()).to.equal('member');
        expect((await load(() => 'whole')).call()).to.equal('whole');
      });
    });
  }

  it('a default suits a file that was built earlier, and handwritten CommonJS gets the mock itself', () => {
    const folder = project({
      'built.js': compile(USER),
      'plain.js': "module.exports = require('./db');",
      'db.js': '',
    });
    const db = { default: () => 'member' };
    expect(inject.sync(folder.path('built.js'), { './db': db }).call()).to.equal('member');
    expect(inject.sync(folder.path('plain.js'), { './db': db })).to.equal(db);
    expect(db).to.have.keys('default');
  });

  it('decorator metadata may name a type of a mocked module', async () => {
    const folder = project({
      'tsconfig.json': {
        compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true },
      },
      'db.js': '',
      'user.ts':
        "import { Row, find } from './db'; export const use = () => find; @((() => {}) as any) export class User { constructor(row: Row) {} }",
    });
    expect((await inject(folder.path('user.ts'), { './db': {} })).User.name).to.equal('User');
  });

  describe('a key that no file asks for', () => {
    const FILES = {
      'main.js': "require('./lib/db'); () => require('./lazy'); throw 'ran';",
      'lib/db.js': '',
      'db.js': '',
      'lazy.js': "require('net');",
    };
    const outcome = (requires, files = {}, options = {}) =>
      thrownBy(() =>
        inject.sync(project({ ...FILES, ...files }).path('main.js'), requires, options),
      );

    it('is an error before anything runs, with the nearest request', () => {
      for (const share of [true, false]) {
        expectMiss(
          outcome({ './db': {} }, {}, { share }),
          "'./db'",
          'main.js',
          "nearest request was './lib/db'",
        );
      }
      expectMiss(outcome({ net: {}, './lazy': {} }), "'net'");
      expectMiss(outcome({ net: mock.direct({}) }), 'it does not reach');
    });

    it('is none if it is asked for lazily, is configured, or is a pattern', () => {
      configure({ requires: { dns: {} } });
      expect(outcome({ net: {}, '*.css': {} })).to.equal('ran');
    });

    it('is none where a request is computed', () => {
      expect(outcome({ './db': {} }, { 'lazy.js': 'require(name);' })).to.equal('ran');
      expect(
        outcome({ './db': {}, './lazy': mock.factory(({ require }) => require('./db')) }),
      ).to.equal('ran');
    });
  });

  it('an entry of external or fresh must name something', () => {
    const folder = workspace({ 'main.js': "require('./state');", 'state.js': '' });
    for (const option of ['external', 'fresh']) {
      const load = (entry) => inject.sync(folder.path('main.js'), {}, { [option]: [entry] });
      for (const entry of ['./stat', 'semvr', /nowhere/]) {
        expect(thrownBy(() => load(entry)).code, String(entry)).to.equal('ERR_GLOVEBOX_OPTION');
      }
      expect(() => load('./stat'))
        .to.throw(`'./stat' in "${option}"`)
        .and.to.match(/Did you mean '.\/state'/);
      for (const entry of ['./state', 'semver', /state/]) load(entry);
      expect(() => new Sandbox({ strict: true, [option]: ['semvr'] })).to.throw(
        "Did you mean 'semver'",
      );
    }
  });

  it('a mock of a package answers each copy, even one that only a package can see', () => {
    const folder = project({
      'main.js': "module.exports = [require('log'), ...require('pkg')];",
      'node_modules/log/index.js': '',
      'node_modules/pkg/index.js':
        "module.exports = [require('log'), require('hidden/part.js').name];",
      'node_modules/pkg/node_modules/log/index.js': '',
      'node_modules/pkg/node_modules/hidden/part.js': "exports.name = 'real';",
    });
    const requires = { log: 'fake', 'hidden/part': mock.partial({ name: 'partial' }) };
    expect(inject.sync(folder.path('main.js'), requires)).to.deep.equal([
      'fake',
      'fake',
      'partial',
    ]);
    expect(thrownBy(() => inject.sync(folder.path('main.js'), { hiden: {} })).code).to.equal(
      'MODULE_NOT_FOUND',
    );
  });

  for (const name of ['fs', 'timers', 'dns', 'stream', 'readline']) {
    it(`a mock of ${name} answers ${name}/promises with its promises`, async () => {
      const folder = project({
        'a.mjs': `import { x } from 'node:${name}/promises'; export const use = () => x;`,
        'a.cjs': `const all = require('${name}/promises'); exports.use = () => all.x;`,
      });
      for (const file of [folder.path('a.mjs'), folder.path('a.cjs')]) {
        expect((await inject(file, { [name]: { promises: { x: 1 } } })).use()).to.equal(1);
        expectMiss(
          thrownBy((await inject(file, { [name]: {} })).use),
          `'${name}'`,
          "'promises'",
          file,
        );
        configure({ requires: { [name]: {} } });
        expect((await inject(file, { [`${name}/promises`]: { x: 2 } })).use()).to.equal(2);
      }
    });
  }

  it('applies to SandboxedModule only when it is asked for', async () => {
    const folder = workspace({ 'user.mjs': USER, 'db.js': '' });
    const requires = { './db': {}, net: {} };
    expect((await folder.import('./user.mjs', { requires })).read()).to.equal(undefined);
    expectMiss(await rejectionOf(folder.import('./user.mjs', { requires, strict: true })), "'net'");
  });
});
