/** Where the stand-ins do more than the originals, or otherwise on purpose. */
import { createRequire } from 'node:module';
import { expect } from 'chai';
import { thrownBy } from '../../support/errors.js';
import { project } from '../../support/project.js';
import { temporaryConfigure } from '../../support/workspace.js';

/** The stand-ins, as a test file in the project's root gets them. */
function standIns(files: Record<string, string>) {
  const folder = project(files);
  const require = createRequire(folder.path('test.js'));
  const esmock = require('glovebox/esmock');
  return {
    proxyquire: require('glovebox/proxyquire'),
    rewire: require('glovebox/rewire'),
    esmock: (id: string, ...rest: unknown[]) => esmock(id, folder.path('test.js'), ...rest),
  };
}

const HOST = { 'host.js': "module.exports = { host: require('node:os').hostname() };" };
const os = () => ({ hostname: () => 'box' });

describe('unlike the original', () => {
  const configure = temporaryConfigure();

  it('proxyquire takes os for node:os, and ignores a relative key that does not resolve', () => {
    const { proxyquire } = standIns(HOST);
    expect(proxyquire('./host', { os: os(), './nowhere': {} }).host).to.equal('box');
  });

  it('proxyquire lets a stub stand for the default export of a compiled module', () => {
    const { proxyquire } = standIns({
      'send.js': "exports.__esModule = true; exports.default = () => 'sent';",
      'user.js': "module.exports = require('./send').default();",
    });
    expect(proxyquire('./user', { './send': () => 'kept' })).to.equal('kept');
  });

  it('rewire keeps an undeclared name from the global object', () => {
    const user = standIns({ 'user.js': 'exports.read = () => injected;' }).rewire('./user');
    user.__set__('injected', 1);
    expect([user.read(), 'injected' in globalThis]).to.eql([1, false]);
  });

  it('rewire refuses an expression that is no path', () => {
    const user = standIns(HOST).rewire('./host');
    expect(thrownBy(() => user.__get__('1 + 1')).name).to.equal('SyntaxError');
  });

  it("rewire puts its members on an ES module's 'module.exports'", () => {
    const { rewire } = standIns({
      'size.mjs': "const size = 1, read = () => size; export { read as 'module.exports' };",
    });
    const read = rewire('./size.mjs');
    read.__set__('size', 2);
    expect(read()).to.equal(2);
  });

  it('a cycle gets the copy under test, with rewire and esmock', async () => {
    const { rewire, esmock } = standIns({
      'a.js': "exports.back = require('./b').a;",
      'b.js': "exports.a = require('./a');",
      'a.mjs': "export { back } from './b.mjs'; export { hostname } from 'os';",
      'b.mjs': "import { hostname } from './a.mjs'; export const back = () => hostname();",
    });
    const a = rewire('./a');
    expect(a.back).to.equal(a);
    expect((await esmock('./a.mjs', { os: os() })).back()).to.equal('box');
  });

  it('esmock mocks import() without p', async () => {
    const { esmock } = standIns({ 'late.mjs': "export const load = () => import('os');" });
    const { load } = await esmock('./late.mjs', { os: os() });
    expect((await load()).hostname()).to.equal('box');
  });

  it('none of them follows configure()', () => {
    configure({ requires: { os: os() } });
    expect(standIns(HOST).proxyquire('./host', {}).host).to.equal(require('node:os').hostname());
  });
});
