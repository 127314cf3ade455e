'use strict';

const assert = require('node:assert/strict');
const { inject } = require('glovebox');

describe('a package, installed by npm or pnpm', () => {
  it("is the test's own copy", async () => {
    const { required } = await inject.load('../src/log.js');
    assert.equal(required.debug, require('debug'));
  });

  it('can have a dependency of its own mocked', () => {
    const mocks = { ms: () => 'a moment' };
    const { describeDelay } = inject.sync('../src/log.js', mocks, { fresh: ['debug'] });
    assert.equal(describeDelay(60_000), 'in a moment');
  });
});
