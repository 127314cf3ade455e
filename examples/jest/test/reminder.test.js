'use strict';

const SandboxedModule = require('glovebox');

afterEach(() => jest.useRealTimers());

test('a CommonJS module sends the mail when the time is up', () => {
  const send = jest.fn();
  const { remind } = SandboxedModule.require('../src/reminder', {
    requires: { './mailer': { send } },
  });
  jest.useFakeTimers();

  remind('a@example.com', 5);
  jest.advanceTimersByTime(5 * 60_000 - 1);
  expect(send).not.toHaveBeenCalled();
  jest.advanceTimersByTime(1);
  expect(send).toHaveBeenCalledWith('a@example.com', 'Time is up');
});
