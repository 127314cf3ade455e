import fs from 'node:fs';
import { expect } from 'chai';
import { ROOT } from '../support/project.js';

const codesIn = (file: string) => [
  ...new Set(fs.readFileSync(`${ROOT}/${file}`, 'utf8').match(/ERR_GLOVEBOX_[A-Z_]+/g)),
];

describe('docs/errors.md', () => {
  it('lists exactly the codes that the package has', () => {
    expect(codesIn('docs/errors.md')).to.have.members(codesIn('dist/index.js'));
  });
});
