import * as babel from '@babel/core';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import SandboxedModule from 'glovebox';
import { project } from '../../support/project.js';

const TEST = `
  import Default, { SandboxedModule, Sandbox, mock, presets, evaluate, compile, load } from 'glovebox';
  import * as whole from 'glovebox';
  const requires: object = { './db': mock.partial({ name: 'fake' }) };
  export const seen = [
    Default === SandboxedModule,
    Default.require('./user', { requires }),
    whole.require('./user', { requires }),
    load('./user', { requires }).exports,
    new Sandbox({ requires }).require('./user'),
    compile('1 + 1').run(new Sandbox()),
    evaluate('typeof URL', { permissions: presets.basic }),
  ];
`;

const COMPILERS = {
  tsc: () => ts.transpile(TEST, { module: ts.ModuleKind.CommonJS }),
  esbuild: () => transformSync(TEST, { loader: 'ts', format: 'cjs' }).code,
  babel: () =>
    babel.transformSync(TEST, {
      filename: 'test.cts',
      configFile: false,
      presets: [require.resolve('@babel/preset-typescript')],
      plugins: [require.resolve('@babel/plugin-transform-modules-commonjs')],
    })!.code!,
};

const FILES = {
  'db.js': "exports.name = 'real';",
  'user.js': "module.exports = require('./db').name;",
};

describe('the entry points', () => {
  for (const [name, compile] of Object.entries(COMPILERS)) {
    it(`serve a TypeScript test that ${name} compiled to CommonJS`, () => {
      const { seen } = require(project({ ...FILES, 'test.js': compile() }).path('test.js'));
      expect(seen).to.deep.equal([true, 'fake', 'fake', 'fake', 'fake', 2, 'function']);
    });
  }

  it('give import the very objects that they give require', async () => {
    const { default: whole, ...named } = await import('glovebox');
    expect(whole).to.equal(SandboxedModule);
    expect(named).to.have.keys('SandboxedModule Sandbox mock presets evaluate compile'.split(' '));
    for (const [name, value] of Object.entries(named)) expect(value).to.equal(whole[name]);
  });

  it('have methods that work when detached, and still resolve from the caller', async () => {
    const folder = project({
      ...FILES,
      'test.js': `
        const { load, loadAsync, require: sandboxed, import: imported, configure, mock } = require('glovebox');
        const { partial, direct } = mock;
        module.exports = async () => {
          const undo = configure({ requires: { './db': direct(partial({ name: 'fake' })) } });
          const pending = [loadAsync('./user'), imported('./user')];
          const seen = [load('./user').exports, sandboxed('./user')];
          undo();
          return [...seen, (await pending[0]).exports, (await pending[1]).default, sandboxed('./user')];
        };`,
    });
    const seen = await require(folder.path('test.js'))();
    expect(seen).to.deep.equal(['fake', 'fake', 'fake', 'fake', 'real']);
  });
});
