import fs from 'node:fs';
import { expect } from 'chai';
import { bin, project, REALMS } from '../support/project.js';

/** The tests in the fixture's `test/all.test.js`, each of which jest runs in every realm. */
const TITLES = [
  'resolves ids from the test file and applies mocks',
  "gives the code the test's process, and literals that pass instanceof",
  "takes external modules from jest's registry, mocked ones too",
  "runs timers on jest's clock",
  'gives the original place in a stack trace',
  "throws the test's own error classes, unless it is isolated",
];

describe('under jest, a sandbox', () => {
  let results: { title: string; status: string; failureMessages: string[] }[];

  before(() => {
    const folder = project('runners/jest');
    // Jest would compile the build too, because in a checkout it is not in node_modules.
    const jest = { transformIgnorePatterns: ['/node_modules/', '/dist/'] };
    folder.write({ 'package.json': { jest: { ...jest, cacheDirectory: folder.path('.cache') } } });
    const { stderr } = folder.node([bin('jest'), '--json', '--outputFile=results.json']);
    expect(fs.existsSync(folder.path('results.json')), stderr).to.equal(true);
    const report = JSON.parse(fs.readFileSync(folder.path('results.json'), 'utf8'));
    results = report.testResults[0].assertionResults;
    expect(results, stderr).not.to.be.empty;
  });

  for (const title of TITLES) {
    it(title, () => {
      const own = results.filter((result) => result.title === title);
      const statuses = own.map(({ status }) => status);
      const messages = own.flatMap(({ failureMessages }) => failureMessages).join('\n');
      expect(statuses, messages).to.deep.equal(REALMS.map(() => 'passed'));
    });
  }
});
