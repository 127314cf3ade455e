/** @jest-environment jsdom */
/* global document */
'use strict';

const SandboxedModule = require('glovebox');

test("a module sees the environment's document", async () => {
  const { showBanner } = await SandboxedModule.import('../src/banner.mjs');
  showBanner(document.body, 'Saved');
  expect(document.body.innerHTML).toBe('<p>Saved</p>');
});
