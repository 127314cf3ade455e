/** One script runs on the real package, and again with glovebox/register in its place. */
import fs from 'node:fs';
import { expect } from 'chai';
import { fixture, project } from '../../support/project.js';

/** What users can depend on in an error. */
const ERROR_MEMBERS = {
  proxyquire: ['name', 'code'],
  rewire: ['name', 'code'],
  esmock: ['name', 'message'],
};

for (const [name, members] of Object.entries(ERROR_MEMBERS)) {
  describe(`glovebox/${name}`, () => {
    it(`gives and throws what ${name} does`, () => {
      const folder = project(`api/subpaths/${name}`, {
        'report.mjs': fs.readFileSync(fixture('api/subpaths/report.mjs')),
      });
      const report = (...flags: string[]) =>
        JSON.parse(folder.run([...flags, 'report.mjs', ...members]));
      const expected = report();
      const failed = Object.keys(expected).filter((title) => expected[title].throws);
      expect(failed.filter((title) => !/^(?:refuses|cannot|takes null)/.test(title))).to.eql([]);
      expect(report('--require', 'glovebox/register')).to.eql(expected);
    });
  });
}
