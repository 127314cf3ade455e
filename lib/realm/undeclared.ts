import { defineValue } from '../support/values.js';

interface Code {
  format: string;
  source: { code: string };
}

const STRICT = /^(?:\s|(?:\/\/|#!)[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(['"])use strict\1/;
const ASSIGNED = /(?<![\w$.])(?:([\w$]+)\s*=(?![=>])|for\s*\(\s*([\w$]+)\s+(?:in|of)\b)/g;

const assignedNames = new WeakMap<Code, Set<string | undefined>>();

/** Read from the text, so that no parser is needed. A name too many is harmless if it is declared. */
function assignedIn(code: Code): Set<string | undefined> {
  if (!assignedNames.has(code)) {
    const text =
      code.format === 'commonjs' && !STRICT.test(code.source.code) ? code.source.code : '';
    assignedNames.set(code, new Set(Array.from(text.matchAll(ASSIGNED), (m) => m[1] ?? m[2])));
  }
  return assignedNames.get(code)!;
}

const traps: ProxyHandler<{ scope: object; code: Code }> = {
  has: ({ code }, name) => assignedIn(code).has(name as string),
  get: () => undefined,
  set: ({ scope }, name, value) => defineValue(scope, name, value),
};

/**
 * The outermost scope of a file in the host realm, which only names that exist nowhere reach.
 * Sloppy code that assigns to one makes a global, and that must be the sandbox's. Claiming every
 * name would cost the others their ReferenceError.
 */
export const catchUndeclared = (scope: object, code: Code): object =>
  new Proxy({ scope, code }, traps);
