/** @vitest-environment jsdom */
/* global document */
import SandboxedModule from 'glovebox';
import { expect, test } from 'vitest';

test("a module sees the environment's document", async () => {
  const { showBanner } = await SandboxedModule.import('../src/banner.mjs');
  showBanner(document.body, 'Saved');
  expect(document.body.innerHTML).toBe('<p>Saved</p>');
});
