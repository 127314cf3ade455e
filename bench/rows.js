'use strict';

/**
 * What the benchmark reports, in the order in which a user feels it. Each row races the same work.
 * Its figure is the first job's cost over the second's. Any further jobs are shown beside them.
 */
const ORIGINAL = 'sandboxed-module';
const JEST = 'jest.isolateModules';

const race = (title, name, how, ...contenders) => ({
  title,
  jobs: contenders.map((contender) => ({ name, contender, ...how })),
});

const sizes = (title, large, small, how) => ({
  title,
  jobs: [large, small].map((name) => ({
    name,
    contender: 'SandboxedModule',
    label: name.replace(/\D+/, ''),
    ...how,
  })),
});

const PROCESS = { measure: 'process' };
const WARM = { measure: 'warm' };
const first = (count) => ({ measure: 'first', count });
const kept = (count) => ({ measure: 'heap', count });

module.exports = {
  'A whole process with one load': [
    ...['express', 'zod', 'lodash-es'].flatMap((name) =>
      ['inject', 'SandboxedModule'].map((ours) =>
        race(`a file that imports ${name}`, name, PROCESS, ours, 'Node'),
      ),
    ),
    race('200 TypeScript files', 'typescript', PROCESS, 'inject', 'tsx', 'SandboxedModule'),
    race('one file, three mocks', 'one', PROCESS, 'inject', 'Node', 'SandboxedModule'),
  ],
  'The first loads of a process': [
    race('100 of one file, three mocks', 'one', first(100), 'SandboxedModule', ORIGINAL, 'floor'),
    race('100 of 50 files', 'graph', first(100), 'SandboxedModule', ORIGINAL, 'floor'),
    race('100 of semver', 'semver', first(100), 'SandboxedModule', ORIGINAL, 'floor'),
    race(
      '1,000 of one file, three mocks',
      'one',
      first(1000),
      'inject',
      'proxyquire',
      'glovebox/proxyquire',
    ),
    {
      title: 'one file, all kept alive',
      jobs: [
        { label: 'loads 1,500 to 2,000', skips: 1500 },
        { label: 'the first 500', skips: 0 },
      ].map((job) => ({
        name: 'live',
        contender: 'SandboxedModule',
        ...first(500),
        holds: true,
        ...job,
      })),
    },
  ],
  'A reload, once warm': [
    race('a file that imports express, one mock', 'app', WARM, 'inject', 'require.cache'),
    race('one file, three mocks', 'one', WARM, 'inject', 'proxyquire', 'rewire', JEST),
    race('one file, three mocks', 'one', WARM, 'SandboxedModule', ORIGINAL, 'floor'),
    race('50 files', 'graph', WARM, 'SandboxedModule', ORIGINAL, 'floor', JEST),
    race('50 ES modules', 'esm', WARM, 'SandboxedModule', 'esmock'),
    race('all of express', 'wholeExpress', WARM, 'SandboxedModule', 'require.cache', 'floor', JEST),
    race('a hot loop on Math and Array', 'loop', WARM, 'SandboxedModule', ORIGINAL, 'floor'),
    race('a loop on a guarded builtin', 'guarded', WARM, 'with permissions', 'without'),
    sizes('5,000 files against 500', 'graph5000', 'graph500', WARM),
    sizes('a template of 2,000 placeholders against 200', 'template2000', 'template200', WARM),
  ],
  'Heap that a dropped load leaves': [
    race('one file, 2,000 loads', 'one', kept(2000), 'SandboxedModule', ORIGINAL, 'inject'),
  ],
};
