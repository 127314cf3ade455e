'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inject } = require('glovebox');

test('a CommonJS module sends the mail when the time is up', (t) => {
  const send = t.mock.fn();
  const { remind } = inject.sync('../src/reminder.js', { './mailer': { send } });
  t.mock.timers.enable({ apis: ['setTimeout'] });

  remind('a@example.com', 5);
  t.mock.timers.tick(5 * 60_000 - 1);
  assert.equal(send.mock.callCount(), 0);
  t.mock.timers.tick(1);
  assert.deepEqual(send.mock.calls[0].arguments, ['a@example.com', 'Time is up']);
});
