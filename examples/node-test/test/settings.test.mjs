import assert from 'node:assert/strict';
import { test } from 'node:test';
import SandboxedModule from 'glovebox';

test('an ES module puts saved settings over the defaults', async () => {
  const { settings } = await SandboxedModule.import('../src/settings.mjs', {
    requires: { 'node:fs/promises': { readFile: async () => '{ "theme": "dark" }' } },
    // Literals made by the code under test then pass a strict deepEqual.
    realm: 'host',
  });
  assert.deepEqual(settings, { theme: 'dark', plugins: [] });
});
