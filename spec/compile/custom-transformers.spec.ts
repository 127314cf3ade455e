import { expect } from 'chai';
import SandboxedModule, { Sandbox } from 'glovebox';
import sinon from 'sinon';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';

/** A transformer that adds its letter to the text between the angle brackets. */
const adding = (letter: string) => (source: string) => source.replace('>', `${letter}>`);

describe('custom source transformers', () => {
  let folder;
  let undo: (() => void) | undefined;
  const load = (options, name = 'outer.js') => SandboxedModule.require(folder.path(name), options);

  before(() => {
    folder = project({
      'outer.js': "module.exports = { outer: '<>', inner: require('./inner.js') };",
      'inner.js': "module.exports = '<>';",
      'module.mjs': "export default '<>';",
      'typed.ts': 'const n: number = 1;\nmodule.exports = n;',
      'data.json': '"<>"',
      'note.txt': 'two\nlines',
      'reader.mjs': "export { default } from './note.txt';",
    });
  });
  afterEach(() => undo?.());

  it('get the source and the file name, also as this.filename', () => {
    const spy = sinon.spy((source) => source);
    load({ sourceTransformers: { spy } }, 'inner.js');
    expect(spy.args).to.deep.equal([["module.exports = '<>';", folder.path('inner.js')]]);
    expect(spy.thisValues[0].filename).to.equal(folder.path('inner.js'));
  });

  it('run in order: configured, then per call', () => {
    undo = SandboxedModule.configure({ sourceTransformers: { b: adding('b'), a: adding('a') } });
    const sourceTransformers = { d: adding('d'), c: adding('c') };
    expect(load({ sourceTransformers })).to.deep.equal({ outer: '<badc>', inner: '<badc>' });
  });

  it('run after the built-in ones', () => {
    const spy = sinon.spy((source) => source);
    load({ sourceTransformers: { spy } }, 'typed.ts');
    expect(spy.args[0][0]).to.include('const n = 1');
  });

  it('take the place of an earlier one with the same name', () => {
    undo = SandboxedModule.configure({ sourceTransformers: { a: adding('a'), b: adding('b') } });
    expect(load({ sourceTransformers: { c: adding('c'), a: adding('A') } }).outer).to.equal(
      '<Abc>',
    );
  });

  it('take the place of a built-in one', () => {
    const typescript = (source) => source.replace(': number = 1', ' = 2');
    expect(load({ sourceTransformers: { typescript } }, 'typed.ts')).to.equal(2);
  });

  it('are turned off by false', () => {
    undo = SandboxedModule.configure({ sourceTransformers: { a: adding('a'), b: adding('b') } });
    expect(load({ sourceTransformers: { a: false } }).inner).to.equal('<b>');
    const error = thrownBy(() => load({ sourceTransformers: { typescript: false } }, 'typed.ts'));
    expect(error.name).to.equal('SyntaxError');
  });

  it('may return { code, map }', () => {
    for (const map of [
      undefined,
      null,
      { mappings: 'AAAA' },
      '{"mappings":"AAAA"}',
      { toJSON: () => ({ mappings: '' }) },
    ]) {
      const a = (source) => ({ code: adding('a')(source), map });
      expect(load({ sourceTransformers: { a } }).outer).to.equal('<a>');
    }
  });

  it('run at every load, and leave no trace on a load without them', () => {
    let count = 0;
    const sourceTransformers = { impure: (source) => adding(`${count++ % 10}`)(source) };
    const results = Array.from({ length: 20 }, () => load({ sourceTransformers }, 'inner.js'));
    expect(results).to.deep.equal(results.map((_, index) => `<${index % 10}>`));
    expect(load({}, 'inner.js')).to.equal('<>');
  });

  it('apply to ES modules and to evaluated code, but not to JSON', async () => {
    const options = { sourceTransformers: { a: adding('a') } };
    expect((await SandboxedModule.import(folder.path('module.mjs'), options)).default).to.equal(
      '<a>',
    );
    expect(new Sandbox(options).evaluate("'<>'")).to.equal('<a>');
    expect(load(options, 'data.json')).to.equal('<>');
  });

  it('can make a module of any kind of file', async () => {
    const text = (source, filename) =>
      filename.endsWith('.txt') ? `module.exports = ${JSON.stringify(source)}` : source;
    const options = { sourceTransformers: { text } };
    expect(load(options, 'note.txt')).to.equal('two\nlines');
    expect((await SandboxedModule.import(folder.path('reader.mjs'), options)).default).to.equal(
      'two\nlines',
    );
  });

  it('skip nested modules with sourceTransformersSingleOnly, unless they are configured', () => {
    undo = SandboxedModule.configure({ sourceTransformers: { a: adding('a') } });
    const options = { sourceTransformers: { b: adding('b') }, sourceTransformersSingleOnly: true };
    expect(load(options)).to.deep.equal({ outer: '<ab>', inner: '<a>' });
  });

  it('never reach what singleOnly leaves outside', () => {
    undo = SandboxedModule.configure({ sourceTransformers: { a: adding('a') } });
    const options = { sourceTransformers: { b: adding('b') }, singleOnly: true };
    expect(load(options)).to.deep.equal({ outer: '<ab>', inner: '<>' });
  });

  it('are listed on the instance, where the built-in ones can be called', () => {
    const a = adding('a');
    const { sourceTransformers } = SandboxedModule.load(folder.path('inner.js'), {
      sourceTransformers: { a },
    });
    expect(Object.entries(sourceTransformers).at(-1)).to.deep.equal(['a', a]);
    const filename = folder.path('any.coffee');
    expect(sourceTransformers.coffee.call({ filename }, 'f = -> 1', filename)).to.include(
      'function',
    );
  });

  describe('that fail', () => {
    const cause = new Error('no good');
    const FAULTS: [string, () => unknown, string][] = [
      [
        'throws',
        () => {
          throw cause;
        },
        'no good',
      ],
      [
        'throws a string',
        () => {
          throw 'text';
        },
        "'text'",
      ],
      ['returns nothing', () => {}, 'it returned undefined'],
      ['returns null', () => null, 'it returned null'],
      ['returns no code', () => ({ code: 1 }), 'it returned { code: 1 }'],
      ['is async', () => Promise.reject(cause), 'it returned a promise'],
      ['returns a map that is none', () => ({ code: '', map: {} }), 'no source map'],
      ['returns a map that is no JSON', () => ({ code: '', map: '{' }), 'no source map'],
    ];
    for (const [what, broken, words] of FAULTS) {
      it(`name the file and the one that ${what}`, () => {
        const error = thrownBy(() => load({ sourceTransformers: { broken } }));
        expect(error.code).to.equal('ERR_GLOVEBOX_TRANSFORM');
        expect(error.message)
          .to.include('"broken"')
          .and.include(folder.path('outer.js'))
          .and.include(words);
        expect(load({}).outer).to.equal('<>');
      });
    }

    it('keep what was thrown as the cause', () => {
      expect(thrownBy(() => load({ sourceTransformers: { a: FAULTS[0][1] } })).cause).to.equal(
        cause,
      );
    });
  });
});
