import { expect } from 'chai';
import { expectSameInProcess } from '../../support/oracle.js';
import { project } from '../../support/project.js';

describe('where the two kinds of module meet', () => {
  it("an error has Node's advice", () => {
    const folder = project({
      'main.js': `module.exports = Promise.all(['./es/a.js', './b.mjs', './c.mjs', './d.mjs']
        .map((id) => import(id).catch(({ message }) => message)));`,
      'es/package.json': { type: 'module' },
      'es/a.js': `require('os');`,
      'b.mjs': 'exports.a = 1;',
      'c.mjs': `import { a as b } from './empty.js';`,
      'd.mjs': `import {\n  a,\n} from './empty.js';`,
      'empty.js': '',
    });
    expect(expectSameInProcess(folder)[0]).to.include(`'.cjs'`);
  });

  it('import gets the exports as they were when the module had run', () => {
    const folder = project({
      'main.js': `require('./one'); require.cache[require.resolve('./one')].exports = 2;
        module.exports = import('./one.js').then((namespace) => namespace.default);`,
      'one.js': 'module.exports = 1;',
    });
    expect(expectSameInProcess(folder)).to.equal(1);
  });

  it('a data: URL is read as this Node reads it', () => {
    const folder = project({
      'main.js': `module.exports = Promise.all(['data:invalid,null', 'data:text/javascript,export default "a?b"']
        .map((url) => import(url).then((namespace) => namespace.default, ({ name, code }) => [name, code])));`,
    });
    expectSameInProcess(folder);
  });

  it('syncBuiltinESMExports takes deletions and getters', () => {
    const folder = project({
      'main.js': `module.exports = import('./a.mjs').then(({ seen }) => seen);`,
      'a.mjs': `import os, { uptime, loadavg } from 'os';
        import { syncBuiltinESMExports } from 'module';
        let count = 0;
        delete os.uptime;
        Object.defineProperty(os, 'loadavg', { get: () => count });
        syncBuiltinESMExports();
        count++;
        export const seen = [typeof uptime, loadavg];`,
    });
    expect(expectSameInProcess(folder)).to.deep.equal(['undefined', 0]);
  });
});
