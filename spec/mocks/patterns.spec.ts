import { expect } from 'chai';
import { mock } from 'glovebox';
import { workspace } from '../support/workspace.js';

describe('a key with *', () => {
  const ask = (ids: string[], requires, files = {}) =>
    workspace({
      'main.js': `module.exports = ${JSON.stringify(ids)}.map((id) => require(id));`,
      ...files,
    }).require('./main', { requires });

  it('matches specifiers, which need not resolve', () => {
    const requires = { '*.css': 'style', '@aws-sdk/*': 'aws', './a*b*c': 'abc' };
    expect(ask(['./a.css', 'pkg/b.css', '@aws-sdk/client-s3', './a/b/c'], requires)).to.eql([
      'style',
      'style',
      'aws',
      'abc',
    ]);
    for (const id of ['./acss', './a.css.map', './ac'])
      expect(() => ask([id], requires)).to.throw('Cannot find module');
  });

  it('gives way to an exact key, and to a more precise pattern', () => {
    const requires = { './a.css': 'exact', '*.module.css': 'module', '*.css': 'style' };
    expect(ask(['./a.css', './a.module.css', './b.css'], requires, { 'a.css': '' })).to.eql([
      'exact',
      'module',
      'style',
    ]);
  });

  it('runs a factory once for each module, with its id', async () => {
    const folder = workspace({
      'main.mjs':
        "import a from './a.svg'; import b from './b.svg'; export default [a, b, (await import('./a.svg')).default];",
    });
    const requires = { '*.svg': mock.factory(({ id }) => ({ id })) };
    const {
      default: [a, b, again],
    } = await folder.import('./main.mjs', { requires });
    expect([a, b]).to.eql([{ id: './a.svg' }, { id: './b.svg' }]);
    expect(again).to.equal(a);
  });

  it('lays a partial mock over each real module, and spares the module under test', () => {
    const files = {
      'a.js': "exports.own = 'a'; exports.x = require('./main').x;",
      'b.js': "exports.own = 'b'; exports.x = 0;",
    };
    const seen = ask(['./a', './b'], { './*': mock.partial({ x: 1 }) }, files);
    expect(seen.map(({ own, x }) => own + x)).to.eql(['a1', 'b1']);
  });
});
