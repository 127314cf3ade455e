import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { mock as nodeMock } from 'node:test';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { inject, mock, type Scope, type ScopeOptions } from 'glovebox';
import { fn as jestFn, spyOn } from 'jest-mock';
import sinon from 'sinon';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';

type Fn = (...args: unknown[]) => unknown;
type Spy = { callCount: number; mock: { calls: unknown[] } };
type Methods = Record<string, Fn>;

function open(files: Record<string, string | object>, options?: ScopeOptions) {
  const from = project(files).path('test.js');
  return { scope: inject.scope({ from, ...options }), host: createRequire(from) };
}

const DERIVED = {
  partial: (scope: Scope, id: string) => scope.partial(id, {}),
  auto: (scope: Scope, id: string) => scope.auto(id),
  spy: (scope: Scope, id: string) => scope.spy(id, (fn: Fn) => jestFn(fn)),
};
const KINDS = { ...DERIVED, deep: (scope: Scope, id: string) => scope.deep(id) };

/** Each replaces a method with one that gives 'fake', and returns what puts it back. */
const WRITERS: Record<string, (holder: Methods, name: string) => () => void> = {
  'an assignment'(holder, name) {
    const before = holder[name]!;
    holder[name] = () => 'fake';
    return () => void (holder[name] = before);
  },
  'sinon.stub'(holder, name) {
    const stub = sinon.stub(holder, name).returns('fake');
    return () => stub.restore();
  },
  'mock.method'(holder, name) {
    const stub = nodeMock.method(holder, name, () => 'fake');
    return () => stub.mock.restore();
  },
  spyOn(holder, name) {
    const stub = spyOn(holder, name).mockReturnValue('fake');
    return () => stub.mockRestore();
  },
};

/** Modules whose `get` gives 'real', by the id that a file in the root writes. */
const REALS: Record<string, Record<string, string | object>> = {
  './dep.cjs': { 'dep.cjs': "exports.get = () => 'real';" },
  './dep.mjs': { 'dep.mjs': "export const get = () => 'real';" },
  './dep.ts': { 'dep.ts': "export function get(): string { return 'real'; }" },
  common: { 'node_modules/common/index.js': "exports.get = () => 'real';" },
  compiled: {
    'node_modules/compiled/index.js': `Object.defineProperty(exports, '__esModule', { value: true });
      const inner = { get: () => 'real' };
      Object.defineProperty(exports, 'get', { enumerable: true, get: function () { return inner.get; } });`,
  },
  modern: {
    'node_modules/modern/package.json': { type: 'module', exports: './index.js' },
    'node_modules/modern/index.js': "export const get = () => 'real';",
  },
  dual: {
    'node_modules/dual/package.json': { exports: { import: './a.mjs', require: './a.cjs' } },
    'node_modules/dual/a.mjs': "export const get = () => 'real'; export default { get };",
    'node_modules/dual/a.cjs': "exports.get = () => 'real';",
  },
};

const importersOf = (id: string) => ({
  'named.mjs': `import { get } from '${id}'; export const run = () => get();`,
  'star.mjs': `import * as dep from '${id}'; export const run = () => dep.get();`,
  'plain.cjs': `const dep = require('${id}'); exports.run = () => dep.get();`,
  'named.ts': `import { get } from '${id}'; export const run = (): unknown => get();`,
  'star.ts': `import * as dep from '${id}'; export const run = (): unknown => dep.get();`,
});

/** Loads the importers in turn, and gives a function that runs them all. */
async function loadImporters(scope: Scope) {
  const runs: Fn[] = [];
  for (const name of Object.keys(importersOf(''))) runs.push((await scope.import(`./${name}`)).run);
  return () => runs.map((run) => run());
}

const all = (value: unknown) => Object.keys(importersOf('')).map(() => value);

for (const [kind, handleOn] of Object.entries(KINDS)) {
  describe(`the handle of scope.${kind}`, () => {
    const unstubbed = kind === 'auto' || kind === 'deep' ? undefined : 'real';

    for (const [id, files] of Object.entries(REALS)) {
      for (const when of ['before', 'after']) {
        it(`shows each importer of '${id}' a stub that is set ${when} the load, and its restoring`, async () => {
          const folder = project({ ...files, ...importersOf(id) });
          const from = folder.path('test.js');
          for (const [name, write] of Object.entries(WRITERS)) {
            const scope = inject.scope({ from });
            const handle = handleOn(scope, id);
            const early = when === 'before' ? write(handle, 'get') : undefined;
            const run = await loadImporters(scope);
            const restore = early ?? write(handle, 'get');
            expect(run(), name).to.eql(all('fake'));
            if (!id.startsWith('.')) expect(createRequire(from)(id).get(), name).to.equal('real');
            restore();
            // Jest's `spyOn` takes a stub of its own as it is, and restoring resets that.
            const isReset = kind === 'spy' && name === 'spyOn';
            expect(run(), name).to.eql(all(isReset ? undefined : unstubbed));
          }
        });
      }
    }

    it('can be awaited, printed and assigned to without the real module', async () => {
      const { scope } = open({ 'dep.js': "throw new Error('ran');" });
      const handle = handleOn(scope, './dep.js');
      expect((await handle) === handle).to.equal(true);
      expect(inspect(handle)).to.be.a('string');
      handle.limit = 3;
      expect([handle.limit, 'limit' in handle]).to.eql([3, true]);
    });
  });
}

const PACKAGE = `
  class Client { get [Symbol.toStringTag]() { return 'Client'; } static make() { return 'real'; } send() { return 'real'; } }
  const api = {
    Client,
    client: new Client(),
    tools: { get: () => 'real', inner: { get: () => 'real' } },
    settings: { retries: 1, nested: { depth: 1 } },
    list: [{ size: 1 }],
    NONE: {},
    isNone: (value) => value === api.NONE,
  };`;
const PACKAGES = {
  'node_modules/common/index.js': `${PACKAGE} module.exports = api;`,
  'node_modules/modern/package.json': { type: 'module', exports: './index.js' },
  'node_modules/modern/index.js': `${PACKAGE} export default api;`,
};

for (const [kind, handleOn] of Object.entries(DERIVED)) {
  describe(`the real module behind scope.${kind}`, () => {
    it('runs once, when first needed', async () => {
      const runs: string[] = [];
      const { scope } = open(
        { 'dep.js': "runs.push('dep'); exports.get = () => 1;", ...importersOf('./dep.js') },
        { globals: { runs } },
      );
      try {
        const handle = handleOn(scope, './dep.js');
        handle.get = () => 'early';
        expect(runs).to.eql([]);
        expect(Object.keys(handle)).to.eql(['get']);
        expect((await loadImporters(scope))()).to.eql(all('early'));
        expect(runs).to.eql(['dep']);
      } finally {
        scope.dispose();
      }
    });

    it('gets the mocks that were added after its handle', () => {
      const { scope } = open({ 'dep.js': "exports.name = require('./name');", 'name.js': '' });
      const handle = handleOn(scope, './dep.js');
      scope.mock('./name.js', 'fake');
      expect(handle.name).to.equal('fake');
    });

    it('may export through a getter that loads lazily', () => {
      const { scope } = open({
        'dep.js': `module.exports = { get lazy() { return require('./get'); } };`,
        'get.js': "module.exports = () => 'real';",
        'main.js': "const dep = require('./dep'); exports.run = () => dep.lazy();",
      });
      const handle = handleOn(scope, './dep.js');
      sinon.stub(handle, 'lazy').returns('fake');
      expect(scope.require('./main.js').run()).to.equal('fake');
    });

    it('may be a function with members', () => {
      const { scope } = open({
        'node_modules/request/index.js':
          "module.exports = Object.assign(() => 1, { get: () => 'real' });",
        ...importersOf('request'),
      });
      const handle = handleOn(scope, 'request');
      const { run } = scope.require('./plain.cjs');
      for (const write of Object.values(WRITERS)) {
        const restore = write(handle, 'get');
        expect(run()).to.equal('fake');
        restore();
        expect(run()).to.not.equal('fake');
      }
    });

    it('may be a class', () => {
      const { scope } = open({ 'dep.js': 'module.exports = class { get() {} };' });
      const Handle = handleOn(scope, './dep.js');
      class Child extends Handle {}
      expect([new Handle() instanceof Handle, new Child() instanceof Child]).to.eql([true, true]);
    });

    for (const id of ['./slow.mjs', 'slow']) {
      it(`may have a top-level await, as '${id}' has`, async () => {
        const source = "await 0; export const get = () => 'real', other = () => 'real';";
        const { scope } = open({
          'slow.mjs': source,
          'node_modules/slow/package.json': { type: 'module', exports: './index.js' },
          'node_modules/slow/index.js': source,
          'main.mjs': `import { get, other } from '${id}'; export const run = () => [get(), other()];`,
        });
        const handle = handleOn(scope, id);
        handle.get = () => 'early';
        const error = thrownBy(() => handle.other);
        expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
        expect(error.message).to.include(`await scope.import('${id}')`);
        const { run } = await scope.import('./main.mjs');
        sinon.stub(handle, 'other').returns('late');
        expect(run()).to.eql(['early', 'late']);
      });
    }

    it("refuses a 'default' for CommonJS, which no importer would see", () => {
      const { scope } = open({ 'dep.js': 'module.exports = () => 1;' });
      const handle = handleOn(scope, './dep.js');
      expect(handle.default === handle).to.equal(true);
      expect(() => (handle.default = () => 2)).to.throw('its default export is the module itself');
    });

    it('serves the require of a dual package with a stub on the default export', async () => {
      const folder = project({ ...REALS.dual, ...importersOf('dual'), 'test.mjs': 'export {};' });
      const scope = inject.scope({ from: folder.path('test.mjs') });
      const handle = handleOn(scope, 'dual');
      sinon.stub(handle, 'get').restore();
      sinon.stub(handle.default, 'get').returns('fake');
      expect(scope.require('./plain.cjs').run()).to.equal('fake');
    });
  });

  describe(`the host's copy behind scope.${kind}`, () => {
    for (const id of ['common', 'modern']) {
      it(`of '${id}' gets no write, at any depth, and importers see each`, async () => {
        const { scope, host } = open({
          ...PACKAGES,
          'main.mjs': `import api from '${id}'; export const get = () => api;`,
        });
        const api = handleOn(scope, id).default;
        const seen = (await scope.import('./main.mjs')).get();
        api.added = 2;
        api.settings.retries = 2;
        api.settings.nested.depth = 2;
        api.list[0].size = 2;
        api.list.push({});
        for (const holder of [api.tools, api.tools.inner]) WRITERS['sinon.stub']!(holder, 'get');
        WRITERS.spyOn!(api.client, 'send');
        WRITERS['mock.method']!(api.Client, 'make');

        const state = (of: typeof api) => [
          [
            of.added,
            of.settings.retries,
            of.settings.nested.depth,
            of.list[0].size,
            of.list.length,
          ],
          [of.tools.get(), of.tools.inner.get(), of.client.send(), of.Client.make()],
        ];
        expect(state(seen)).to.eql([[2, 2, 2, 2, 2], Array(4).fill('fake')]);
        const own = host(id).default ?? host(id);
        expect(state(own)).to.eql([[undefined, 1, 1, 1, 1], Array(4).fill('real')]);
      });
    }

    it('gets no stub, and a file that has kept an object or an instance sees it', () => {
      const { scope, host } = open({
        ...PACKAGES,
        'main.js': `const { client, tools: { inner } } = require('common');
          exports.run = () => [client.send(), inner.get()];`,
      });
      const handle = handleOn(scope, 'common');
      const { run } = scope.require('./main.js');
      WRITERS['an assignment']!(handle.client, 'send');
      WRITERS['an assignment']!(handle.tools.inner, 'get');
      expect(run()).to.eql(['fake', 'fake']);
      expect(host('common').client.send()).to.equal('real');
    });

    it('of a builtin gets no stub, and a file that has kept a member sees it', () => {
      const { scope } = open({
        'main.js': `const fs = require('fs'), { promises } = fs, direct = require('fs/promises');
          exports.run = () => [fs.existsSync(), promises.readFile(), direct.readFile()];`,
      });
      const before = [fs.existsSync, fs.promises.readFile];
      const handle = handleOn(scope, 'node:fs');
      const { run } = scope.require('./main.js');
      WRITERS['sinon.stub']!(handle.default, 'existsSync');
      WRITERS['an assignment']!(handle.promises, 'readFile');
      expect([fs.existsSync, fs.promises.readFile]).to.eql(before);
      expect(run()).to.eql(['fake', 'fake', 'fake']);
    });
  });
}

for (const kind of ['partial', 'spy'] as const) {
  describe(`the host's members behind scope.${kind}`, () => {
    it('refuse a stub on a prototype, which instances would not inherit', () => {
      const { scope, host } = open(PACKAGES);
      const { Client } = KINDS[kind](scope, 'common');
      const Emitter = KINDS[kind](scope, 'node:events');
      const { emit } = EventEmitter.prototype;
      for (const write of Object.values(WRITERS)) {
        expect(() => write(Client.prototype, 'send')).to.throw(/'send' on the prototype of Client/);
        expect(() => write(Emitter.prototype, 'emit')).to.throw(/stub it there/);
      }
      expect(host('common').client.send()).to.equal('real');
      expect(EventEmitter.prototype.emit).to.equal(emit);
    });

    it('keep instanceof and extends working', () => {
      const { scope, host } = open(PACKAGES);
      const { Client } = KINDS[kind](scope, 'common');
      const own = host('common');
      class Child extends Client {}
      expect([own.client instanceof Client, new Client() instanceof own.Client]).to.eql([
        true,
        true,
      ]);
      expect([new Child() instanceof own.Client, new Child().send()]).to.eql([true, 'real']);
      expect(own.client instanceof Child).to.equal(false);
    });

    it('are as without the mock while the test has not read them', () => {
      const { scope, host } = open({
        ...PACKAGES,
        'main.js': `const api = require('common');
          api.settings.retries = api.tools.level = 5;
          module.exports = api.isNone(api.NONE);`,
      });
      KINDS[kind](scope, 'common');
      expect(scope.require('./main.js')).to.equal(true);
      expect([host('common').settings.retries, host('common').tools.level]).to.eql([5, 5]);
    });
  });
}

describe('the overrides of scope.partial', () => {
  it('are read from the handle without the real module', () => {
    const { scope } = open({ 'dep.js': "throw new Error('ran');" });
    const get = sinon.stub();
    const handle = scope.partial('./dep.js', { get });
    expect(handle.get).to.equal(get);
    expect(() => handle.other).to.throw('ran');
  });

  it('reach both files of a dual package', async () => {
    const { scope } = open({ ...REALS.dual, ...importersOf('dual') });
    scope.partial('dual', { get: () => 'fake' });
    expect((await loadImporters(scope))()).to.eql(all('fake'));
  });

  it('may nest, and still keep writes from the host', () => {
    const { scope, host } = open(PACKAGES);
    const handle = scope.partial('common', { tools: mock.partial({ get: () => 'fake' }) });
    handle.tools.inner.get = handle.tools.get;
    expect([handle.tools.inner.get(), host('common').tools.inner.get()]).to.eql(['fake', 'real']);
  });
});

describe('the stubs of a handle', () => {
  it("count the constructions of a package's class, and of its subclasses", () => {
    const libraries: [(fn: Fn) => unknown, (spy: Spy) => number][] = [
      [sinon.spy, (spy) => spy.callCount],
      [jestFn, (spy) => spy.mock.calls.length],
      [(fn) => nodeMock.fn(fn), (spy) => spy.mock.calls.length],
    ];
    for (const [makeSpy, count] of libraries) {
      const { scope } = open({
        ...PACKAGES,
        'main.js': `const { Client } = require('common');
          class Child extends Client { own() { return this.send(); } }
          module.exports = [new Client().send(), new Child().own(), Client.make()];`,
      });
      const handle = scope.spy('common', makeSpy);
      expect(scope.require('./main.js')).to.eql(['real', 'real', 'real']);
      expect([count(handle.Client), count(handle.Client.make)]).to.eql([2, 1]);
    }
  });

  it('can be replaced in a namespace that a compiled module exports again', () => {
    const { scope } = open({
      ...REALS.compiled,
      'dep.js': "exports.tools = require('compiled');",
      'main.js': "exports.run = () => require('./dep').tools.get();",
    });
    sinon.stub(scope.auto('./dep.js').tools, 'get').returns('fake');
    expect(scope.require('./main.js').run()).to.equal('fake');
  });

  it('are those that the importers call', async () => {
    for (const make of [
      (scope: Scope) => scope.auto('./dep.mjs', sinon.stub),
      (scope: Scope) => scope.spy('./dep.mjs', sinon.spy),
    ]) {
      const { scope } = open({ ...REALS['./dep.mjs'], ...importersOf('./dep.mjs') });
      const { get } = make(scope);
      sinon.assert.callCount(get, (await loadImporters(scope))().length);
    }
  });
});
