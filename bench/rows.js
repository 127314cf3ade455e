'use strict';

/**
 * What the benchmark reports. A race lists contenders on one piece of work, and states how many
 * times faster than its first one glovebox must be. A limit is a figure that must stay low.
 */
const SANDBOXED = 'sandboxed-module';
const JEST = 'jest.isolateModules';

exports.races = [
  { title: 'one file, three mocks', name: 'one', target: 1.3, peers: [SANDBOXED, 'floor'] },
  {
    title: 'a graph of 50 files',
    name: 'graph',
    target: 4,
    peers: [SANDBOXED, 'floor', 'require.cache', JEST],
  },
  { title: 'the package semver', name: 'semver', target: 3.3, peers: [SANDBOXED, 'floor', JEST] },
  { title: 'a hot loop on Math and Array', name: 'loop', target: 8, peers: [SANDBOXED, 'floor'] },
  {
    title: "one file, three mocks, realm: 'host'",
    name: 'one',
    ours: 'glovebox (host)',
    target: 6,
    peers: ['proxyquire', 'rewire', JEST],
  },
  {
    title: 'the package express',
    name: 'express',
    target: 3,
    peers: ['require.cache', 'floor', JEST],
  },
  { title: 'an ESM graph of 50 files', name: 'esm', target: 10, peers: ['esmock'] },
];

const ratio = (title, limit, [name, contender], [baseName, base], heap) => ({
  title,
  limit,
  unit: 'times',
  jobs: [
    { name, contender, heap },
    { name: baseName, contender: base, heap },
  ],
  figure: (ours, other) => ours / other,
});

const kept = (title, limit, name, count, contender = 'glovebox') => ({
  title,
  limit,
  unit: 'KB',
  jobs: [{ name, contender, heap: { count } }],
  figure: (bytes) => bytes / 1024,
});

const ISOLATED = ['graph', 'glovebox (isolated)'];
const [LARGE, SMALL] = [
  ['graph5000', 'glovebox'],
  ['graph500', 'glovebox'],
];

exports.limits = [
  {
    title: "require('glovebox') and a first load, against node -e 0",
    limit: 1.5,
    unit: 'times',
    jobs: [{ startUp: true }],
    figure: (times) => times,
  },
  ratio('5,000 files against 500: time', 12, LARGE, SMALL),
  ratio(
    '5,000 files against 500: heap of a live load and the caches',
    12,
    ['live5000', 'glovebox'],
    ['live500', 'glovebox'],
    { count: 1, holds: true, warmUp: 0 },
  ),
  ratio(
    '50 files with permissions (short lists), against without',
    1.25,
    ['graph', 'glovebox (short lists)'],
    ISOLATED,
  ),
  ratio(
    '50 files with presets.offline, against without',
    1.25,
    ['graph', 'glovebox (offline)'],
    ISOLATED,
  ),
  ratio(
    'rerunning a compiled script, against vm.Script',
    1.5,
    ['rerun', 'glovebox'],
    ['rerun', 'vm.Script'],
  ),
  ratio(
    'a template of 2,000 placeholders against 200',
    12,
    ['template2000', 'glovebox'],
    ['template200', 'glovebox'],
  ),
  kept('heap kept per load, 10,000 dropped: CommonJS', 1, 'one', 10_000),
  kept('heap kept per load, 10,000 dropped: ESM', 1, 'oneEsm', 10_000),
  kept('heap kept per load, 10,000 dropped: TypeScript', 1, 'oneTs', 10_000),
  kept('heap kept per load, 2,000 dropped: CommonJS', 2, 'one', 2000),
  kept('the same with sandboxed-module', undefined, 'one', 2000, SANDBOXED),
  kept('heap kept per text, 100,000 distinct ones evaluated', undefined, 'distinctTexts', 100_000),
];
