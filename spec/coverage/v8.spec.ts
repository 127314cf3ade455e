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
const stripsTypes = Boolean((process.features as any).typescript);

/** The lines of the subjects that hold a statement inside `called`, or inside `uncalled`. */
const bodyLines = (record, ext) =>
  SUBJECTS[ext]
    .split('\n')
    .flatMap((text, index) =>
      /return (?:sep|'negative')|list\.map/.test(text) ? [linesOf(record)[index + 1]] : [],
    );

describe('coverage under c8', () => {
  describe('with no require hook', () => {
    const cases = [
      ...casesOf(['js', 'mjs']),
      ...casesOf(['cts', 'mts'], stripsTypes ? undefined : SANDBOXED),
      ...casesOf(['coffee'], SANDBOXED),
    ];
    let report;
    before(() => {
      const folder = project({
        ...subjectFiles(cases),
        'src/unloaded.js': SUBJECTS.js,
        'src/unlisted.js': SUBJECTS.js,
      });
      const include = [...cases.map(([way, ext]) => `${way}.${ext}`), 'unloaded.js'].map(
        (name) => `--include=src/${name}`,
      );
      report = reportOf(folder, 'c8', ['--all', ...EXTENSIONS, ...include], ['twice.js']);
    });

    for (const [way, ext] of cases.filter(([way, ext]) => way !== 'plain' && ext !== 'coffee')) {
      it(`counts a .${ext} file as a plain load of JavaScript does: ${way}`, () => {
        const plain = report[`src/plain.${ext.replace('cts', 'js').replace('mts', 'mjs')}`];
        expect(countsOf(report[`src/${way}.${ext}`])).to.deep.equal(countsOf(plain));
      });
    }

    for (const way of SANDBOXED) {
      it(`counts the lines and functions of CoffeeScript: ${way}`, () => {
        const record = report[`src/${way}.coffee`];
        expect(bodyLines(record, 'coffee')).to.deep.equal(bodyLines(report['src/plain.js'], 'js'));
        const calls = Object.keys(record.f).map((key) => [record.fnMap[key].name, record.f[key]]);
        expect(calls).to.deep.equal([
          ['called', 2],
          ['uncalled', 0],
        ]);
      });
    }

    it('reports the listed files, loaded or not, and no others', () => {
      const listed = [...cases.map(([way, ext]) => `src/${way}.${ext}`), 'src/unloaded.js'];
      expect(report).to.have.all.keys(listed);
      expect(Object.values(report['src/unloaded.js'].s)).not.to.include(1);
    });
  });

  const HOOKS = [
    ['ts-node', 'ts', ['-r', 'ts-node/register']],
    ['tsx', 'ts', ['--import', 'tsx']],
    ['coffeescript/register', 'coffee', ['-r', 'coffeescript/register']],
  ] as const;

  for (const [name, ext, args] of HOOKS) {
    it(`counts as a plain load does under ${name}`, () => {
      const ways = ['plain', 'injected', 'before', 'after'] as const;
      const folder = project({
        ...subjectFiles(casesOf([ext], [...ways])),
        'tsconfig.json': TSCONFIG,
      });
      const report = reportOf(folder, 'c8', EXTENSIONS, [...args, 'twice.js']);
      const plain = report[`src/plain.${ext}`];
      for (const way of ways.slice(1)) {
        const record = report[`src/${way}.${ext}`];
        // With `internals` another compiler does the work, and its map draws other borders.
        if (ext === 'ts' && WAYS[way].includes('internals')) {
          const calls = countsOf(record).functions.filter((line) => / (?:3|12):/.test(line));
          const callsOf = (name: string) =>
            Math.max(
              ...calls.filter((line) => line.startsWith(name)).map((line) => Number(line.at(-1))),
            );
          expect([callsOf('called'), callsOf('uncalled')], way).to.deep.equal([2, 0]);
        } else {
          expect(countsOf(record), way).to.deep.equal(countsOf(plain));
        }
      }
    });
  }

  describe('however the process goes', () => {
    const CALL = 'load().called(2)';
    const ENDINGS = {
      exit: `${CALL}; process.exit(0);`,
      uncaught: `${CALL}; throw new Error('uncaught');`,
      listener: `const late = load(); process.on('exit', () => late.called(2));`,
      listenerAfterExit: `const late = load(); process.on('exit', () => late.called(2)); process.exit(0);`,
      exitInListener: `${CALL}; process.on('exit', () => process.exit(0));`,
      replacedEmit: `const { emit } = process; ${CALL}; process.emit = emit;`,
      removedListeners: `process.removeAllListeners('exit'); ${CALL};`,
      taken: `const late = load(); require('v8').takeCoverage(); late.called(2);`,
      collected: `${CALL}; setImmediate(() => { gc(); gc(); });`,
      stubbed: `${CALL}; require('sinon').stub(require('fs'));`,
      secondCopy: `const late = load(); delete require.cache[require.resolve('glovebox')]; require('glovebox').require('./empty.js'); late.called(2);`,
      worker: `const { Worker, isMainThread } = require('worker_threads'); isMainThread ? new Worker(__filename) : ${CALL};`,
    };
    let report;
    before(() => {
      const files = { 'empty.js': '', 'src/plain.js': SUBJECTS.js };
      for (const [name, ending] of Object.entries(ENDINGS)) {
        files[`src/${name}.js`] = SUBJECTS.js;
        files[`${name}.js`] =
          `const glovebox = require('glovebox'); const load = () => glovebox.require('./src/${name}.js'); ${ending}`;
      }
      const folder = project('coverage/v8', {
        ...files,
        'src/marked.js': `\ufeff${SUBJECTS.js}`,
        'src/marked-plain.js': `\ufeff${SUBJECTS.js}`,
        'src/script.js': `#!/usr/bin/env node\n${SUBJECTS.js}`.replaceAll('\n', '\r\n'),
        'src/script-plain.js': `#!/usr/bin/env node\n${SUBJECTS.js}`.replaceAll('\n', '\r\n'),
        'src/o d#é.js': SUBJECTS.js,
        'src/mocked.js': SUBJECTS.js,
        'src/shared.js': SUBJECTS.js,
        'src/shared-plain.js': SUBJECTS.js,
      });
      report = reportOf(folder, 'c8', ['--include=src'], ['main.js', ...Object.keys(ENDINGS)]);
    });

    const expectSame = (name: string, plain: string) =>
      expect(countsOf(report[`src/${name}.js`])).to.deep.equal(countsOf(report[`src/${plain}.js`]));

    for (const name of Object.keys(ENDINGS)) {
      it(`keeps the counts: ${name}`, () => expectSame(name, 'plain'));
    }
    it('counts a file with a byte-order mark', () => expectSame('marked', 'marked-plain'));
    it('counts a file with a shebang and CRLF', () => expectSame('script', 'script-plain'));
    it('counts a file with an odd name', () => expectSame('o d#é', 'plain'));
    it('adds up sandboxes and a plain require in one process', () =>
      expectSame('shared', 'shared-plain'));
    it('gives a fully mocked file no coverage', () => {
      expect(report).to.include.keys('src/user.js').and.not.include.keys('src/mocked.js');
    });
  });
});

describe("coverage under Node's test runner", () => {
  const files = {
    ...subjectFiles(casesOf(['js', 'mjs'], ['plain', ...SANDBOXED])),
    'main.test.js':
      "process.argv[2] = '1'; require('node:test')('loads', () => void require('./main.js'));",
  };

  /** The figures and uncovered lines in the table, by file name. */
  function tableOf(...args: string[]) {
    const flags = ['--experimental-test-coverage', '--test-reporter=tap'];
    const { status, stdout, stderr } = project(files).node([...flags, ...args]);
    expect([status, stderr.replace(/^\(.*\n/gm, '')]).to.deep.equal([0, '']);
    const rows = stdout.matchAll(/(\w+\.m?js)\S* *(\|.*)/g);
    return Object.fromEntries([...rows].map(([, name, figures]) => [name, figures]));
  }

  // Node 20 has no such isolation, and makes no report at a forced exit.
  const isRecent = !process.version.startsWith('v20.');
  const MODES = {
    'in a child process': ['--test'],
    'in its own process': [],
    'in its own process, with a forced exit': isRecent && ['--test-force-exit'],
    'without isolation': isRecent && ['--test', '--experimental-test-isolation=none'],
  };

  for (const [mode, flags] of Object.entries(MODES)) {
    it(`counts as a plain load does, ${mode}`, function () {
      if (!flags) this.skip();
      const table = tableOf(...flags, 'main.test.js');
      for (const [way, ext] of casesOf(['js', 'mjs'], SANDBOXED)) {
        expect(table[`${way}.${ext}`], `${way}.${ext}`)
          .to.be.a('string')
          .and.equal(table[`plain.${ext}`]);
      }
    });
  }
});
