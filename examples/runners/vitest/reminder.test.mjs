import { inject } from 'glovebox';
import { afterEach, expect, test, vi } from 'vitest';

afterEach(() => vi.useRealTimers());

test('a CommonJS module sends the mail when the time is up', () => {
  const send = vi.fn();
  const { remind } = inject.sync('../src/reminder.js', { './mailer': { send } });
  vi.useFakeTimers();

  remind('a@example.com', 5);
  vi.advanceTimersByTime(5 * 60_000 - 1);
  expect(send).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  expect(send).toHaveBeenCalledWith('a@example.com', 'Time is up');
});
