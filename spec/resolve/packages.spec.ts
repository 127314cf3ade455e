import { expect } from 'chai';
import { ATTEMPT, expectSameInProcess } from '../support/oracle.js';
import { project } from '../support/project.js';

describe('a package', () => {
  it('gives a file with no extension the format that this Node gives it', () => {
    const folder = project({
      'main.js': `${ATTEMPT} module.exports = ['es/script', 'es/.script', 'cjs/module']
        .map((id) => attempt(() => require(id).format));`,
      'node_modules/es/package.json': { type: 'module' },
      'node_modules/es/script': `exports.format = 'commonjs';`,
      'node_modules/es/.script': `exports.format = 'commonjs';`,
      'node_modules/cjs/package.json': { type: 'commonjs' },
      'node_modules/cjs/module': `export const format = 'module';`,
    });
    expectSameInProcess(folder, [], {}, { warnings: false });
  });

  it("has Node's warnings for old forms, and its messages for broken ones", () => {
    const ids = `stale guessed no-main maps/double maps/p//a.js maps/bare maps/gone maps/p/../a.js
      maps/slash #bare`.split(/\s+/);
    const folder = project({
      'package.json': { imports: { '#bare': '../a.js' } },
      'main.js': `module.exports = (async () => {
        const results = [];
        for (const id of ${JSON.stringify(ids)}) for (const load of [async () => require(id), () => import(id)])
          results.push(await load().then(() => id, ({ code, message }) => [code, message.split('\\n')[0]]));
        return results;
      })();`,
      'node_modules/stale/package.json': { main: 'gone.js' },
      'node_modules/stale/index.js': '',
      'node_modules/guessed/package.json': { type: 'module', main: 'lib' },
      'node_modules/guessed/lib.js': '',
      'node_modules/no-main/package.json': { type: 'module' },
      'node_modules/no-main/index.js': '',
      'node_modules/maps/a.js': '',
      'node_modules/maps/package.json': {
        exports: {
          './double': './/a.js',
          './p/*': './*',
          './bare': 'a.js',
          './gone': './b.js',
          './slash': './..%2Fa.js',
        },
      },
    });
    expect(expectSameInProcess(folder)).to.have.length(2 * ids.length);
  });

  it('takes no field from a polluted Object.prototype', () => {
    const folder = project({
      'main.js': `Object.defineProperty(Object.prototype, 'main', { value: 'wrong.js', writable: true });
        module.exports = require('plain');`,
      'node_modules/plain/package.json': {},
      'node_modules/plain/index.js': `module.exports = 'index';`,
      'node_modules/plain/wrong.js': '',
    });
    expect(expectSameInProcess(folder)).to.equal('index');
  });
});
