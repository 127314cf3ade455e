import { path } from '../host/captured.js';
import { TIMEOUT_CODE } from '../host/helper-context.js';
import { codeOf, messageOf, warnOnce } from '../support/errors.js';
import type { MockEntry } from './entry.js';
import type { MockTable } from './table.js';

const NEVER_SWALLOWED: unknown[] = [
  'ERR_GLOVEBOX_DENIED',
  'ERR_GLOVEBOX_DISPOSED',
  'ERR_GLOVEBOX_EXIT',
  TIMEOUT_CODE,
];

/**
 * The load errors that `ignoreMissing` swallows. sandboxed-module swallows them by accident, and
 * real suites pass only because it does.
 */
export class Leniency {
  constructor(readonly mocks: MockTable) {}

  /** Whether a module that threw this error stays in the registry, half-loaded. */
  forgives(error: unknown): boolean {
    return !NEVER_SWALLOWED.includes(codeOf(error));
  }

  /** The mock or half-loaded module that a failed `require` returns instead of throwing, if any. */
  rescue(
    error: unknown,
    specifier: string,
    isSubject: boolean,
    halfLoaded: { exports: unknown } | undefined,
  ): MockEntry | { exports: unknown } | undefined {
    if (!this.forgives(error)) return undefined;
    // When the real module fails, an unresolved key that equals the specifier answers, in any file.
    const rescue =
      this.mocks.byText(specifier, isSubject) ??
      (path.isAbsolute(specifier) ? halfLoaded : undefined);
    if (rescue) {
      warnOnce(
        'ERR_GLOVEBOX_MOCK',
        `"ignoreMissing" swallowed an error from loading '${specifier}' for ${this.mocks.base}: ` +
          `${messageOf(error)}\n${placeOf(error)}` +
          'mock.virtual() lets a module be absent, and hides no errors.',
      );
    }
    return rescue;
  }
}

/** A line for the warning that names the first location of user code in the stack, if any. */
function placeOf(error: unknown): string {
  const stack = String((error as Partial<Error> | null)?.stack);
  // V8 puts the place of a syntax error above the message.
  const places = [...stack.matchAll(/^(?: +at (?:.*? \()?(.+:\d+:\d+)\)?|(\S.*:\d+))$/gm)];
  const place = places
    .map((match) => match[1] ?? match[2]!)
    .find((found) => !found.startsWith('node:') && !found.startsWith(__filename));
  return place ? `It was thrown at ${place}\n` : '';
}
