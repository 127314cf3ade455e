/** @vitest-environment jsdom */
/* global document */
import { inject } from 'glovebox';
import { expect, test } from 'vitest';

test("a module sees the environment's document", async () => {
  const { showBanner } = await inject('../src/banner.mjs');
  showBanner(document.body, 'Saved');
  expect(document.body.innerHTML).toBe('<p>Saved</p>');
});
