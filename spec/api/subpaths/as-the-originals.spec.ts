/** What real suites depend on. Each case runs on the original package first. */
import { expect } from 'chai';
import { bin, project } from '../../support/project.js';

describe('the stand-ins, beside the originals', () => {
  it('let jest.mock answer a proxyquired module, and not a rewired one', () => {
    const folder = project('api/subpaths/jest-mocks');
    function report(moduleNameMapper: object): Record<string, object> {
      const jest = { moduleNameMapper, transform: {}, cacheDirectory: folder.path('.cache') };
      return JSON.parse(folder.write({ 'package.json': { jest } }).run([bin('jest')]));
    }
    const expected = report({});
    expect(Object.values(expected.require!)).not.to.include('real');
    expect(expected.rewire).not.to.eql(expected.require);
    expect(report({ '^(proxyquire|rewire)$': 'glovebox/$1' })).to.eql(expected);
  });
});
