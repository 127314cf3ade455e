import assert from 'node:assert/strict';
import { inject } from 'glovebox';

describe('an ES module', () => {
  it('gets the mock from the set-up file', async () => {
    const { settings } = await inject('../src/settings.mjs');
    assert.deepEqual(settings, { theme: 'light', plugins: [] });
  });

  it("prefers the test's own mock", async () => {
    const { settings } = await inject('../src/settings.mjs', {
      'node:fs/promises': { readFile: async () => '{ "theme": "dark" }' },
    });
    assert.deepEqual(settings, { theme: 'dark', plugins: [] });
  });
});
