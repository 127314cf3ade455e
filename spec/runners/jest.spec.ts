import fs from 'node:fs';
import { expect } from 'chai';
import { bin, project, REALMS } from '../support/project.js';

const SUBJECTS = {
  'dependency.js': 'exports.real = true;',
  'common.js': 'exports.real = true;',
  'subject.js': `
    exports.dependency = require('./dependency');
    exports.common = require('./common');
    exports.literals = () => [[] instanceof Array, {} instanceof Object];
    exports.process = process;
    exports.later = (task) => setTimeout(task, 1000);
    exports.broken = () => null.member;`,
  'typed.ts': `interface Erased {}\nexport function fail(): never {\n  throw new Error('typed');\n}`,
};

/** Each is the body of a test that jest runs, in which `load` uses the realm. */
const TESTS = {
  'resolves ids from the test file and applies mocks': `
    const dependency = jest.fn();
    expect(load('../subject', { requires: { './dependency': dependency } }).dependency).toBe(dependency);`,
  "gives the code the test's process, and literals that pass instanceof": `
    expect(load('../subject').process === process).toBe(true);
    expect(load('../subject').literals()).toEqual([true, true]);`,
  "takes external modules from jest's registry, mocked ones too": `
    expect(load('../subject', { external: [/common\\.js$/] }).common).toBe(require('../common'));
    expect(require('../common')).toEqual({ real: false });`,
  "runs timers on jest's clock": `
    jest.useFakeTimers();
    const task = jest.fn();
    load('../subject').later(task);
    jest.advanceTimersByTime(1000);
    expect(task).toHaveBeenCalledTimes(1);`,
  'gives the original place in a stack trace': `
    expect.assertions(1);
    try {
      load('../typed.ts').fail();
    } catch ({ stack }) {
      expect(stack.split('\\n')[1]).toMatch(/typed\\.ts:3:9\\)?$/);
    }`,
  "throws the test's own error classes, unless it is isolated": `
    const thrown = expect(load('../subject').broken);
    (realm === 'isolated' ? thrown.not : thrown).toThrow(TypeError);`,
};

const TEST_FILE = `
  const SandboxedModule = require('glovebox');
  jest.mock('../common', () => ({ real: false }));
  afterEach(() => jest.useRealTimers());
  describe.each(${JSON.stringify(REALMS)})('%s', (realm) => {
    const load = (id, options) => SandboxedModule.require(id, { realm, ...options });
    ${Object.entries(TESTS)
      .map(([title, body]) => `test(${JSON.stringify(title)}, () => { ${body} });`)
      .join('\n')}
  });`;

describe('under jest, a sandbox', () => {
  let results: { title: string; status: string; failureMessages: string[] }[];

  before(() => {
    const folder = project({ ...SUBJECTS, 'test/all.test.js': TEST_FILE });
    // Jest would compile the build too, because in a checkout it is not in node_modules.
    const jest = { transformIgnorePatterns: ['/node_modules/', '/dist/'] };
    folder.write({ 'package.json': { jest: { ...jest, cacheDirectory: folder.path('.cache') } } });
    const { stderr } = folder.node([bin('jest'), '--json', '--outputFile=results.json']);
    expect(fs.existsSync(folder.path('results.json')), stderr).to.equal(true);
    const report = JSON.parse(fs.readFileSync(folder.path('results.json'), 'utf8'));
    results = report.testResults[0].assertionResults;
    expect(results, stderr).not.to.be.empty;
  });

  for (const title of Object.keys(TESTS)) {
    it(title, () => {
      const own = results.filter((result) => result.title === title);
      const statuses = own.map(({ status }) => status);
      const messages = own.flatMap(({ failureMessages }) => failureMessages).join('\n');
      expect(statuses, messages).to.deep.equal(REALMS.map(() => 'passed'));
    });
  }
});
