'use strict';

const assert = require('node:assert/strict');
const SandboxedModule = require('glovebox');

const { mock } = SandboxedModule;

describe("pnpm's linked packages", () => {
  it('find their own dependencies', () => {
    assert.equal(SandboxedModule.require('../src/log').describeDelay(60_000), 'in 1m');
  });

  it('can have a dependency mocked that the project itself cannot resolve', () => {
    const log = SandboxedModule.require('../src/log', {
      requires: { ms: mock.virtual(() => 'a moment') },
    });
    assert.equal(log.describeDelay(60_000), 'in a moment');
  });

  it('are shared with the test through `external`', () => {
    const { required } = SandboxedModule.load('../src/log', { external: ['debug'] });
    assert.equal(required.debug, require('debug'));
  });
});
