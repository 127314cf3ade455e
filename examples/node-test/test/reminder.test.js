'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const SandboxedModule = require('glovebox');

test('a CommonJS module sends the mail when the time is up', (t) => {
  const send = t.mock.fn();
  const { remind } = SandboxedModule.require('../src/reminder', {
    requires: { './mailer': { send } },
    // A mock's `arguments` is an array of the caller's realm, and strict deepEqual minds that.
    realm: 'host',
  });
  t.mock.timers.enable({ apis: ['setTimeout'] });

  remind('a@example.com', 5);
  t.mock.timers.tick(5 * 60_000 - 1);
  assert.equal(send.mock.callCount(), 0);
  t.mock.timers.tick(1);
  assert.deepEqual(send.mock.calls[0].arguments, ['a@example.com', 'Time is up']);
});
