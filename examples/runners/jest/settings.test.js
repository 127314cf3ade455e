'use strict';

const { inject } = require('glovebox');

test('an ES module puts saved settings over the defaults', async () => {
  const { settings } = await inject('../src/settings.mjs', {
    'node:fs/promises': { readFile: async () => '{ "theme": "dark" }' },
  });
  expect(settings).toStrictEqual({ theme: 'dark', plugins: [] });
});
