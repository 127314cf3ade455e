import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inject, mock } from 'glovebox';

test('a TypeScript module converts at the rate of the mock', async (t) => {
  const rateOf = t.mock.fn(() => 150);
  const { convert, Currency } = await inject('../src/price.ts', {
    './rates.js': mock.partial({ rateOf }),
  });
  assert.equal(convert(2, Currency.Yen), 300);
  assert.deepEqual(rateOf.mock.calls[0].arguments, ['JPY']);
});
