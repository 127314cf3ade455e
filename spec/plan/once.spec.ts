/** `strict`, `share` and the runner all look at a file, and must share the work. */
import { expect } from 'chai';
import { project } from '../support/project.js';

const SOURCES = {
  'main.mjs':
    "import './typed.mts'; import './script.cjs'; import './plain.cjs'; process.env.MODE;",
  'typed.mts': "import { find } from './db.cjs'; export const use = (): unknown => find;",
  'script.cjs':
    "require('./db.cjs'); () => import('os'); process.getBuiltinModule; globalThis.fetch;",
  'plain.cjs': 'process.env.OTHER;',
};

/** Counts glovebox's own reads, and takes V8's count of the calls of the scanner and of swc. */
const TEST = `const fs = require('fs'), path = require('path'), { Session } = require('inspector');
  const session = new Session(), reads = [], { openSync } = fs;
  session.connect();
  session.post('Profiler.enable');
  session.post('Profiler.startPreciseCoverage', { callCount: true });
  fs.openSync = (name, ...rest) => (reads.push(String(name)), openSync(name, ...rest));
  const { inject } = require('glovebox');
  fs.openSync = openSync;
  const options = { process: { env: { MODE: 'test' } }, globals: { fetch() {} } };
  // A file that was written a moment ago is read at each look, as its times prove nothing yet.
  const times = fs.readdirSync('.').map((name) => fs.statSync(name).ctimeMs);
  const settled = Math.max(...times.map((time) => time + (time % 10 === 0 ? 2100 : 100)));
  setTimeout(async () => {
    await inject('./main.mjs', { './db.cjs': { find: 1 } }, options);
    session.post('Profiler.takePreciseCoverage', (error, { result }) => {
      const { functions } = result.find(({ url }) => /dist.index\\.js$/.test(url));
      const calls = (name) => functions.find((each) => each.functionName === name).ranges[0].count;
      const read = reads.filter((name) => /\\.[cm][jt]s$/.test(name) && path.dirname(name) === __dirname);
      console.log(JSON.stringify([read.map((name) => path.basename(name)), calls('scan'), calls('compileWithSwc')]));
    });
  }, settled - Date.now());`;

describe('in one load of inject, each file', () => {
  let read: string[], scans: number, compilations: number;
  before(() => {
    const folder = project({ ...SOURCES, 'db.cjs': '', 'test.js': TEST });
    [read, scans, compilations] = JSON.parse(folder.run(['test.js'], { GLOVEBOX_CACHE: 'off' }));
  });

  it('is read once, and a mocked one not at all', () => {
    expect(read).to.have.members(Object.keys(SOURCES));
  });

  it('is scanned once, and TypeScript once more as JavaScript', () => {
    // The other two texts are the test's own, and the empty one that stands for a text without a word.
    expect(scans).to.be.at.most(Object.keys(SOURCES).length + 1 + 2);
  });

  it('is compiled once', () => {
    expect(compilations).to.equal(1);
  });
});
