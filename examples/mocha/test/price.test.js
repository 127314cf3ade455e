'use strict';

const assert = require('node:assert/strict');
const SandboxedModule = require('glovebox');
const sinon = require('sinon');

describe('a TypeScript module', () => {
  it('converts at the rate of the mock', () => {
    const rateOf = sinon.stub().returns(150);
    const { convert, Currency } = SandboxedModule.require('../src/price.ts', {
      requires: { './rates': { rateOf } },
    });
    assert.equal(convert(2, Currency.Yen), 300);
    assert.deepEqual(rateOf.args, [['JPY']]);
  });
});
