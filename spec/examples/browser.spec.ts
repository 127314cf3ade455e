import path from 'node:path';
import { expect } from 'chai';
import { bin, project, ROOT } from '../support/project.js';

describe('examples/browser', () => {
  it('passes its tests, with no flag and no warning', () => {
    const test = path.join(ROOT, 'examples/browser/theme.test.mjs');
    const { status, stdout, stderr } = project().node([bin('mocha'), '--no-config', test]);
    expect([status, stderr], stdout).to.deep.equal([0, '']);
    expect(stdout).to.contain('4 passing');
  });
});
