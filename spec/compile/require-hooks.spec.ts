import { expect } from 'chai';
import { bin, project } from '../support/project.js';
import { TSCONFIG } from '../coverage/subjects.js';

const BODY =
  "module.exports = { dep: require('./dep'), injected: typeof injected, text: String(() => 'MARK') };";
const TYPED = `const n: number = 1;\n${BODY}`;

/** Each hook leaves a sign, once for each time that it compiles the file. */
const HOOKS = {
  pirates: {
    file: 'a.js',
    text: BODY,
    setUp:
      "require('pirates').addHook((code) => code.replace('MARK', 'MARK!'), { matcher: (file) => /a\\.js$/.test(file) });",
    sign: /MARK!['"]/,
  },
  '@babel/register': {
    file: 'a.ts',
    text: TYPED,
    setUp: `
      const StringLiteral = ({ node }) => void (node.value.startsWith('MARK') && (node.value += '!'));
      const plugins = [{ visitor: { StringLiteral } }];
      require('@babel/register')({ extensions: ['.ts'], presets: ['@babel/preset-typescript'], plugins, cache: false });`,
    sign: /MARK!['"]/,
  },
  'ts-node': {
    file: 'a.ts',
    text: TYPED,
    setUp: `
      const compilerOptions = { target: 'es5', ignoreDeprecations: '6.0' };
      require('ts-node').register({ compilerOptions });`,
    sign: /^function/,
  },
  tsx: { file: 'a.ts', text: TYPED, setUp: "require('tsx/cjs');", sign: /"MARK"/ },
  'coffeescript/register': {
    file: 'a.coffee',
    text: "module.exports = { dep: require('./dep'), injected: typeof injected, text: String(-> 'MARK') }",
    setUp: `
      require('coffeescript/register');
      require('pirates').addHook((code) => code.replace("'MARK'", "'MARK!'"), { exts: ['.coffee'] });`,
    sign: /MARK!['"]/,
  },
};

describe('require hooks', () => {
  for (const [name, { file, text, setUp, sign }] of Object.entries(HOOKS)) {
    for (const underNyc of [false, true]) {
      it(`apply once, and the file stays sandboxed: ${name}${underNyc ? ' with nyc' : ''}`, () => {
        const folder = project({
          [file]: text,
          'tsconfig.json': TSCONFIG,
          'dep.js': "module.exports = 'real';",
          'main.js': `
            ${setUp}
            const glovebox = require('glovebox');
            const sinon = require('sinon');
            const options = { requires: { './dep': 'fake' }, globals: { injected: 1 } };
            sinon.stub(require('fs'));
            const inside = ['bridged', 'isolated', 'host'].map((realm) => glovebox.require('./${file}', { ...options, realm }));
            sinon.restore();
            const isCached = require.resolve('./${file}') in require.cache;
            console.log(JSON.stringify({ inside, isCached, plain: require('./${file}') }));`,
        });
        const nyc = [
          bin('nyc'),
          '--silent',
          '--cache=false',
          '-e',
          '.js',
          '-e',
          '.ts',
          '-e',
          '.coffee',
          `--include=${file}`,
          process.execPath,
        ];
        const { inside, isCached, plain } = JSON.parse(
          folder.run([...(underNyc ? nyc : []), 'main.js']),
        );
        expect(plain.text).to.match(sign);
        expect(plain.text.includes('cov_')).to.equal(underNyc);
        expect(inside).to.deep.equal(
          Array(3).fill({ dep: 'fake', injected: 'number', text: plain.text }),
        );
        expect(isCached).to.equal(false);
      });
    }
  }

  describe('of every make', () => {
    let seen;
    before(() => {
      const folder = project('transform/hooks', {
        // An editor would add a final newline.
        'data.list': 'a\nb',
      });
      seen = JSON.parse(folder.run(['main.js']));
    });

    it('may give the exports themselves', () => expect(seen.exports).to.deep.equal(['a', 'b']));
    it('read what custom transformers made of the file', () =>
      expect(seen.edited).to.deep.equal(['a', 'b', '-']));
    it('read the disk again afterwards', () => expect(seen.kept).to.equal('a\nb'));
    it('are chosen by the longest extension', () => expect(seen.own).to.deep.equal([1, 'long']));
    it('skip a file that a custom transformer compiled', () =>
      expect(seen.compiled).to.equal('Own'));
    it('throw their own errors', () => expect(seen.error).to.equal('RangeError: bad'));
    it('run after custom transformers', () => expect(seen.ordered).to.deep.equal(['<ch>', '<ch>']));
    it('for JavaScript leave TypeScript to the built-in compiler', () =>
      expect(seen.typed).to.equal(1));
    it('skip virtual files and imported ES modules', () =>
      expect([seen.virtual, seen.imported]).to.deep.equal(['<>', '<>']));
    it('stop applying once they are removed', () => expect(seen.reverted).to.equal('<>'));
  });

  describe('and TypeScript test files', () => {
    const test = (head: string) => `${head}
      const name: string = glovebox.require('./near.ts').name;
      glovebox.import('./waits.ts').then(({ value }) => console.log(name, value));`;
    const files = {
      'near.ts': "export const name: string = 'wrong';",
      'te st#/near.ts': "export const name: string = 'near';",
      'te st#/waits.ts': "export const value: string = await 'waited';",
      'te st#/test.cts': test("const glovebox = require('glovebox');"),
      'te st#/test.mts': test("import glovebox from 'glovebox';"),
    };

    for (const name of ['te st#/test.cts', 'te st#/test.mts']) {
      it(`resolve ids from ${name} under tsx`, () => {
        expect(project(files).run(['--import', 'tsx', name])).to.equal('near waited\n');
      });

      it(`resolve ids from ${name} under Node's type stripping`, function () {
        if (!(process.features as any).typescript) this.skip();
        expect(project(files).run([name])).to.equal('near waited\n');
      });
    }
  });

  it('are not needed for the compilers to load while fs, path and process.cwd are stubbed', () => {
    const folder = project('transform/stubbed-host');
    expect(folder.run(['main.js'])).to.equal('1 2\n');
  });
});
