'use strict';

const { inject } = require('glovebox');

test('a TypeScript module converts at the rate of the mock', () => {
  const rateOf = jest.fn(() => 150);
  const { convert, Currency } = inject.sync('../src/price.ts', { './rates.js': { rateOf } });
  expect(convert(2, Currency.Yen)).toBe(300);
  expect(rateOf).toHaveBeenCalledWith('JPY');
});
