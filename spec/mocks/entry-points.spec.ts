import * as babel from '@babel/core';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import SandboxedModule from 'glovebox';
import { fixtureFiles, project } from '../support/project.js';

const TEST = fixtureFiles('decide/mocks/entry-points')['test.ts'];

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

describe('the entry points', () => {
  for (const [name, compile] of Object.entries(COMPILERS)) {
    it(`serve a TypeScript test that ${name} compiled to CommonJS`, () => {
      const { seen } = require(
        project('decide/mocks/entry-points', { 'test.js': compile() }).path('test.js'),
      );
      expect(seen).to.deep.equal([true, 'fake', 'fake', 'fake', 'fake', 2, 'function']);
    });
  }

  it('give import the very objects that they give require', async () => {
    const { default: whole, ...named } = await import('glovebox');
    expect(whole).to.equal(SandboxedModule);
    expect(named).to.include.keys(
      'SandboxedModule Sandbox mock presets evaluate compile load'.split(' '),
    );
    expect(named).to.have.keys(Object.keys(SandboxedModule));
    for (const [name, value] of Object.entries(named)) expect(value).to.equal(whole[name]);
  });

  it('have methods that work when detached, and still resolve from the caller', async () => {
    const folder = project('decide/mocks/entry-points');
    const seen = await require(folder.path('detached.js'))();
    expect(seen).to.deep.equal(['fake', 'fake', 'fake', 'fake', 'real']);
  });
});
