import { mock as nodeMock } from 'node:test';
import { expect } from 'chai';
import { mock } from 'glovebox';
import { fn as jestFn } from 'jest-mock';
import sinon from 'sinon';
import { workspace } from '../support/workspace.js';

const LIBRARIES = {
  sinon: [sinon.spy, (spy) => spy.callCount],
  jest: [jestFn, (spy) => spy.mock.calls.length],
  'node:test': [(fn) => nodeMock.fn(fn), (spy) => spy.mock.callCount()],
};

for (const [name, [makeSpy, calls]] of Object.entries<any>(LIBRARIES)) {
  describe(`mock.spy with ${name}`, () => {
    const spyOn = (source: string, id = './dep.js') =>
      workspace({ 'dep.js': source, 'main.js': `module.exports = require('${id}');` }).require(
        './main',
        { requires: { [id]: mock.spy(makeSpy) } },
      );

    it('calls through, at any depth, and leaves data as it is', () => {
      const dep = spyOn(
        'exports.add = (a, b) => a + b; exports.inner = { one: () => 1 }; exports.list = [1];',
      );
      expect([dep.add(1, 2), dep.inner.one(), dep.list.length]).to.eql([3, 1, 1]);
      expect([calls(dep.add), calls(dep.inner.one)]).to.eql([1, 1]);
    });

    it('wraps a module that is a function, with its members', () => {
      const dep = spyOn('module.exports = Object.assign(() => 1, { get: () => 2 });');
      expect([dep(), dep.get(), dep.get(), calls(dep), calls(dep.get)]).to.eql([1, 2, 2, 1, 2]);
    });

    it('keeps classes and private fields working', () => {
      const { Store, store } = spyOn(
        'export class Store { #n = 1; get() { return this.#n; } } export const store = new Store();',
      );
      expect([new Store().get(), store.get(), store instanceof Store]).to.eql([1, 1, true]);
      expect([calls(Store), calls(store.get)]).to.eql([1, 1]);
    });

    it("does not change the host's builtin", () => {
      const { basename } = require('node:path');
      const path = spyOn('', 'node:path');
      expect([path.basename('/a/b'), calls(path.basename), require('node:path').basename]).to.eql([
        'b',
        1,
        basename,
      ]);
    });
  });
}

describe('mock.spy', () => {
  it('needs a function that gives a function', () => {
    expect(() => (mock.spy as any)()).to.throw('"makeSpy" argument');
    const folder = workspace({ 'main.js': "require('os').arch();" });
    expect(() => folder.require('./main', { requires: { os: mock.spy(() => 1) } })).to.throw(
      "mock.spy for 'os' returned 1",
    );
  });
});
