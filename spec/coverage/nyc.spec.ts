import { expect } from 'chai';
import { project } from '../support/project.js';
import {
  casesOf,
  countsOf,
  linesOf,
  reportOf,
  SANDBOXED,
  subjectFiles,
  SUBJECTS,
  TSCONFIG,
  WAYS,
} from './subjects.js';

const EXTENSIONS = ['.js', '.mjs', '.ts', '.cts', '.mts', '.coffee'].map(
  (ext) => `--extension=${ext}`,
);

/** What survives a source map: nyc loses the ends of spans and the absent `else` through any. */
const outlineOf = (record) => ({
  lines: linesOf(record),
  functions: Object.values(record.f),
  branches: Object.values<number[]>(record.b).map(([first]) => first),
});

describe('coverage under nyc', () => {
  const HOOKS = [
    ['ts-node', 'ts', ['-r', 'ts-node/register']],
    ['tsx', 'ts', ['--import', 'tsx']],
    ['coffeescript/register', 'coffee', ['-r', 'coffeescript/register']],
    ['@babel/register', 'cts', ['-r', './babel.js']],
  ] as const;

  for (const [name, ext, args] of HOOKS) {
    it(`counts as a plain load does under ${name}`, () => {
      const folder = project({
        ...subjectFiles(
          casesOf([ext], ['plain', 'isolated', 'injected', 'internals', 'transformed', 'after']),
        ),
        'tsconfig.json': TSCONFIG,
        'babel.js':
          "require('@babel/register')({ extensions: ['.cts'], presets: ['@babel/preset-typescript'], cache: false });",
      });
      const report = reportOf(
        folder,
        'nyc',
        [...EXTENSIONS, '--include=src'],
        [...args, 'main.js'],
      );
      const plain = report[`src/plain.${ext}`];
      // tsx's helper functions do not exist where `internals` has the file compiled without it.
      const isOwn = (line: string) => !line.includes('1:0-1:');
      for (const way of ['isolated', 'injected', 'internals', 'transformed', 'after']) {
        const record = report[`src/${way}.${ext}`];
        if (name === 'tsx' && WAYS[way].includes('internals')) {
          const { functions, branches } = countsOf(record);
          expect(functions.filter(isOwn), way).to.deep.equal(
            countsOf(plain).functions.filter(isOwn),
          );
          expect(branches, way).to.include.members(
            countsOf(plain).branches.filter((line) => /^[4-9]:/.test(line)),
          );
        } else {
          expect(countsOf(record), way).to.deep.equal(countsOf(plain));
        }
      }
    });
  }

  describe('with no require hook', () => {
    const cases = [...casesOf(['js', 'mjs']), ...casesOf(['cts', 'mts', 'coffee'], SANDBOXED)];
    const EXTRAS = ['shared', 'shared-plain', 'edited', 'own', 'exit', 'mocked', 'unloaded'];
    let report;
    before(() => {
      const folder = project('coverage/nyc', {
        ...subjectFiles(cases),
        ...Object.fromEntries(
          [...EXTRAS, 'unlisted'].map((name) => [`src/${name}.js`, SUBJECTS.js]),
        ),
        'src/untyped.ts': SUBJECTS.js,
        'src/plain.coffee': SUBJECTS.coffee,
      });
      const names = [
        'plain.coffee',
        'untyped.ts',
        ...cases.map(([way, ext]) => `${way}.${ext}`),
        ...EXTRAS.map((name) => `${name}.js`),
      ];
      const include = names.map((name) => `--include=src/${name}`);
      report = reportOf(folder, 'nyc', ['--all', ...EXTENSIONS, ...include], ['all.js']);
    });

    const expectSame = (name: string, plain: string) =>
      expect(countsOf(report[`src/${name}`])).to.deep.equal(countsOf(report[`src/${plain}`]));

    for (const [way, ext] of cases.filter(([way]) => way !== 'plain')) {
      it(`counts a .${ext} file as a plain load does: ${way}`, () => {
        if (ext.endsWith('js')) return expectSame(`${way}.${ext}`, `plain.${ext}`);
        const plain = {
          cts: report['src/plain.js'],
          mts: report['src/plain.mjs'],
          coffee: report['src/plain.coffee'],
        }[ext];
        expect(outlineOf(report[`src/${way}.${ext}`])).to.deep.equal(outlineOf(plain));
      });
    }

    it('adds up sandboxes and a plain require in one process', () =>
      expectSame('shared.js', 'shared-plain.js'));
    it('adds the counts of a transformed file to those of the plain one', () =>
      expectSame('edited.js', 'plain.js'));
    it('adds to the record that --all makes of TypeScript that nyc can parse', () =>
      expectSame('untyped.ts', 'plain.js'));
    it('does not instrument what a transformer has instrumented', () =>
      expectSame('own.js', 'plain.js'));
    it('counts once with the istanbul transformer on, up to process.exit()', () =>
      expectSame('exit.js', 'plain.js'));
    it('gives a fully mocked file no coverage', () => expectSame('mocked.js', 'unloaded.js'));
    it('keeps to the include list', () =>
      expect(report).not.to.include.keys('src/unlisted.js', 'user.js'));
  });
});
