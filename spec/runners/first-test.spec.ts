/** What a new user tries first passes with `inject` and no option, in each format and runner. */
import { expect } from 'chai';
import ts from 'typescript';
import { bin, fixtureFiles, project } from '../support/project.js';

const APP: Record<string, string> = fixtureFiles('inject/app');
const COUNT = 5;

const withExtension = (text: string, extension: string) =>
  text.replace(/(?<=['"]\.\/\w+)\.ts(?=['"])/g, extension);

const mapped = (change: (name: string, text: string) => string[]) =>
  Object.fromEntries(Object.entries(APP).map(([name, text]) => change(name, text)));

const typeScript = (extension: string) =>
  mapped((name, text) => [name, withExtension(text, extension)]);

const javaScript = (module: ts.ModuleKind) =>
  mapped((name, text) => [
    name.replace(/ts$/, 'js'),
    withExtension(
      ts.transpile(text, { module, target: ts.ScriptTarget.ES2022, esModuleInterop: true }),
      '.js',
    ),
  ]);

const MODULE = { 'package.json': { type: 'module' } };
const COMMONJS = () => javaScript(ts.ModuleKind.CommonJS);
const ESM = () => ({ ...javaScript(ts.ModuleKind.ESNext), ...MODULE });

describe('a first test with inject', () => {
  describe('passes under mocha', () => {
    const TSX = ['--import', 'tsx'];
    const strips = (process.features as any).typescript;
    const CASES: [string, () => object, string[]][] = [
      ['in CommonJS', COMMONJS, []],
      ['in ES modules', ESM, []],
      ['with tsx, in CommonJS', COMMONJS, TSX],
      ['with tsx, in ES modules', ESM, TSX],
      ['with tsx, in TypeScript that is compiled to CommonJS', () => typeScript(''), TSX],
      ['with tsx, in TypeScript of type module', () => ({ ...typeScript('.js'), ...MODULE }), TSX],
      ["with Node's type stripping", () => strips && { ...APP, ...MODULE }, []],
      ["with Node's type stripping, in a package with no type", () => strips && APP, []],
      [
        'with ts-node, decorators and their metadata',
        () => ({ ...typeScript(''), ...fixtureFiles('inject/decorators') }),
        ['--require', 'ts-node/register/transpile-only'],
      ],
    ];
    it("as it does under Node's own runner, where tsx leaves the test an ES module", () => {
      const files = { ...typeScript('.js'), ...MODULE };
      files['app.test.ts'] = `import { it } from 'node:test';\n${files['app.test.ts']}`;
      expect(project(files).run([...TSX, '--test-reporter=tap', 'app.test.ts'])).to.include(
        `# pass ${COUNT}`,
      );
    });

    for (const [title, make, flags] of CASES) {
      it(title, function () {
        const files = make();
        if (!files) this.skip();
        const test = Object.keys(files).find((name) => name.includes('.test.'))!;
        const options = '{ "module": "commonjs", "target": "es2022", "ignoreDeprecations": "6.0" }';
        const output = project(files as any).run([...flags, bin('mocha'), test], {
          TS_NODE_COMPILER_OPTIONS: options,
        });
        expect(output).to.include(`${COUNT} passing`);
      });
    }
  });

  describe('passes under jest', () => {
    const plugins = [require.resolve('@babel/plugin-transform-modules-commonjs')];
    const presets = [require.resolve('@babel/preset-typescript')];
    const babel = { 'babel.config.json': { presets, plugins } };
    const CASES: [string, () => object, string[]][] = [
      ['in CommonJS', COMMONJS, []],
      [
        'in ES modules that Babel compiles',
        () => ({ ...javaScript(ts.ModuleKind.ESNext), ...babel }),
        [],
      ],
      ['in native ES modules', ESM, ['--experimental-vm-modules']],
      ['in TypeScript', () => ({ ...typeScript(''), ...babel }), []],
    ];
    for (const [title, make, flags] of CASES) {
      it(title, () => {
        const folder = project(make() as any);
        // In a checkout, the build is not in node_modules.
        const transformIgnorePatterns = ['/node_modules/', '/dist/'];
        const config = JSON.stringify({
          transformIgnorePatterns,
          cacheDirectory: folder.path('.cache'),
        });
        const { stderr } = folder.node([...flags, bin('jest'), '--config', config]);
        expect(stderr, stderr).to.match(new RegExp(`Tests: +${COUNT} passed, ${COUNT} total`));
      });
    }
  });

  it('shares packages under vitest', () => {
    const folder = project('inject/vitest', { ...APP, ...MODULE });
    const output = folder.run([bin('vitest'), 'run', 'packages.test.js'], { NO_COLOR: '1' });
    expect(output).to.match(/Tests +2 passed \(2\)/);
  });
});
