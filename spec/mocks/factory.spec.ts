import { expect } from 'chai';
import sinon from 'sinon';
import { inject, mock } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { SET_UPS } from '../support/project.js';
import { DUAL_PACKAGE, workspace } from '../support/workspace.js';

const loadWith = (factory: Parameters<typeof mock.factory>[0], more = {}) =>
  workspace('decide/mocks/factory').load('./lib/user', {
    requires: { './db': mock.factory(factory), ...more },
  });

describe('mock.factory', () => {
  it('runs at first use, once in each sandbox, whatever the route and the result', async () => {
    const factory = sinon.spy(() => undefined);
    const app = workspace('decide/mocks/factory', DUAL_PACKAGE);
    const options = { requires: { dual: mock.factory(factory) } };
    const [first, second] = [
      app.require('./lib/user', options),
      app.require('./lib/user', options),
    ];
    expect(factory.callCount).to.equal(0);
    expect([first.require('dual'), first.require('dual')]).to.eql([undefined, undefined]);
    await first.import('dual');
    expect(factory.callCount).to.equal(1);
    second.require('dual');
    expect(factory.callCount).to.equal(2);
  });

  it('loads the original only when it is read, in the sandbox, with the other mocks', () => {
    const loaded = loadWith((tools) => () => tools.original, { os: 'fake' });
    const getOriginal = loaded.exports.require('./db');
    expect(loaded.globals.hasRun).to.equal(undefined);
    expect(getOriginal()).to.eql({ name: 'real', os: 'fake' });
    expect(getOriginal()).to.equal(getOriginal());
    expect(loaded.globals.hasRun).to.equal(true);
  });

  it('has a require that loads into the sandbox, from the module under test', () => {
    const { exports } = loadWith(({ require }) => require('./helper'), { os: 'fake' });
    expect(exports.require('./db')).to.equal(exports.require('./helper')).and.eql({ os: 'fake' });
  });

  it('reports a factory that throws, and runs it again at the next request', () => {
    const cause = new RangeError('not yet');
    const factory = sinon.stub().returns('made');
    factory.onFirstCall().throws(cause);
    const { require } = loadWith(factory).exports;
    expect(thrownBy(() => require('./db'))).to.include({
      code: 'ERR_GLOVEBOX_MOCK',
      message: "The factory for './db' threw: not yet",
      cause,
    });
    expect(require('./db')).to.equal('made');
  });

  it('reports a factory that requires itself, directly or not', async () => {
    for (const id of ['./db', './back']) {
      const { exports } = loadWith(({ require }) => require(id));
      for (const error of [
        thrownBy(() => exports.require('./db')),
        await rejectionOf(exports.import('./db.js')),
      ]) {
        expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
        expect(error.message).to.include("requires './db' itself").and.include('"original"');
      }
    }
  });

  it('can build on an original in a cycle, if it is direct', () => {
    const app = workspace('decide/mocks/factory', {
      'lib/db.js': "require('./back'); exports.name = 'real';",
    });
    const factory = mock.factory(({ original }) => `${original.name}!`);
    const dbWith = (value: unknown) =>
      app.require('./lib/user', { requires: { './db': value } }).require('./db');
    expect(thrownBy(() => dbWith(factory)).message).to.include('mock.direct()');
    expect(dbWith(mock.direct(factory))).to.equal('real!');
  });

  it('reports an original that is not there, or that has top-level await', async () => {
    const app = workspace('decide/mocks/factory', { 'lib/slow.mjs': 'await 0;' });
    const factory = mock.virtual(mock.factory(({ original }) => original));
    const user = app.require('./lib/user', {
      requires: { absent: factory, './slow.mjs': factory },
    });
    expect(thrownBy(() => user.require('absent')).cause.code).to.equal('MODULE_NOT_FOUND');
    const error = await rejectionOf(user.import('./slow.mjs'));
    expect(error.cause.code).to.equal('ERR_REQUIRE_ASYNC_MODULE');
  });

  it('lets a denial pass as it is', () => {
    const requires = { './db': mock.factory(({ require }) => require('fs')) };
    const { require } = workspace('decide/mocks/factory').require('./lib/user', {
      requires,
      permissions: {},
    });
    expect(thrownBy(() => require('./db')).code).to.equal('ERR_GLOVEBOX_DENIED');
  });

  it('refuses what is no function', () => {
    expect(thrownBy(() => mock.factory({} as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
  });
});

describe('an async mock.factory', () => {
  const FILES = {
    'db.js': "exports.name = 'real';",
    'user.mjs': "import { name } from './db.js'; export * from './db.js'; export default name;",
    'user.cjs': "module.exports = require('./db.js');",
    'lazy.cjs': "module.exports = () => import('./db.js');",
    'user.ts': "import { name } from './db.js'; export default name as string;",
  };
  const later = (value: unknown) => new Promise((resolve) => setImmediate(resolve, value));
  const requires = {
    './db.js': mock.factory(async ({ original }) => ({ name: await later(`${original.name}!`) })),
  };

  it('is awaited where the module is imported, in every set-up', async () => {
    const app = workspace(FILES);
    for (const options of SET_UPS) {
      const user = await app.import('./user.mjs', { requires, ...options });
      expect({ ...user }).to.eql({ default: 'real!', name: 'real!' });
      const lazy = app.require('./lazy.cjs', { requires, ...options });
      expect((await lazy()).name).to.equal('real!');
    }
  });

  it('runs once for imports that wait together, and then serves require too', async () => {
    const factory = sinon.spy(() => ({ name: 'made' }));
    const scope = inject.scope({ from: workspace(FILES).path('test.js') });
    scope.mock(
      './db.js',
      mock.factory(async () => later(factory())),
    );
    const both = await Promise.all([scope.import('./user.mjs'), scope.import('./db.js')]);
    expect([...both, scope.require('./user.cjs')].map(({ name }) => name)).to.eql(
      Array(3).fill('made'),
    );
    expect(factory.callCount).to.equal(1);
  });

  it('serves TypeScript that compiles to CommonJS, also under tsx', () => {
    const app = workspace(FILES, {
      'test.cjs': `const { inject, mock } = require('glovebox');
        inject('./user.ts', { './db.js': mock.factory(async () => ({ name: await 'made' })) })
          .then((user) => console.log(user.default.default ?? user.default));`,
    });
    for (const flags of [[], ['--require', 'tsx/cjs'], ['--import', 'tsx']])
      expect(app.run([...flags, 'test.cjs']), `${flags}`).to.equal('made\n');
  });

  it('is refused by require and by a synchronous load', async () => {
    const app = workspace(FILES);
    for (const error of [
      thrownBy(() => app.require('./user.mjs', { requires })),
      await rejectionOf(app.import('./user.cjs', { requires })),
    ]) {
      expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
      expect(error.message).to.include("'./db.js' is async").and.include('does not await');
    }
  });

  it('may not import its own id, nor give a mock', async () => {
    for (const [make, words] of [
      [(scope) => scope.import('./db.js'), '"original"'],
      [() => mock.partial({}), 'the module itself'],
    ] as const) {
      const scope = inject.scope({ from: workspace(FILES).path('test.js') });
      scope.mock(
        './db.js',
        mock.factory(async () => make(await later(scope))),
      );
      expect((await rejectionOf(scope.import('./user.mjs'))).message).to.include(words);
    }
  });

  it('fails the load if it rejects', async () => {
    const cause = new Error('no fixture');
    const failing = { './db.js': mock.factory(async () => Promise.reject(await later(cause))) };
    const error = await rejectionOf(workspace(FILES).import('./user.mjs', { requires: failing }));
    expect(error).to.include({ code: 'ERR_GLOVEBOX_MOCK', cause });
  });

  it('is named as the cure where a plain function gives a promise, which is then the module', async () => {
    const compiled = { './db.js': mock.factory(() => later({ name: 'made' })) };
    const error = await rejectionOf(
      workspace(FILES).import('./user.mjs', { requires: compiled, strict: true }),
    );
    expect(error.message).to.include('async');
  });
});
