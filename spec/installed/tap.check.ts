/** tap weighs 150 MB, so it is installed here, and not in the checkout. It opens no connection. */
import fs from 'node:fs';
import { expect } from 'chai';
import { countsOf, linesOf, recordsIn, SUBJECTS } from '../coverage/subjects.js';
import { Consumer, MINUTE, tarball } from './consumer.js';

/** By the name of a file, with `*` for the way in which it is loaded. */
const PROGRAMS = {
  'src/*.js': SUBJECTS.js,
  'src/*.mjs': SUBJECTS.mjs,
  'src/*.ts': SUBJECTS.ts,
  'esm/*.ts': SUBJECTS.ts,
};

/** The two loads of each way, in a process each. */
const WAYS = {
  plain: ['plain', 'plain'],
  injected: ['inject', 'inject'],
  bridged: ['bridged', 'bridged'],
  mixed: ['inject', 'plain'],
};

const names = (ways: string[]) =>
  ways.flatMap((way) => Object.keys(PROGRAMS).map((kind) => [way, kind, kind.replace('*', way)]));

const testOf = (turn: number) => `
  const t = require('tap');
  const { inject } = require('glovebox');
  const plain = (id) => (/mjs|esm/.test(id) ? import(id) : require(id));
  const bridged = (id) => inject(id, {}, { realm: 'bridged', locals: { a: 1 } });
  t.test('loads', async (t) => {
    ${names(Object.keys(WAYS))
      .map(([way, , name]) => [WAYS[way][turn], `'../${name}'`])
      .map(
        ([load, id]) => `t.ok(((m) => m.default ?? m)(await ${load}(${id})).called(${turn * 2}));`,
      )
      .join('\n')}
  });`;

/** The lines and functions that did not run, and the exact place of each untaken branch. */
const missedIn = (record) => {
  const missed = (places, counts) =>
    Object.keys(places).flatMap((key) => ([counts[key]].flat().includes(0) ? places[key] : []));
  return [
    Object.entries(linesOf(record)).filter(([, count]) => count === 0),
    // tsc starts an exported function one column earlier, so a mix of the two lists it twice.
    [...new Set(missed(record.fnMap, record.f).map(({ name, line }) => `${name} ${line}`))].sort(),
    missed(record.branchMap, record.b)
      .map(({ loc }) => JSON.stringify(loc))
      .sort(),
  ];
};

describe('coverage under tap', function () {
  this.timeout(10 * MINUTE);
  let consumer: Consumer;
  let report;
  const tap = (...args: string[]) =>
    consumer.run('node_modules/.bin/tap', '--timeout=300', ...args);
  const reportOf = (...args: string[]) => {
    tap('--allow-incomplete-coverage', '--coverage-report=json', ...args);
    return recordsIn(consumer, '.tap/report');
  };

  before(() => {
    consumer = new Consumer();
    for (const folder of ['src', 'esm', 'test']) fs.mkdirSync(consumer.path(folder));
    for (const [, kind, name] of names(Object.keys(WAYS))) {
      consumer.write({ [name]: PROGRAMS[kind] });
    }
    consumer.write({
      'package.json': { devDependencies: { tap: '21.8.0', glovebox: `file:${tarball()}` } },
      'tsconfig.json': { compilerOptions: { module: 'node16', target: 'es2022' } },
      'esm/package.json': { type: 'module' },
      'test/first.js': testOf(0),
      'test/second.js': testOf(1),
      'map.mjs': "export default () => ['src/injected.js', 'esm/injected.ts'];",
      'src/sign.js': "module.exports = (n) => {\n  if (n < 0) {\n    return '-';\n  }\n};\n",
      'sign.test.js': "require('tap').notOk(require('glovebox').require('./src/sign.js')(1));",
    });
    consumer.run('npm', 'install', '--prefer-offline', '--ignore-scripts');
    report = reportOf('test/first.js', 'test/second.js');
  });

  for (const [, kind, name] of names(Object.keys(WAYS).slice(1))) {
    it(`counts ${name} as a plain load does`, () => {
      // The sandbox has another compiler than tap for that kind, and its map starts functions elsewhere.
      const view = kind === 'esm/*.ts' ? missedIn : countsOf;
      expect(view(report[name])).to.deep.equal(view(report[kind.replace('*', 'plain')]));
    });
  }

  it('fails a run that leaves a branch untaken, and names its lines', () => {
    expect(() => tap('sign.test.js')).to.throw(/gave 1:[^]*sign\.js .*\| 3-4/);
  });

  it('prints no warning of lost counts', () => {
    expect(tap('--allow-incomplete-coverage', '--reporter=tap').output).not.to.include(
      'GloveboxWarning',
    );
  });

  it('keeps to a coverage map', () => {
    const mapped = reportOf('--coverage-map=map.mjs', 'test/first.js');
    expect(mapped).to.have.all.keys('src/injected.js', 'esm/injected.ts');
  });
});
