import assert from 'node:assert/strict';
import SandboxedModule from 'glovebox';

describe('an ES module', () => {
  it('puts saved settings over the defaults', async () => {
    const { settings } = await SandboxedModule.import('../src/settings.mjs', {
      requires: { 'node:fs/promises': { readFile: async () => '{ "theme": "dark" }' } },
    });
    assert.equal(settings.theme, 'dark');
  });
});
