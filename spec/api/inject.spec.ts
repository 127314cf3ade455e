import * as babel from '@babel/core';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { configure, inject, mock, Sandbox, SandboxedModule } from 'glovebox';
import { createInstrumenter } from 'istanbul-lib-instrument';
import ts from 'typescript';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { temporaryConfigure, workspace } from '../support/workspace.js';

const FILES = {
  'db.js': "exports.find = () => 'real';",
  'shared.js': 'exports.token = {};',
  'user.js': "exports.found = require('./db').find(); exports.token = require('./shared').token;",
  'user.mjs': "import { find } from './db.js'; export const found = await find();",
};
const db = { find: () => 'fake' };

describe('inject', () => {
  const configureForTest = temporaryConfigure();

  it('gives the namespace, what require gives, or a SandboxedModule', async () => {
    const from = workspace(FILES).path('test.js');
    const namespace = await inject('./user.js', { './db': db }, { from });
    expect([namespace.found, namespace.default.found]).to.deep.equal(['fake', 'fake']);
    expect((await inject('./user.mjs', { './db': db }, { from })).found).to.equal('fake');
    expect(inject.sync('./user', { './db': db }, { from })).to.have.keys('found', 'token');

    const loaded = await inject.load('./user.mjs', { './db': db }, { from, internals: true });
    expect(loaded).to.be.instanceOf(SandboxedModule);
    expect([loaded.required['./db.js'], loaded.internals.get('find')]).to.deep.equal([db, db.find]);
  });

  it('takes other defaults from configure and from the call', () => {
    const folder = workspace(FILES);
    const { token } = require(folder.path('shared.js'));
    const load = (options?) => inject.sync(folder.path('user.js'), {}, options).token;
    expect(load()).to.equal(token);
    expect(load({ share: false })).not.to.equal(token);
    configureForTest({ share: false, realm: 'isolated' });
    expect(load()).not.to.be.instanceOf(Object);
    expect(load({ share: true })).to.equal(token);
  });

  it('shares nothing under contain or permissions, and has a realm to match', async () => {
    const folder = workspace(FILES);
    for (const [options, realm] of [
      [{ contain: true }, 'host'],
      [{ permissions: {} }, 'isolated'],
    ] as const) {
      const { sandbox } = await inject.load(folder.path('user.js'), {}, options);
      expect(sandbox.modules.map(({ answer }) => answer)).to.deep.equal(['file', 'file', 'file']);
      expect(require('node:util').inspect(sandbox)).to.include(`Sandbox (${realm})`);
    }
  });

  it('refuses what cannot go together, and says what to write', async () => {
    const id = workspace(FILES).path('user.js');
    const CASES: [object, RegExp][] = [
      [{ share: true, permissions: {} }, /"share" .* "permissions".* Write share: false/],
      [{ share: 'packages', contain: true }, /"share" .* "contain"/],
      [{ realm: 'plain', permissions: {} }, /"realm: 'plain'"/],
      [{ process: {}, globals: { process: {} } }, /Move its members/],
      [{ shared: true }, /Did you mean 'share'/],
      [{ process: { env: { A: {} } } }, /"process.env.A" must be a string/],
    ];
    for (const [options, message] of CASES) {
      const error = await rejectionOf(inject(id, {}, options));
      expect([error.code, error.message]).to.satisfy(
        ([code, text]) => code === 'ERR_GLOVEBOX_OPTION' && message.test(text),
        error.message,
      );
    }
    expect(() => inject.sync(id, { requires: {} })).to.throw(/"requires" is an option/);
    expect(() => inject.sync(id, mock.auto() as any)).to.throw(/"requires" must be an object/);
  });

  it('turns off the default of contain for a Sandbox that shares', () => {
    const undo = configure({ share: true });
    try {
      expect(new Sandbox().evaluate('process')).to.equal(process);
    } finally {
      undo();
    }
  });

  describe('given a function', () => {
    const FORMS = [
      '() => import(`./user.js`)',
      "() => import('./user.js')",
      "async () => await import('./user.js')",
      'function () { /* import("./db.js") */ return require("./user.js"); }',
      'async function load() { return import("./user.js"); }',
    ];
    const tsc = (target, more?) => (text: string) =>
      ts.transpile(text, {
        module: ts.ModuleKind.CommonJS,
        target,
        esModuleInterop: true,
        ...more,
      });
    const COMPILERS = {
      nothing: (text: string) => text,
      tsc: tsc(ts.ScriptTarget.ES2022),
      'tsc for ES2015, with tslib': tsc(ts.ScriptTarget.ES2015, { importHelpers: true }),
      esbuild: (text: string) =>
        transformSync(text, { format: 'cjs', supported: { 'dynamic-import': false } }).code,
      swc: (text: string) =>
        require('@swc/core').transformSync(text, {
          module: { type: 'commonjs' },
          jsc: { target: 'es2022' },
        }).code,
      Babel: (text: string) =>
        babel.transformSync(text, {
          configFile: false,
          plugins: [require.resolve('@babel/plugin-transform-modules-commonjs')],
        })!.code!,
      istanbul: (text: string) =>
        createInstrumenter({ coverageVariable: '__unused__' }).instrumentSync(text, 'test.js'),
    };
    after(() => delete globalThis.__unused__);

    for (const [name, compile] of Object.entries(COMPILERS)) {
      it(`reads the id after ${name} has compiled it, and does not call it`, () => {
        const folder = workspace({ ...FILES, 'db.js': 'throw new Error("ran");' });
        folder.write({ 'ids.js': compile(`module.exports = [${FORMS.join()}];`) });
        for (const id of require(folder.path('ids.js'))) {
          const { found } = inject.sync<any>(id, { './db': db }, { from: folder.path('test.js') });
          expect(found, String(id)).to.equal('fake');
        }
      });
    }

    it('refuses any other', () => {
      const OTHERS = [
        ...[
          '() => {}',
          '() => import(id)',
          "() => import('./a' + b)",
          "() => import('./a').then((m) => m.b)",
        ],
        ...[
          "() => require('./a').b",
          "() => require('./a')()",
          "() => [import('./a'), import('./b')]",
        ],
        ...["() => { setUp(); return import('./a'); }", "() => wrap(require('./a'))", 'Math.abs'],
        ...["() => { require('./a'); return require('./b'); }", `() => "import('./a')"`],
      ];
      for (const text of OTHERS) {
        const error = thrownBy(() => inject.sync(new Function(`return ${text}`)()));
        expect(error.code, text).to.equal('ERR_INVALID_ARG_VALUE');
        expect(error.message).to.include("() => import('./module.js')");
      }
      expect(thrownBy(() => inject.sync(1 as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
    });
  });
});
