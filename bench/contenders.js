'use strict';

/**
 * For each piece of work, how each contender does it. A contender is a function from the inputs'
 * folder to the task that is repeated. Each task checks its result, so that none can skip work.
 */
const assert = require('node:assert');
const path = require('node:path');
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
  const stubbing = (id) =>
    contender((file) => {
      const proxyquire = require(id).noCallThru();
      return () => proxyquire(file, mocks());
    });

  return {
    SandboxedModule: sandboxed(glovebox),
    inject: contender((file) => {
      const { inject } = glovebox();
      return () => inject.sync(file, mocks());
    }),
    'with permissions': sandboxed(glovebox, () => ({
      permissions: { builtins: ['path.basename'] },
    })),
    without: sandboxed(glovebox, () => ({ realm: 'isolated' })),
    'sandboxed-module': sandboxed(original),
    floor: contender((file) => () => loadBare(file, mocks())),
    'require.cache': contender(withEmptiedCache),
    proxyquire: stubbing('proxyquire'),
    'glovebox/proxyquire': stubbing('glovebox/proxyquire'),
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

const template = (count) => ({
  SandboxedModule() {
    const sandbox = new (glovebox().Sandbox)({ globals: { n: 1 } });
    const text = Array.from({ length: count }, (_, index) => `line \${n + ${index}}\n`).join('');
    return () => assert.ok(sandbox.interpolate(text).endsWith(`line ${count}\n`));
  },
});

module.exports = {
  one: loading(
    input('one/service.js'),
    (exports) => expect(typeof exports.describe, 'function'),
    threeMocks,
  ),
  app: loading(
    input('one/app.js'),
    (exports) => expect(exports.kind, 'function'),
    () => ({ './db': { size: 1 } }),
  ),
  graph: graph('graph', 50),
  graph500: graph('graph500', 500),
  graph5000: graph('graph5000', 5000),
  loop: loading(input('loop.js'), sized(2999997)),
  guarded: loading(input('guarded.js'), sized(100000)),
  semver: loading(
    () => require.resolve('semver'),
    (semver) => expect(semver.major('1.2.3'), 1),
  ),
  wholeExpress: loading(
    () => require.resolve('express'),
    (express) => expect(typeof express.Router, 'function'),
  ),
  live: {
    SandboxedModule(inputs) {
      const { load } = glovebox();
      return () => load(path.join(inputs, 'one/service.js'), { requires: threeMocks() });
    },
  },
  esm: {
    SandboxedModule: (inputs) => async () => {
      const options = { requires: { os: {} } };
      expect((await glovebox().import(path.join(inputs, 'esm/m0.mjs'), options)).size, 50);
    },
    // Only with a mock for the whole graph does esmock load more than the first file afresh.
    esmock: (inputs) => async () => {
      const { default: esmock } = await import('esmock');
      expect((await esmock(path.join(inputs, 'esm/m0.mjs'), {}, { os: {} })).size, 50);
    },
  },
  template200: template(200),
  template2000: template(2000),
};
