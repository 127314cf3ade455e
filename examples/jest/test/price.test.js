'use strict';

const SandboxedModule = require('glovebox');

test('a TypeScript module converts at the rate of the mock', () => {
  const rateOf = jest.fn(() => 150);
  const { convert, Currency } = SandboxedModule.require('../src/price.ts', {
    requires: { './rates.js': { rateOf } },
  });
  expect(convert(2, Currency.Yen)).toBe(300);
  expect(rateOf).toHaveBeenCalledWith('JPY');
});
