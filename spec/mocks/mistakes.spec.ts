/** What would otherwise go wrong in silence, or with an error that blames something else. */
import { promisify } from 'node:util';
import { expect } from 'chai';
import { evaluate, mock } from 'glovebox';
import sinon from 'sinon';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { REALMS } from '../support/project.js';
import { workspace } from '../support/workspace.js';

for (const realm of [...REALMS, 'plain'] as const) {
  describe(`mocks (${realm})`, () => {
    const mocked = (source: string, value, id = './dep') =>
      workspace({ 'dep.js': source, 'main.js': `module.exports = require('${id}');` }).require(
        './main',
        { realm, requires: { [id]: value } },
      );

    it('nest as partial ones, and check each level', () => {
      const source =
        "export default { get: () => 'real', post() { return this.get(); } }; export const n = 1;";
      const dep = mocked(source, mock.partial({ default: mock.partial({ get: () => 'fake' }) }));
      expect([dep.default.post(), dep.n, dep.default === dep.default]).to.eql(['fake', 1, true]);
      expect(() => mocked(source, mock.partial({ default: mock.partial({ gett() {} }) }))).to.throw(
        /'default.gett'.*Did you mean 'get'/,
      );
      expect(() => mocked(source, mock.partial({ n: mock.partial({}) }))).to.throw(
        "the real 'n' is 1",
      );
      expect(() => mocked(source, { default: mock.partial({}) })).to.throw(
        'Only mock.partial can be nested',
      );
    });

    it('let sinon stub an export that is only a getter, and leave a lazy one alone', () => {
      const dep = mocked(
        `const find = () => 'real'; exports.loads = 0;
        Object.defineProperty(exports, 'find', { enumerable: true, get: function () { return find; } });
        Object.defineProperty(exports, 'lazy', { enumerable: true, get: () => (exports.loads++, require('os').arch) });`,
        mock.partial({}),
      );
      const stub = sinon.stub(dep, 'find').returns('fake');
      expect([dep.find(), Object.keys(dep).length, dep.loads]).to.eql(['fake', 3, 0]);
      stub.restore();
      expect(dep.find()).to.equal('real');
    });

    it('give promisify of an automatic exec its stdout and stderr', async () => {
      const { exec, execFile } = mocked('', mock.auto(sinon.stub), 'child_process');
      exec.yields(null, 'out', 'err');
      execFile.yields(new Error('failed'), 'out', 'err');
      expect(await promisify(exec)('ls')).to.eql({ stdout: 'out', stderr: 'err' });
      expect(await rejectionOf(promisify(execFile)('ls'))).to.include({
        message: 'failed',
        stderr: 'err',
      });
    });

    it('answer a TypeScript name with a virtual JavaScript key only for TypeScript', () => {
      const text = "module.exports = require('./conf.ts');";
      const folder = workspace({ 'a.js': text, 'a.ts': text });
      const requires = { './conf.js': mock.virtual('fake') };
      expect(folder.require('./a.ts', { realm, requires })).to.equal('fake');
      expect(thrownBy(() => folder.require('./a.js', { realm, requires })).code).to.equal(
        'MODULE_NOT_FOUND',
      );
    });

    it("find the original of a dependency's dependency", () => {
      const folder = workspace({
        'node_modules/pkg/index.js': "module.exports = require('inner');",
        'node_modules/pkg/node_modules/inner/index.js': 'exports.a = exports.b = 1;',
        'main.js': "module.exports = require('pkg');",
      });
      for (const inner of [
        mock.partial({ b: 2 }),
        mock.factory(({ original }) => ({ ...original, b: 2 })),
      ]) {
        expect({
          ...folder.require('./main', { realm, requires: { inner: mock.virtual(inner) } }),
        }).to.eql({ a: 1, b: 2 });
      }
    });

    it('are named when an import that they lack is called', async () => {
      const folder = workspace({
        'main.mjs':
          "import { findOrder, Order } from './db.mjs'; export const call = (f) => findOrder(f()), make = () => new Order();",
        'db.mjs': 'export const findOrder = 1, Order = 1;',
      });
      const argument = sinon.spy();
      const real = await folder.import('./main.mjs', { realm });
      expect(thrownBy(() => real.call(argument)).message).to.equal('findOrder is not a function');
      expect(argument.callCount).to.equal(1);
      expect(thrownBy(real.make).message).to.equal('Order is not a constructor');
      const { call } = await folder.import('./main.mjs', {
        realm,
        requires: { './db.mjs': { findOrders() {} } },
      });
      expect(thrownBy(() => call(argument))).to.include({
        name: 'TypeError',
        message:
          "findOrder is not a function. The mock for './db.mjs' has no 'findOrder'. Did you mean 'findOrders'?",
      });
    });

    it('are suggested for a style or an image', () => {
      const folder = workspace({
        ...{ 'a.css': '.a { color: red }', 'a.svg': '<svg/>' },
        ...{
          'a.mjs': "import './a.css';",
          'a.js': "require('./a.svg');",
          'a.ts': "import './a.css';",
        },
      });
      expect(() => folder.require('./a.mjs', { realm })).to.throw("{ '*.css': {} }");
      expect(() => folder.require('./a.js', { realm })).to.throw("{ '*.svg': {} }");
      expect(() => folder.require('./a.ts', { realm })).to.throw("{ '*.css': {} }");
    });
  });
}

describe('a mistake', () => {
  it('is a partial mock of a function or class with no members', () => {
    for (const overrides of [
      () => 'fake',
      class {
        method() {}
      },
    ]) {
      expect(thrownBy(() => mock.partial(overrides)))
        .to.include({ code: 'ERR_GLOVEBOX_MOCK' })
        .and.to.match(/give the function itself/);
    }
  });

  it('is a mock.* value outside requires', () => {
    const value = mock.partial({ platform: 'x' });
    for (const option of ['globals', 'locals', 'process', 'importMeta']) {
      expect(() => evaluate('1', { [option]: { process: value } })).to.throw(
        `"${option}.process" is a mock.* value`,
      );
    }
    const { internals } = workspace({ 'a.js': 'let a;' }).load('./a', { internals: true });
    expect(() => internals.set('a', value)).to.throw('is a mock.* value');
  });

  it('is a local that the module overwrites, and warns once', () => {
    const warn = sinon.stub(process, 'emitWarning');
    const warnings = (source: string) => {
      const folder = workspace({ 'a.js': source });
      warn.resetHistory();
      for (const realm of REALMS) folder.require('./a', { realm, locals: { N: 2 } });
      return warn.args.map(([message]) => /has 'N'.*internals/.test(String(message)));
    };
    for (const source of ['var N = 1;', 'function N() {}', 'var a, { N } = {};'])
      expect(warnings(source), source).to.eql([true]);
    for (const source of ['var N;', 'var N = N || 1;', '() => { var N = 1; }', '// var N = 1'])
      expect(warnings(source), source).to.eql([]);
  });

  it('that ignoreMissing swallows is reported with its place', () => {
    const warn = sinon.stub(process, 'emitWarning');
    const folder = workspace({
      'a.js': "require(require.resolve('./b'));",
      'b.js': '\nthrow new Error("b");',
    });
    folder.require('./a', { ignoreMissing: true });
    expect(warn.firstCall.args[0]).to.include(`thrown at ${folder.path('b.js')}:2:7`);
  });
});
