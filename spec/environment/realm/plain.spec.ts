import assert from 'node:assert';
import { expect } from 'chai';
import { Sandbox } from 'glovebox';
import { workspace } from '../../support/workspace.js';

describe('the plain realm', () => {
  const run = (source: string, options = {}) =>
    workspace({ 'a.js': source }).require('./a', { realm: 'plain', ...options });
  afterEach(() => ['written', 'undeclared'].forEach((name) => delete globalThis[name]));

  it("is the test's own, with no scope around the code", () => {
    globalThis.written = function () {
      'use strict';
      return this;
    };
    const seen = run('module.exports = [globalThis, { a: [1] }, written(), process];');
    expect(seen[0]).to.equal(globalThis);
    assert.deepStrictEqual(seen.slice(1), [{ a: [1] }, undefined, process]);
  });

  it('shadows globals for sandboxed files only, also on the global object', () => {
    const { fetch } = globalThis;
    const seen = run(
      `globalThis.written = 1; undeclared = 2; globalThis.extra += '!';
      module.exports = [fetch, globalThis.fetch, global.global.fetch, { ...globalThis }.extra, extra, 'extra' in global, URL];`,
      { globals: { fetch: 'fake', extra: 'new' } },
    );
    expect(seen).to.deep.equal(['fake', 'fake', 'fake', 'new!', 'new!', true, URL]);
    expect(globalThis)
      .to.include({ fetch, written: 1, undeclared: 2 })
      .and.not.to.have.property('extra');
  });

  it('refuses a global that JavaScript does not let change', () => {
    expect(() => run('', { globals: { NaN: 1 } })).to.throw('does not let change');
  });

  it('lets a mock answer process.getBuiltinModule', () => {
    expect(
      run("module.exports = process.getBuiltinModule('os');", { requires: { os: 'fake' } }),
    ).to.equal('fake');
  });

  it("keeps a contained sandbox's timers and process off the host", () => {
    const { setTimeout } = globalThis;
    using sandbox = new Sandbox({ realm: 'plain' });
    sandbox.evaluate("process.env.ONLY_INSIDE = '1'");
    expect(sandbox.evaluate('setTimeout')).not.to.equal(setTimeout);
    expect([globalThis.setTimeout, process.env.ONLY_INSIDE]).to.deep.equal([setTimeout, undefined]);
  });
});
