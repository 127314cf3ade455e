/** @jest-environment jsdom */
/* global document */
'use strict';

const { inject } = require('glovebox');

test("a module sees the environment's document", async () => {
  const { showBanner } = await inject('../src/banner.mjs');
  showBanner(document.body, 'Saved');
  expect(document.body.innerHTML).toBe('<p>Saved</p>');
});
