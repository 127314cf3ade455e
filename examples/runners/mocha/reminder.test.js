'use strict';

const assert = require('node:assert/strict');
const { inject } = require('glovebox');
const sinon = require('sinon');

describe('a CommonJS module', () => {
  let clock, send, remind;

  beforeEach(() => {
    send = sinon.spy();
    ({ remind } = inject.sync('../src/reminder.js', { './mailer': { send } }));
    clock = sinon.useFakeTimers();
  });

  it('sends the mail when the time is up', () => {
    remind('a@example.com', 5);
    clock.tick(5 * 60_000 - 1);
    assert.equal(send.callCount, 0);
    clock.tick(1);
    assert.deepEqual(send.args, [['a@example.com', 'Time is up']]);
  });

  it('sends nothing once it is cancelled', () => {
    const cancel = remind('a@example.com', 5);
    cancel();
    clock.runAll();
    assert.equal(send.callCount, 0);
  });
});
