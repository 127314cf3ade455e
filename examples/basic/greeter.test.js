'use strict';

const assert = require('node:assert/strict');
const { inject } = require('glovebox');

function loadGreeter({ hour, locals }) {
  class FixedDate extends Date {
    constructor() {
      super(2026, 0, 1, hour);
    }
  }
  const mocks = { './database': { findUser: async (id) => ({ name: `user ${id}` }) } };
  return inject.sync('./greeter', mocks, { globals: { Date: FixedDate }, locals });
}

describe('greeter', () => {
  it('greets the user from the database by the time of day', async () => {
    assert.equal(await loadGreeter({ hour: 9 }).greet(7), 'Good morning, user 7!');
    assert.equal(await loadGreeter({ hour: 15 }).greet(7), 'Good afternoon, user 7!');
  });

  it('uses the template that the build defines', async () => {
    const greeter = loadGreeter({ hour: 9, locals: { TEMPLATE: '{name}: {time}' } });
    assert.equal(await greeter.greet(7), 'user 7: morning');
  });

  it('leaves the real database alone', async () => {
    await assert.rejects(require('./greeter').greet(7), /real database/);
  });
});
