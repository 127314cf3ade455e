/** Programs whose layout compilers change, and what a test does with them under any runner. */
import { fixtureFiles } from '../support/project.js';
import { PROGRAMS, testFile, type Runner } from './providers.js';
import { countsOf } from './subjects.js';

/** By the end of a file's name. */
export const LAYOUTS: Record<string, string> = { ...PROGRAMS, ...fixtureFiles('coverage/layouts') };

/** The two loads of each way. Those of `apart` are in two test files. */
const LOADS = {
  plain: ['plain', 'plain'],
  injected: ['injected', 'bridged'],
  mixed: ['injected', 'plain'],
  apart: ['injected', 'plain'],
};

export const WAYS = Object.keys(LOADS).slice(1);

/** `src/<way>.<layout>` for each way and layout, and the tests that load them. */
export function layoutFiles(runner: Runner) {
  const files: Record<string, string> = {};
  const bodies = ['', ''];
  for (const [layout, text] of Object.entries(LAYOUTS)) {
    for (const [way, loads] of Object.entries(LOADS)) {
      files[`src/${way}.${layout}`] = text;
      loads.forEach((load, turn) => {
        bodies[way === 'apart' ? turn : 0] +=
          `call(await ${load}('./src/${way}.${layout}'), ${turn * 2});\n`;
      });
    }
  }
  return {
    ...files,
    'a.test.js': testFile(runner, bodies[0]),
    'b.test.js': testFile(runner, bodies[1]),
  };
}

/**
 * For a reporter that makes a branch of each of V8's ranges. Which ranges and initializers it lists
 * among those that ran, and how often it says that a line ran, depends on the compiler.
 */
export function verdictsOf(record: Parameters<typeof countsOf>[0]) {
  const { statements, functions, branches } = countsOf(record);
  return {
    statements: statements.map((count) => count.replace(/ x[1-9]\d*$/, ' ran')),
    functions: functions.filter((count) => !/^<instance_members_initializer>.* x[1-9]/.test(count)),
    branches: branches.filter((count) => count.endsWith(' x0')),
  };
}
