/** A test that passes on the real package keeps passing once its modules are ESM or TypeScript. */
import { expect } from 'chai';
import { bin, fixtureFiles, project } from '../../support/project.js';

const { 'test.cjs': CJS_TEST, 'test.mjs': ESM_TEST } = fixtureFiles('api/subpaths/formats');

function lib(format: string, change = (name: string, text: string) => [name, text]) {
  const files = Object.entries(fixtureFiles(`api/subpaths/formats/${format}`));
  return Object.fromEntries(files.map(([name, text]) => change(`lib/${name}`, text)));
}

const MODULE = { 'lib/package.json': { type: 'module' } };
const TS_NODE = {
  'tsconfig.json': { compilerOptions: { module: 'node16', target: 'es2022', rootDir: '.' } },
};
const COMMONJS = lib('commonjs');
const ESM = { ...lib('module'), ...MODULE };
// No Node can run an enum by erasing types.
const TYPESCRIPT = lib('module', (name, text) => [
  name.replace(/js$/, 'ts'),
  `${text}enum Kind {}`,
]);

const TYPED: [string, object, string[]][] = [
  ['TypeScript', TYPESCRIPT, []],
  ['TypeScript of type module', { ...TYPESCRIPT, ...MODULE }, []],
  [
    'TypeScript, under ts-node',
    { ...TYPESCRIPT, ...TS_NODE },
    ['-r', 'ts-node/register/transpile-only'],
  ],
  ['TypeScript, under tsx', TYPESCRIPT, ['--import', 'tsx']],
  ['TypeScript of type module, under tsx', { ...TYPESCRIPT, ...MODULE }, ['--import', 'tsx']],
];

const SUITES = [
  {
    title: 'proxyquire and rewire',
    test: { 'test.cjs': CJS_TEST },
    original: COMMONJS,
    cases: [['CommonJS', COMMONJS, []], ['ES modules', ESM, []], ...TYPED] as typeof TYPED,
  },
  {
    title: 'esmock',
    test: { 'test.mjs': ESM_TEST },
    original: ESM,
    cases: [['ES modules', ESM, []], ...TYPED] as typeof TYPED,
  },
];

for (const { title, test, original, cases } of SUITES) {
  describe(`a test for ${title}`, () => {
    const printed = (files: object, flags: string[]) =>
      JSON.parse(project({ ...files, ...test }).run([...flags, ...Object.keys(test)]));
    let expected: unknown;
    before(() => void (expected = printed(original, [])));

    for (const [format, files, flags] of cases) {
      it(`gets the same from ${format}`, () => {
        expect(printed(files, [...flags, '--import', 'glovebox/register'])).to.eql(expected);
      });
    }
  });
}

describe('the stand-ins', () => {
  const RUNNERS = fixtureFiles('api/subpaths/runners');

  it('work under jest, through moduleNameMapper', () => {
    const folder = project({ ...COMMONJS, 'a.test.js': RUNNERS['jest.test.js'] });
    const jest = {
      moduleNameMapper: { '^(proxyquire|rewire)$': 'glovebox/$1' },
      transform: {},
      cacheDirectory: folder.path('.cache'),
    };
    const { stderr } = folder.write({ 'package.json': { jest } }).node([bin('jest')]);
    expect(stderr).to.match(/Tests: +2 passed, 2 total/);
  });

  it('work under vitest', () => {
    const folder = project({
      ...ESM,
      'a.test.js': RUNNERS['vitest.test.js'],
      // Vitest would compile the build too, because in a checkout it is not in node_modules.
      'vitest.config.mjs': 'export default { test: { server: { deps: { external: [/dist/] } } } };',
    });
    expect(folder.run([bin('vitest'), 'run'], { NO_COLOR: '1' })).to.match(/Tests +2 passed \(2\)/);
  });
});
