/** The slips of a first test, each of which gets an error that says what to write. */
import { expect } from 'chai';
import { fn, spyOn } from 'jest-mock';
import { mock as nodeMock } from 'node:test';
import { inject, mock } from 'glovebox';
import sinon from 'sinon';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';

const FILES = {
  'db.mjs': "export const find = () => 'real';",
  'user.mjs': "import { find } from './db.mjs'; export const get = () => find();",
  'db.cjs': "exports.find = () => 'real';",
  'user.cjs': "const db = require('./db.cjs'); exports.get = () => db.find();",
  'orm.cjs': "exports.connect = () => require('orm')('pg');",
  'node_modules/orm/index.js': 'module.exports = (name) => require(name);',
  'node_modules/pg/index.js': "module.exports = 'real';",
  'server.cjs': "module.exports = require('etags');",
  'node_modules/etags/index.js':
    "const crypto = require('crypto'); exports.tag = () => crypto.createHash('sha1');",
};

const load = (id: string, requires?: any, options?: any) =>
  inject(id, requires, { from: project(FILES).path('test.js'), ...options });

describe('the error for a slip', () => {
  for (const extension of ['mjs', 'cjs']) {
    it(`names mock.factory for a factory that is given as a plain mock, in .${extension}`, async () => {
      const requires = { [`./db.${extension}`]: () => ({ find: fn() }) };
      const error = await rejectionOf(
        load(`./user.${extension}`, requires).then(({ get }) => get()),
      );
      expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
      expect(error.message).to.include('mock.factory(fn)');
    });
  }

  it('says where an option belongs that is in the place of the mocks', async () => {
    for (const name of ['globals', 'process', 'fresh', 'requires']) {
      const { message } = await rejectionOf(load('./user.mjs', { [name]: {} }));
      expect(message).to.include(`inject(id, mocks, { ${name} })`);
    }
  });

  it('does so for inject.run', async () => {
    for (const name of ['args', 'stdin', 'env']) {
      const { message } = await rejectionOf(
        inject.run(project(FILES).path('user.mjs'), { [name]: [] }),
      );
      expect(message).to.include(`inject.run(id, mocks, { ${name} })`);
    }
  });

  it('names a scope and the option process for env', async () => {
    const env = { PORT: '1' };
    for (const loading of [load('./user.mjs', {}, { env }), load('./user.mjs', { env })].map(
      rejectionOf,
    ))
      expect((await loading).message)
        .to.include('inject.scope({ env })')
        .and.include('process: { env }');
  });

  it('names scope.spy for a spy on a namespace', async () => {
    const user = await load('./user.mjs');
    for (const spy of [
      () => spyOn(user, 'get'),
      () => nodeMock.method(user, 'get'),
      () => (user.get = sinon.stub()),
    ]) {
      const error = thrownBy(spy);
      expect(error).to.be.instanceOf(TypeError);
      expect(error.message).to.include("'get'").and.include('scope.spy(');
    }
    expect(Reflect.set(user, 'get', fn())).to.equal(false);
  });

  it('names the package whose computed request may ask for an unused key, and its line cures it', async () => {
    const { message } = await rejectionOf(load('./orm.cjs', { pg: 'fake' }));
    expect(message).to.include("fresh: ['orm']");
    expect((await load('./orm.cjs', { pg: 'fake' }, { fresh: ['orm'] })).connect()).to.equal(
      'fake',
    );
  });

  it('names the mock of a builtin that lacks what a package calls', async () => {
    const requires = { 'node:crypto': { randomUUID: () => 'id' } };
    const error = await rejectionOf(
      load('./server.cjs', requires).then((server) => server.default.tag()),
    );
    expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
    expect(error.message)
      .to.include("'node:crypto' has no 'createHash'")
      .and.include('mock.partial');
  });

  it('does so for express', () => {
    const folder = project({
      'app.cjs': `require('node:crypto');
        const express = require('express');
        module.exports = () => express().get('etag fn')('body');`,
    });
    const requires = { 'node:crypto': { randomUUID: () => 'id' } };
    const { message } = thrownBy(() => inject.sync(folder.path('app.cjs'), requires)());
    expect(message).to.include("'node:crypto' has no 'createHash'");
  });
});

describe('the default import of a mock that is made from the real module', () => {
  const folder = () =>
    project({
      'data.json': { default: 'one value', other: 1 },
      'compiled.cjs':
        "Object.defineProperty(exports, '__esModule', { value: true }); exports.default = () => 1; exports.named = () => 2;",
      'data.mjs': "export { default } from './data.json' with { type: 'json' };",
      'compiled.mjs': "export { default } from './compiled.cjs';",
      'package.json': { type: 'commonjs' },
      'compiled.ts': "import main from './compiled.cjs'; export const value = main;",
    });

  it('is the whole of JSON that has a key "default"', async () => {
    const requires = { './data.json': mock.partial({ other: 2 }) };
    const { default: data } = await inject(folder().path('data.mjs'), requires);
    expect({ ...data }).to.eql({ default: 'one value', other: 2 });
  });

  for (const [kind, made] of Object.entries({
    partial: mock.partial({}),
    spy: mock.spy(sinon.spy),
    auto: mock.auto(),
  })) {
    it(`is module.exports of compiled CommonJS under ${kind}, and exports.default for a compiled importer`, async () => {
      const requires = { './compiled.cjs': made };
      const { default: exports } = await inject(folder().path('compiled.mjs'), requires);
      expect(Object.keys(exports)).to.have.members(['default', 'named']);
      expect(inject.sync(folder().path('compiled.ts'), requires).value).to.be.a('function');
    });
  }
});
