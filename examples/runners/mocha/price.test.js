'use strict';

const assert = require('node:assert/strict');
const { inject } = require('glovebox');
const sinon = require('sinon');

describe('a TypeScript module', () => {
  it('converts at the rate of the mock', () => {
    const rateOf = sinon.stub().returns(150);
    const { convert, Currency } = inject.sync('../src/price.ts', { './rates.js': { rateOf } });
    assert.equal(convert(2, Currency.Yen), 300);
    assert.deepEqual(rateOf.args, [['JPY']]);
  });
});
