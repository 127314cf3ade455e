import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { builtinModules, createRequire } from 'node:module';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { thrownBy } from '../../support/errors.js';
import { ATTEMPT, expectSameAsNode } from '../../support/oracle.js';
import { project, REALMS, ROOT } from '../../support/project.js';

describe('CommonJS modules', () => {
  it('gives a module in a cycle the exports as they are by then', () => {
    const folder = project({
      'main.js': `module.exports = { early: 1 }; module.exports.seen = require('./b'); module.exports.late = 2;`,
      'b.js': `module.exports = Object.keys(require('./main'));`,
    });
    expect(expectSameAsNode(folder).seen).to.deep.equal(['early']);
  });

  it('has the module and require objects of Node', () => {
    const folder = project('loader/module-objects');
    expectSameAsNode(folder);
  });

  it("has the test's module as parent, and Node's main module", () => {
    const folder = project({ 'main.js': 'module.exports = [module.parent, require.main];' });
    const children = [...module.children];
    const [parent, main] = SandboxedModule.require(folder.path('main.js'));
    expect(parent).to.equal(module);
    expect(main).to.equal(require.main);
    expect(module.children).to.deep.equal(children);
  });

  it('reloads what is deleted from require.cache, in that sandbox only', () => {
    const folder = project({
      'main.js': `exports.get = () => require('./dep');
        exports.forget = () => delete require.cache[require.resolve('./dep')];`,
      'dep.js': '',
    });
    const inHost = require(folder.path('dep.js'));
    const [one, other] = [1, 2].map(() => SandboxedModule.require(folder.path('main.js')));
    const [first, others] = [one.get(), other.get()];
    one.forget();
    expect(one.get()).not.to.equal(first);
    expect(other.get()).to.equal(others);
    expect(require(folder.path('dep.js'))).to.equal(inHost);
  });

  it('answers with what code has put into require.cache', () => {
    const folder = project({
      'main.js': `require.cache[require.resolve('./dep')] = { exports: 'planted', loaded: true };
        module.exports = require('./dep');`,
      'dep.js': 'throw new Error("ran");',
    });
    expect(expectSameAsNode(folder)).to.equal('planted');
  });

  it('runs a module again after it threw', () => {
    const folder = project({
      'main.js': `${ATTEMPT} module.exports = [attempt(() => require('./flaky')), require('./flaky')];`,
      'flaky.js': `const state = require('./state'); if (++state.runs === 1) throw new RangeError(); exports.runs = state.runs;`,
      'state.js': 'exports.runs = 0;',
    });
    expect(expectSameAsNode(folder)[1]).to.deep.equal({ runs: 2 });
  });

  it('names the chain of requires when a module is missing', () => {
    const folder = project({
      'main.js': `try { require('./a'); } catch ({ code, message, requireStack }) {
        module.exports = { code, lines: message.split('\\n').slice(0, 4), stack: requireStack.slice(0, 2) };
      }`,
      'a.js': `require('./nowhere');`,
    });
    expect(expectSameAsNode(folder).code).to.equal('MODULE_NOT_FOUND');
  });

  it('supports the Module constructor, its loading methods and patches to them', () => {
    const folder = project('loader/module-constructor');
    expectSameAsNode(folder);
  });

  it('loads every builtin, as the very object that the host has', () => {
    const quiet = builtinModules.filter(
      (name) => !/^_|^sys$|punycode|wasi|sqlite|quic|^domain$|^module$|ffi|vfs|iter/.test(name),
    );
    const { load } = SandboxedModule.require(
      project({ 'main.js': 'exports.load = require;' }).path('main.js'),
    );
    for (const name of [...quiet, 'node:test', 'node:fs/promises']) {
      expect(load(name), name).to.equal(require(name));
    }
  });

  it('parses JSON afresh for each sandbox, whatever its folder is called', () => {
    const folder = project({
      'my.json.d/main.js': `module.exports = require('./data');`,
      'my.json.d/data.json': '{ "list": [1] }',
    });
    SandboxedModule.require(folder.path('my.json.d/main.js')).list.push(2);
    expect(SandboxedModule.require(folder.path('my.json.d/main.js'))).to.deep.equal({ list: [1] });
  });

  for (const start of [
    '',
    '"__proto__": { "a": 1 },',
    '"\\u005f_proto__": [],',
    `"deep": ${'['.repeat(9000)}${']'.repeat(9000)},`,
  ]) {
    it(`gives each load its own copy of a large JSON file that starts ${start.slice(0, 20)}`, () => {
      const rows = JSON.stringify(Array.from({ length: 2000 }, (_, id) => ({ id, tags: [-0.5] })));
      const text = `{ ${start} "rows": ${rows} }`;
      const folder = project({ 'data.json': text });
      const shallow = (data) => [Object.getPrototypeOf(data), Object.keys(data), data.rows];
      for (let load = 0; load < 4; load++) {
        const data = SandboxedModule.require(folder.path('data.json'));
        expect(shallow(data)).to.deep.equal(shallow(JSON.parse(text)));
        data.rows[0].tags[0] = 'changed';
      }
      folder.write({ 'data.json': text.replace('"id":0', '"id":7') });
      expect(SandboxedModule.require(folder.path('data.json')).rows[0].id).to.equal(7);
    });
  }

  it('loads a native addon in two sandboxes in a row', () => {
    const carriers = fs
      .readdirSync(`${ROOT}/node_modules/@swc`)
      .filter((name) => name.startsWith('core-'));
    const addon = createRequire(`${ROOT}/`).resolve(`@swc/${carriers[0]}`);
    expect(addon).to.match(/\.node$/);
    const folder = project({ 'main.js': `module.exports = require(${JSON.stringify(addon)});` });
    const [first, second] = [1, 2].map(() => SandboxedModule.require(folder.path('main.js')));
    expect(first.transformSync).to.be.a('function');
    expect(second).to.equal(first);
    expect(SandboxedModule.require(addon)).to.equal(first);
  });

  for (const source of [
    'const = 1;',
    '}); (function () {',
    'let exports;',
    '\n\n  foo(;',
    '"use strict"; with (a) {}',
  ]) {
    it(`reports the syntax error in ${JSON.stringify(source)} as Node does`, () => {
      const file = project({ 'main.cjs': source }).path('main.cjs');
      const heading = (text: string) =>
        text.slice(text.indexOf(`${file}:`), text.indexOf('\n    at '));
      const { stderr } = spawnSync(process.execPath, [file], { encoding: 'utf8' });
      const error = thrownBy(() => SandboxedModule.require(file));
      expect(error).to.be.an.instanceOf(SyntaxError);
      expect(heading(error.stack)).to.equal(heading(stderr));
    });
  }

  describe('in a long chain', () => {
    const chain = (length: number) =>
      project({
        ...Object.fromEntries(
          Array.from({ length }, (_, i) => [
            `m${i}.js`,
            `module.exports = require('./m${i + 1}') + 1;`,
          ]),
        ),
        [`m${length}.js`]: 'module.exports = 0;',
      }).path('m0.js');

    it('loads 500 modules, each requiring the next', () => {
      const file = chain(500);
      for (const realm of REALMS) expect(SandboxedModule.require(file, { realm })).to.equal(500);
    });

    it('says so when the stack runs out, and loads again afterwards', () => {
      const file = chain(5000);
      expect(thrownBy(() => SandboxedModule.require(file)).code).to.equal('ERR_GLOVEBOX_TOO_DEEP');
      expect(SandboxedModule.require(file.replace('m0', 'm4990'))).to.equal(10);
    });

    it("leaves a module's own endless recursion as the RangeError that it is", () => {
      const file = project({ 'main.js': '(function again() { again(); })();' }).path('main.js');
      expect(thrownBy(() => SandboxedModule.require(file))).to.be.an.instanceOf(RangeError);
    });
  });
});
