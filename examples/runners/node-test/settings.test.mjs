import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inject } from 'glovebox';

test('an ES module puts saved settings over the defaults', async () => {
  const { settings } = await inject('../src/settings.mjs', {
    'node:fs/promises': { readFile: async () => '{ "theme": "dark" }' },
  });
  assert.deepEqual(settings, { theme: 'dark', plugins: [] });
});
