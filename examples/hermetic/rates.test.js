'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const SandboxedModule = require('glovebox');

const fetch = async () => Response.json({ EUR: 2 });

describe('rates', () => {
  let folder, cacheFile;
  beforeEach(() => {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'rates-'));
    cacheFile = path.join(folder, 'cache.json');
  });
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it('keeps a copy of what it fetched', async () => {
    const written = [];
    const rates = SandboxedModule.require('./rates', {
      globals: { fetch },
      requires: { fs: { writeFileSync: (...args) => written.push(args) } },
    });
    assert.equal((await rates.refresh(cacheFile)).EUR, 2);
    assert.deepEqual(written, [[cacheFile, '{"EUR":2}']]);
  });

  it('fails when a test forgets to replace fetch', async () => {
    const rates = SandboxedModule.require('./rates');
    await assert.rejects(rates.refresh(cacheFile), /rates\.js asked for the global fetch/);
  });

  it('fails when a test forgets to replace fs', async () => {
    const rates = SandboxedModule.require('./rates', { globals: { fetch } });
    await assert.rejects(rates.refresh(cacheFile), /rates\.js asked for fs\.writeFileSync/);
    assert.deepEqual(fs.readdirSync(folder), []);
  });
});
