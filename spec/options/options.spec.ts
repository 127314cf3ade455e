import { expect } from 'chai';
import SandboxedModule, { Sandbox } from 'glovebox';
import sinon from 'sinon';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';

const FILES = {
  'main.js': `module.exports = [require('./dep'), typeof a === 'undefined' ? 0 : a, globalThis.g, globalThis.h].join();`,
  'dep.js': `module.exports = typeof a === 'undefined' ? 'real' : 'real' + a;`,
};

describe('options', () => {
  let load;
  beforeEach(() => {
    const file = project(FILES).path('main.js');
    load = (options?) => SandboxedModule.require(file, options);
  });

  describe('that are configured', () => {
    const undos: (() => void)[] = [];
    const configure = (options) => undos[undos.push(SandboxedModule.configure(options)) - 1];
    afterEach(() => undos.splice(0).forEach((undo) => undo()));

    it('give way to per-call ones, name by name', () => {
      configure({ globals: { g: 1, h: 2 }, requires: { './dep': 'configured' } });
      expect(load()).to.equal('configured,0,1,2');
      expect(load({ globals: { h: 3 }, requires: { './dep.js': 'own' } })).to.equal('own,0,1,3');
    });

    it('have locals for every module, where per-call ones reach only the first', () => {
      configure({ locals: { a: 1 } });
      expect(load({ locals: { a: 2 } })).to.equal('real1,2,,');
    });

    it('let a nested module declare the name of a configured local', () => {
      configure({ locals: { a: 1 } });
      const folder = project({ ...FILES, 'dep.js': 'const a = 5; module.exports = a;' });
      expect(SandboxedModule.require(folder.path('main.js'))).to.equal('5,1,,');
    });

    it('are replaced key by key, and undone in any order', () => {
      const undoFirst = configure({ globals: { g: 1 }, locals: { a: 1 } });
      const undoSecond = configure({ globals: { h: 2 } });
      expect(load()).to.equal('real1,1,,2');
      undoFirst();
      undoFirst();
      expect(load()).to.equal('real,0,,2');
      undoSecond();
      expect(load()).to.equal('real,0,,');
    });

    it('are taken back by undefined', () => {
      configure({ globals: { g: 1 } });
      configure({ globals: undefined });
      expect(load()).to.equal('real,0,,');
    });

    it('stay as they were after a call that is refused', () => {
      configure({ globals: { g: 1 } });
      expect(thrownBy(() => configure({ globals: { g: 2 }, realm: 'other' })).code).to.equal(
        'ERR_GLOVEBOX_OPTION',
      );
      expect(load()).to.equal('real,0,1,');
    });

    it("leave the caller's objects unchanged", () => {
      const frozen = (value) => Object.freeze(value);
      configure(frozen({ requires: frozen({ os: 1 }), globals: frozen({ g: 1 }) }));
      const options = frozen({
        requires: frozen({ './dep': 'own' }),
        globals: frozen({ h: 2 }),
        singleOnly: true,
      });
      expect(load(options)).to.equal('own,0,1,2');
    });
  });

  it('may be null or undefined, as a whole or one by one', () => {
    for (const options of [null, undefined, { requires: null, globals: undefined }]) {
      expect(load(options)).to.equal('real,0,,');
    }
  });

  const WRONG = {
    requires: [],
    globals: 'text',
    locals: new Map(),
    ignoreMissing: 'yes',
    singleOnly: 1,
    sourceTransformersSingleOnly: 0,
    sourceTransformers: { mine: true },
    realm: 'other',
    external: 'pkg',
    from: 7,
    files: { 'a.js': 1 },
    fileSystem: {},
    internals: {},
    contain: 'no',
    permissions: true,
    timeout: -1,
  };
  for (const [name, value] of Object.entries(WRONG)) {
    it(`are refused by name when "${name}" has the wrong type`, () => {
      const error = thrownBy(() => load({ [name]: value }));
      expect(error).to.be.an.instanceOf(TypeError).and.include({ code: 'ERR_GLOVEBOX_OPTION' });
      expect(error.message).to.include(`"${name}`).and.include('must be');
    });
  }

  it('are refused when they are no object', () => {
    expect(thrownBy(() => load('text')).code).to.equal('ERR_GLOVEBOX_OPTION');
  });

  for (const name of [
    'a-b',
    '1a',
    'class',
    '',
    'a, b',
    'a) {} (function (',
    'a = process.exit(1)',
  ]) {
    it(`are refused when a local is named ${JSON.stringify(name)}`, () => {
      const { code, message } = thrownBy(() => load({ locals: { [name]: 1 } }));
      expect(code).to.equal('ERR_GLOVEBOX_OPTION');
      expect(message).to.include(`'${name}'`).and.include('identifier');
    });
  }

  it('take any identifier as a local, and any text as a global', () => {
    const file = project({
      'main.js': `module.exports = größe + $ + _0 + globalThis['a-b'];`,
    }).path('main.js');
    expect(
      SandboxedModule.require(file, {
        locals: { größe: 1, $: 2, _0: 3 },
        globals: { 'a-b': 4 },
      }),
    ).to.equal(10);
  });

  it('are refused when a global cannot be set', () => {
    expect(thrownBy(() => load({ globals: { undefined: 1 } })).message).to.include("'undefined'");
  });

  it('warn once of an unknown name with the nearest valid one, where Sandbox throws', () => {
    const warn = sinon.stub(process, 'emitWarning');
    for (let i = 0; i < 2; i++) expect(load({ gloabls: {} })).to.equal('real,0,,');
    expect(warn.args.map(([message]) => message)).to.deep.equal([
      `Unknown option "gloabls". Did you mean 'globals'?`,
    ]);
    expect(thrownBy(() => new Sandbox({ gloabls: {} } as any)).message).to.include("'globals'");
  });

  it('refuse an unknown built-in transformer', () => {
    const error = thrownBy(() => SandboxedModule.registerBuiltInSourceTransformer('cofee' as any));
    expect(error.message).to.include("Did you mean 'coffee'?");
  });
});
