'use strict';

/**
 * For each piece of work, how each contender does it. A contender is a function from the inputs'
 * folder to the task that is repeated. Each task checks its result, so that none can skip work.
 */
const assert = require('node:assert');
const path = require('node:path');
const vm = require('node:vm');
const loadBare = require('./floor');

const glovebox = () => require('glovebox');
const original = () => require('@log4js-node/sandboxed-module');
const threeMocks = () => ({ './db': { size: 1 }, './mailer': {}, fs: {} });

function expect(actual, expected) {
  if (actual !== expected) assert.strictEqual(actual, expected);
}

/** Loads afresh by emptying `require.cache` of all that the file loaded. */
function withEmptiedCache(file) {
  const kept = new Set(Object.keys(require.cache));
  return () => {
    for (const key in require.cache) if (!kept.has(key)) delete require.cache[key];
    module.children.length = 0;
    return require(file);
  };
}

/** The contenders for loading `locate(inputs)` afresh. `check` is given the exports. */
function loading(locate, check, mocks = () => undefined) {
  const contender = (prepare) => (inputs, jest) => {
    const load = prepare(locate(inputs), jest);
    return () => {
      const exports = load();
      check(exports);
      return exports;
    };
  };
  const sandboxed = (tool, options = () => ({})) =>
    contender((file) => {
      const [SandboxedModule, given] = [tool(), options()];
      return () => SandboxedModule.require(file, { ...given, requires: mocks() });
    });

  return {
    glovebox: sandboxed(glovebox),
    'glovebox (host)': sandboxed(glovebox, () => ({ realm: 'host' })),
    'glovebox (isolated)': sandboxed(glovebox, () => ({ realm: 'isolated' })),
    'glovebox (short lists)': sandboxed(glovebox, () => ({
      permissions: { builtins: ['os', 'fs.readFileSync'], globals: ['console'], packages: [] },
    })),
    'glovebox (offline)': sandboxed(glovebox, () => ({ permissions: glovebox().presets.offline })),
    'sandboxed-module': sandboxed(original),
    floor: contender((file) => () => loadBare(file, mocks())),
    'require.cache': contender(withEmptiedCache),
    proxyquire: contender((file) => {
      const proxyquire = require('proxyquire').noCallThru();
      return () => proxyquire(file, mocks());
    }),
    rewire: contender((file) => {
      const rewire = require('rewire');
      return () => {
        const exports = rewire(file);
        const { './db': db, './mailer': mailer, fs } = mocks();
        exports.__set__({ db, mailer, fs });
        return exports;
      };
    }),
    'jest.isolateModules': contender((file, jest) => () => {
      let exports;
      jest.isolateModules(() => {
        for (const [id, value] of Object.entries(mocks() ?? {})) {
          jest.doMock(id.startsWith('.') ? path.join(file, '..', id) : id, () => value);
        }
        exports = require(file);
      });
      return exports;
    }),
  };
}

const input = (name) => (inputs) => path.join(inputs, name);
const sized = (size) => (exports) => expect(exports.size, size);
const graph = (folder, size) => loading(input(`${folder}/m0.js`), sized(size));

const importing = (name, size, requires) => (inputs) => async () =>
  expect((await glovebox().import(path.join(inputs, name), { requires })).size, size);

/** Unlike its exports, a `SandboxedModule` holds every module of its graph. */
const live = (name) => ({
  glovebox(inputs) {
    const SandboxedModule = glovebox();
    return () => SandboxedModule.load(path.join(inputs, name));
  },
});

const SCRIPT = 'total = (total + 1) % 1000';

const template = (count) => () => {
  const sandbox = new (glovebox().Sandbox)({ globals: { n: 1 } });
  const text = Array.from({ length: count }, (_, index) => `line \${n + ${index}}\n`).join('');
  return () => assert.ok(sandbox.interpolate(text).endsWith(`line ${count}\n`));
};

module.exports = {
  one: loading(
    input('one/service.js'),
    (exports) => expect(typeof exports.describe, 'function'),
    threeMocks,
  ),
  graph: graph('graph', 50),
  graph500: graph('graph500', 500),
  graph5000: graph('graph5000', 5000),
  live500: live('graph500/m0.js'),
  live5000: live('graph5000/m0.js'),
  loop: loading(input('loop.js'), sized(2999997)),
  semver: loading(
    () => require.resolve('semver'),
    (semver) => expect(semver.major('1.2.3'), 1),
  ),
  express: loading(
    () => require.resolve('express'),
    (express) => expect(typeof express.Router, 'function'),
  ),
  oneEsm: { glovebox: importing('one/service.mjs', 1, { './db.js': { size: 1 } }) },
  oneTs: { glovebox: importing('one/service.ts', 1, { './db.js': { size: 1 } }) },
  esm: {
    glovebox: importing('esm/m0.mjs', 50, { os: {} }),
    // Only with a mock for the whole graph does esmock load more than the first file afresh.
    esmock: (inputs) => async () => {
      const { default: esmock } = await import('esmock');
      expect((await esmock(path.join(inputs, 'esm/m0.mjs'), {}, { os: {} })).size, 50);
    },
  },
  rerun: {
    glovebox() {
      const sandbox = new (glovebox().Sandbox)({ globals: { total: 0 } });
      const script = glovebox().compile(SCRIPT);
      return () => expect(typeof script.run(sandbox), 'number');
    },
    'vm.Script'() {
      const context = Object.assign(vm.createContext(vm.constants.DONT_CONTEXTIFY), { total: 0 });
      const script = new vm.Script(SCRIPT);
      return () => expect(typeof script.runInContext(context), 'number');
    },
  },
  template200: { glovebox: template(200) },
  template2000: { glovebox: template(2000) },
  distinctTexts: {
    glovebox() {
      const sandbox = new (glovebox().Sandbox)();
      return (run) => expect(sandbox.evaluate(`${run} + 1`), run + 1);
    },
  },
};
