import assert from 'node:assert/strict';
import { Sandbox } from 'glovebox';

function createWindow({ prefersDark = false, stored = {} }) {
  return Object.assign(new EventTarget(), {
    document: { documentElement: { dataset: {} } },
    matchMedia: () => ({ matches: prefersDark }),
    localStorage: {
      getItem: (key) => stored[key] ?? null,
      setItem: (key, value) => (stored[key] = value),
    },
  });
}

/** Each visit runs the module and its imports again, against a window of its own. */
async function visit(browser = {}) {
  const window = createWindow(browser);
  const sandbox = new Sandbox({ globals: { window, document: window.document } });
  const page = await sandbox.import('./theme.mjs');
  return { window, page, dataset: window.document.documentElement.dataset };
}

describe('theme', () => {
  it("starts with the system's theme", async () => {
    assert.equal((await visit({ prefersDark: true })).dataset.theme, 'dark');
    assert.equal((await visit({ prefersDark: false })).dataset.theme, 'light');
  });

  it('remembers a choice for the next visit', async () => {
    const stored = {};
    (await visit({ stored })).page.toggle();
    assert.equal((await visit({ stored })).page.theme, 'dark');
  });

  it('follows a change in another tab', async () => {
    const { window, page } = await visit();
    window.dispatchEvent(Object.assign(new Event('storage'), { key: 'theme', newValue: 'dark' }));
    assert.equal(page.theme, 'dark');
  });

  it("leaves the test's own globals alone", async () => {
    await visit();
    assert.equal('window' in globalThis, false);
  });
});
