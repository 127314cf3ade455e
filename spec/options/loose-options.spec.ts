import original from '@log4js-node/sandboxed-module';
import { expect } from 'chai';
import SandboxedModule, { evaluate } from 'glovebox';
import sinon from 'sinon';
import { project } from '../support/project.js';

describe('what sandboxed-module accepts', () => {
  let folder;
  before(() => {
    folder = project({
      'main.js': `module.exports = ['text', typeof package, typeof given, typeof require('os')].join();`,
      'strict.js': `'use strict'; module.exports = given;`,
      'module.mjs': 'export default given;',
    });
  });

  const replacing = (from, to) => (source) => source.replace(from, to);
  const FORMS = {
    'transformers in an array': () => ({
      sourceTransformers: [replacing('text', 'one'), replacing('one', 'two')],
    }),
    'a transformer that gives a String object': () => ({
      sourceTransformers: { boxed: (source) => new String(source) },
    }),
    'false for the options': () => false,
    'an index for the options': () => 1,
    'false for a record': () => ({
      requires: false,
      globals: 0,
      locals: '',
      sourceTransformers: false,
    }),
    'an empty array for a record': () => ({ globals: [], locals: [], sourceTransformers: [] }),
    'a function for a record': () => ({ globals: Object.assign(() => {}, { given: 1 }) }),
    'a mock that is not enumerable': () => ({
      requires: Object.defineProperty({}, 'os', { value: 1 }),
    }),
    'a local that only strict code reserves': () => ({ locals: { package: 1 } }),
    'a fixed global with its own value': () => ({ globals: { NaN, undefined } }),
  };
  for (const [name, options] of Object.entries<any>(FORMS)) {
    it(`includes ${name}`, () => {
      const file = folder.path('main.js');
      expect(SandboxedModule.require(file, options())).to.equal(original.require(file, options()));
    });
  }

  it('includes a trace to resolve from', () => {
    const trace = [{ getFileName: () => folder.path('helper.js') }];
    expect(SandboxedModule.load('./main', {}, trace).filename).to.equal(
      original.load('./main', {}, trace).filename,
    );
  });

  it('leaves strict code without a local that it could not name', () => {
    const locals = { package: 1, yield: 2, given: 3 };
    expect(SandboxedModule.require(folder.path('strict.js'), { locals })).to.equal(3);
    expect(SandboxedModule.require(folder.path('module.mjs'), { locals }).default).to.equal(3);
    expect(evaluate(`'use strict'; given`, { locals })).to.equal(3);
  });

  it('warns of a lone function for the transformers, which does nothing', () => {
    const warn = sinon.stub(process, 'emitWarning');
    SandboxedModule.require(folder.path('main.js'), { sourceTransformers: (() => '') as any });
    expect(warn.args[0][0]).to.include('"sourceTransformers" is a function');
  });
});
