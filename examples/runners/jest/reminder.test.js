'use strict';

const { inject } = require('glovebox');

afterEach(() => jest.useRealTimers());

test('a CommonJS module sends the mail when the time is up', () => {
  const send = jest.fn();
  const { remind } = inject.sync('../src/reminder.js', { './mailer': { send } });
  jest.useFakeTimers();

  remind('a@example.com', 5);
  jest.advanceTimersByTime(5 * 60_000 - 1);
  expect(send).not.toHaveBeenCalled();
  jest.advanceTimersByTime(1);
  expect(send).toHaveBeenCalledWith('a@example.com', 'Time is up');
});
