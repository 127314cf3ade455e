import assert from 'node:assert/strict';
import { test } from 'node:test';
import SandboxedModule, { mock } from 'glovebox';

test('a TypeScript module converts at the rate of the mock', async (t) => {
  const rateOf = t.mock.fn(() => 150);
  const { convert, Currency } = await SandboxedModule.import('../src/price.ts', {
    requires: { './rates.js': mock.partial({ rateOf }) },
    // A mock's `arguments` is an array of the caller's realm, and strict deepEqual minds that.
    realm: 'host',
  });
  assert.equal(convert(2, Currency.Yen), 300);
  assert.deepEqual(rateOf.mock.calls[0].arguments, ['JPY']);
});
