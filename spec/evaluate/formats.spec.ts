import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import sinon from 'sinon';
import { compile, evaluate, Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project, REALMS } from '../support/project.js';

for (const realm of REALMS) {
  describe(`evaluate (${realm})`, () => {
    let sandbox: Sandbox;
    beforeEach(() => (sandbox = new Sandbox({ realm })));
    afterEach(() => sandbox.dispose());

    it('runs code that mentions "module" once', () => {
      const count = sinon.stub().returns(7);
      expect(
        sandbox.evaluate('/* module */ typeof module, count()', { locals: { count } }),
      ).to.equal(7);
      expect(count.callCount).to.equal(1);
    });

    it('gives the exports if the code set any, whatever they are', async () => {
      for (const value of [false, 0, '', null, undefined]) {
        expect(sandbox.evaluate('module.exports = value; 1', { locals: { value } })).to.equal(
          value,
        );
      }
      expect(sandbox.evaluate('exports.a = 1; 2')).to.deep.equal({ a: 1 });
      expect(sandbox.evaluate('module.exports = {}; 2')).to.deep.equal({});
      expect(sandbox.evaluate('exports.a')).to.equal(undefined);
      expect(await sandbox.evaluateAsync('exports.b = await 2; 3')).to.deep.equal({ b: 2 });
    });

    it('runs ES module text, with or without a name for it', async () => {
      expect(
        sandbox.evaluate('import { sep } from "node:path"; export { sep }').sep,
      ).to.have.length(1);
      expect(sandbox.evaluate('import { posix } from "node:path"; posix.sep')).to.equal('/');
      expect(sandbox.evaluate('typeof require', { filename: 'a.mjs' })).to.equal('undefined');
      expect((await sandbox.evaluateAsync('export default await 4')).default).to.equal(4);
      const error = thrownBy(() => sandbox.evaluate('export default await 4'));
      expect(error.code).to.equal('ERR_REQUIRE_ASYNC_MODULE');
    });

    it('picks the language by the file name', async () => {
      const run = (code, filename) => sandbox.evaluate(code, { filename });
      expect(run('\uFEFF{ "a": [1] }', 'a.json')).to.deep.equal({ a: [1] });
      expect(run("{ a: 0x10, /* b */ c: 'd', }", 'a.json5')).to.deep.equal({ a: 16, c: 'd' });
      expect(run('enum Size { Big = 3 }; const n: number = Size.Big; n', 'a.ts')).to.equal(3);
      expect(run('interface Shape {}\nn + Size.Big as number', 'a.ts')).to.equal(6);
      expect(run('export const m: number = n', 'a.ts').m).to.equal(3);
      expect(run('twice = (x) -> x * 2\ntwice n', 'a.coffee')).to.equal(6);
      expect(run('twice(5)', 'a.js')).to.equal(10);
      const later = (code, filename) => sandbox.evaluateAsync(code, { filename });
      expect(await later('const p: number = await 8; p', 'a.ts')).to.equal(8);
      expect(await later('await twice p', 'a.coffee')).to.equal(16);
      expect(await later('[1]', 'a.json')).to.deep.equal([1]);
    });

    it('names the file and the place of an error in JSON and JSON5', () => {
      for (const filename of ['data.json', 'data.json5']) {
        const error = thrownBy(() => sandbox.evaluate('{\n  "a": 1,\n  "b": ?\n}', { filename }));
        expect(error.name).to.equal('SyntaxError');
        expect(error.message).to.contain(`${filename}:3:8`);
      }
    });

    it('takes locals and "this" for one evaluation', () => {
      const options = { locals: { n: 2, require: () => 'fake' }, this: { m: 3 } };
      expect(sandbox.evaluate('require("x") + n * this.m', options)).to.equal('fake6');
      expect(sandbox.evaluate('typeof n + typeof this.m')).to.equal('undefinedundefined');
    });

    it('resolves from the file name, and else from the calling file', async () => {
      const folder = project({ 'lib/near.js': 'module.exports = __filename' });
      const filename = folder.path('lib/virtual.js');
      const near = folder.path('lib/near.js');
      expect(sandbox.evaluate('require("./near")', { filename })).to.equal(near);
      const url = { filename: pathToFileURL(filename) };
      expect(await sandbox.evaluateAsync('(await import("./near.js")).default', url)).to.equal(
        near,
      );
      expect(sandbox.evaluate('import.meta.filename', url)).to.equal(filename);
      expect(sandbox.evaluate('__dirname')).to.equal(__dirname);
    });

    it('neither reads nor replaces a real file of the same name', async () => {
      const folder = project({
        'real.js': 'module.exports = "disk"',
        'real.mjs': 'export default "disk"',
        'real.ts': 'module.exports = "disk" as string',
      });
      for (const filename of [folder.path('real.js'), folder.path('real.ts')]) {
        expect(sandbox.evaluate('module.exports = "text"', { filename })).to.equal('text');
        expect(sandbox.require(filename)).to.equal('disk');
        expect(sandbox.evaluate('"text " + require(__filename)', { filename })).to.equal(
          'text disk',
        );
        expect(new Sandbox({ realm }).require(filename)).to.equal('disk');
      }
      const filename = folder.path('real.mjs');
      const code = 'import real from "./real.mjs"; export default "text " + real';
      expect(sandbox.evaluate(code, { filename }).default).to.equal('text disk');
      expect((await sandbox.import(filename)).default).to.equal('disk');
    });

    it('refuses what is no code and no option', async () => {
      expect(thrownBy(() => sandbox.evaluate(5 as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
      expect((await rejectionOf(sandbox.evaluateAsync(null as any))).code).to.equal(
        'ERR_INVALID_ARG_TYPE',
      );
      for (const options of [{ fileName: 'a.js' }, { filename: 5 }, { locals: { 'a-b': 1 } }]) {
        expect(thrownBy(() => sandbox.evaluate('1', options as any)).code).to.equal(
          'ERR_GLOVEBOX_OPTION',
        );
      }
    });
  });

  describe(`one-shot evaluate and compile (${realm})`, () => {
    it('takes the options of a sandbox and of an evaluation together', () => {
      const options = {
        realm,
        globals: { a: 1 },
        locals: { b: 2 },
        this: { c: 3 },
        requires: { os: 4 },
        filename: 'sum.ts',
      };
      expect(evaluate('var sum: number = a + b + this.c + require("os"); sum', options)).to.equal(
        10,
      );
      expect(evaluate('typeof sum', { realm })).to.equal('undefined');
      expect(evaluate('__dirname', { realm })).to.equal(__dirname);
    });

    it('reruns one script in any number of sandboxes, each with its own state', () => {
      const script = compile(
        'var runs = (runs ?? 0) + step; const last = runs; function get() { return last } runs',
      );
      const [a, b] = [1, 10].map((step) => new Sandbox({ realm, globals: { step } }));
      expect([a, b, a, b, a].map((box) => script.run(box))).to.deep.equal([1, 10, 2, 20, 3]);
      expect(a.evaluate('[last, get()].join()')).to.equal('3,3');
    });

    it('gives each run its own locals, exports and data', () => {
      using sandbox = new Sandbox({ realm });
      const script = compile(
        'exports.seen = [typeof n === "undefined" ? "none" : n, exports.seen]',
      );
      const seen = [{ n: 1 }, { n: 2 }, undefined].map((locals) =>
        script.run(sandbox, { locals }).seen.join(),
      );
      expect(seen).to.deep.equal(['1,', '2,', 'none,']);
      for (const data of [compile('{}', { filename: 'a.json' }), compile('export const a = 1')]) {
        expect(data.run(sandbox)).not.to.equal(data.run(sandbox));
      }
    });

    it('sees a constant that has come to hide a global since the last run', () => {
      using sandbox = new Sandbox({ realm, globals: { n: 1 } });
      const script = compile('n');
      expect(script.run(sandbox)).to.equal(1);
      sandbox.evaluate('const n = 2');
      expect(script.run(sandbox)).to.equal(2);
    });
  });
}

describe('compile', () => {
  it('throws a syntax error at once, and runs nothing', () => {
    expect(thrownBy(() => compile('1 +')).name).to.equal('SyntaxError');
    expect(thrownBy(() => compile('{', { filename: 'a.json' })).name).to.equal('SyntaxError');
    const script = compile('throw new RangeError()');
    expect(thrownBy(() => script.run(new Sandbox())).name).to.equal('RangeError');
  });

  it('needs a sandbox to run in', () => {
    expect(thrownBy(() => compile('1').run({} as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
  });
});

describe('evaluated TypeScript', () => {
  it('may have both a top-level return and a top-level await', async () => {
    using sandbox = new Sandbox();
    const code = 'const n: number = await 3;\nif (n > 5) return 0;\nreturn n + await 1; // sum';
    expect(await sandbox.evaluateAsync(code, { filename: 'sum.ts' })).to.equal(4);
    expect(sandbox.evaluate('n')).to.equal(3);
  });
});

describe('a one-shot evaluation that throws', () => {
  it('leaves no listener behind', () => {
    thrownBy(() => evaluate('process.on("left", () => {}); throw new Error()'));
    expect(process.listenerCount('left')).to.equal(0);
  });
});
