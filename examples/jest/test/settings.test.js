'use strict';

const SandboxedModule = require('glovebox');

test('an ES module puts saved settings over the defaults', async () => {
  const { settings } = await SandboxedModule.import('../src/settings.mjs', {
    requires: { 'node:fs/promises': { readFile: async () => '{ "theme": "dark" }' } },
    // The module's literals then have the test's own prototypes.
    realm: 'host',
  });
  expect(settings).toStrictEqual({ theme: 'dark', plugins: [] });
  expect(Object.getPrototypeOf(settings)).toBe(Object.prototype);
});
