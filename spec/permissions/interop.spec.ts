import { transformSync } from '@swc/core';
import { expect } from 'chai';
import * as esbuild from 'esbuild';
import SandboxedModule, { presets } from 'glovebox';
import ts from 'typescript';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { contentsOf, expectDenial, SETUPS } from './support.js';

const tsc = (options) => (source: string) =>
  ts.transpileModule(source, {
    compilerOptions: { module: ts.ModuleKind.CommonJS, esModuleInterop: true, ...options },
  }).outputText;

/** Each writes a helper that copies what was required. */
const COMPILERS = {
  tsc: tsc({}),
  esbuild: (source: string) => esbuild.transformSync(source, { format: 'cjs' }).code,
  swc: (source: string) =>
    transformSync(source, { swcrc: false, module: { type: 'commonjs' }, jsc: { target: 'es2022' } })
      .code,
};

const SOURCE = `
  import * as fs from 'fs';
  import whole from 'fs';
  export const read = (file) => fs.readFileSync(file, 'utf8') + whole.readFileSync(file, 'utf8');
  export const write = (file) => fs.writeFileSync(file, 'changed');
  export const writeWhole = (file) => whole.writeFileSync(file, 'changed');
  export const writeLater = (file) => fs.promises.writeFile(file, 'changed');`;

const LISTS = [['fs.readFileSync'], ['fs', '!fs.writeFileSync', '!fs.writeFile']];

describe('copies of a guarded builtin', () => {
  let folder, target;
  beforeEach(() => {
    folder = project({ 'data/target.txt': 'original', 'node_modules/left/index.js': '' });
    target = folder.path('data/target.txt');
  });
  afterEach(() =>
    expect(contentsOf(folder.path('data'))).to.deep.equal({ 'target.txt': 'original' }),
  );

  const loader = (code: string) => {
    folder.write({ 'subject.js': code });
    return (permissions, options = {}) =>
      SandboxedModule.require(folder.path('subject.js'), { ...options, permissions });
  };

  for (const [name, compile] of Object.entries(COMPILERS)) {
    it(`keep allowed members and denials alike: ${name}`, () => {
      const load = loader(compile(SOURCE));
      for (const { options } of SETUPS) {
        for (const builtins of LISTS) {
          for (const onDenied of ['throw', 'defer']) {
            const { read, write, writeWhole, writeLater } = load({ builtins, onDenied }, options);
            expect(read(target)).to.equal('originaloriginal');
            for (const attempt of [write, writeWhole, writeLater]) {
              expectDenial(
                thrownBy(() => attempt(target)),
                'subject.js asked for fs',
              );
            }
          }
        }
      }
    });

    it(`defer a denied builtin or package: ${name}`, () => {
      const load = loader(
        compile(`import * as os from 'os'; import * as all from 'left'; import left from 'left';
          export const uses = [() => os.arch(), () => all.member(), () => left()];`),
      );
      const { uses } = load({ packages: [], onDenied: 'defer' });
      expect(uses).to.have.length(3);
      for (const use of uses) expectDenial(thrownBy(use));
    });
  }

  for (const compile of [COMPILERS.tsc, COMPILERS.esbuild]) {
    it('keep the denial of a constant', () => {
      const load = loader(compile(`import * as os from 'os'; export const use = () => os.EOL;`));
      expectDenial(thrownBy(load({ builtins: ['os.arch'] }).use), 'os.EOL');
    });
  }

  for (const copy of [
    `{ ...fs }`,
    `Object.assign({}, fs)`,
    `Object.create(fs)`,
    `Object.fromEntries(Object.keys(fs).map((key) => [key, fs[key]]))`,
    `Object.defineProperties({}, Object.getOwnPropertyDescriptors(fs))`,
  ]) {
    it(`work as ${copy}`, () => {
      const load = loader(`const fs = require('fs'); module.exports = ${copy};`);
      for (const builtins of LISTS) {
        const fs = load({ builtins });
        expect(fs.readFileSync(target, 'utf8')).to.equal('original');
        expectDenial(thrownBy(() => fs.writeFileSync(target, 'changed')));
      }
    });
  }

  for (const onDenied of ['throw', 'defer']) {
    it(`work in graceful-fs: ${onDenied}`, async () => {
      const builtins = [
        '*',
        ...['writeFile', 'writeFileSync', 'rename'].map((key) => `!fs.${key}`),
      ];
      // It patches `process` and `fs`, which `contain` keeps from this process.
      const fs = loader(`module.exports = require('graceful-fs');`)(
        { ...presets.offline, builtins, onDenied },
        { contain: true },
      );
      const text = await new Promise((resolve) =>
        fs.readFile(target, 'utf8', (_, t) => resolve(t)),
      );
      expect(text).to.equal('original');
      expectDenial(thrownBy(() => fs.writeFile(target, 'changed', () => {})));
      expectDenial(thrownBy(() => fs.writeFileSync(target, 'changed')));
      expectDenial(thrownBy(() => fs.rename(target, `${target}.moved`, () => {})));
    });
  }
});
