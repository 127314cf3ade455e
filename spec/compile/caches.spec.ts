import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { EXACT_GC, project } from '../support/project.js';

describe('the caches of compiled code', () => {
  it('keep apart what differs only in its options', () => {
    const file = project({
      'a.js': 'module.exports = [typeof a, typeof b, typeof c].join();',
    }).path('a.js');
    for (const realm of ['bridged', 'host', 'bridged'] as const) {
      const load = (options) => SandboxedModule.require(file, { realm, ...options });
      expect(load({ locals: { a: 1, b: '' } })).to.equal('number,string,undefined');
      expect(load({ locals: { b: 1, a: '' } })).to.equal('string,number,undefined');
      expect(load({ globals: { c: 1 } })).to.equal('undefined,undefined,number');
    }
  });

  it('see an edit in each language', () => {
    const folder = project();
    for (const name of ['a.js', 'a.ts', 'a.coffee']) {
      for (const n of [1, 2, 1]) {
        folder.write({ [name]: `module.exports = ${n}` });
        expect(SandboxedModule.require(folder.path(name))).to.equal(n);
      }
    }
  });

  it('do not pile up the results of an impure transformer', () => {
    const folder = project({
      'big.js': `module.exports = () => '${'x'.repeat(1e6)}';`,
      'main.js': `
        let count = 0;
        const impure = (source) => ({ code: source + '//' + count++, map: { mappings: 'AAAA' } });
        const heapAfter = (loads) => {
          while (loads--) require('glovebox').require('./big.js', { sourceTransformers: { impure } });
          gc();
          gc();
          const { heapUsed, external } = process.memoryUsage();
          return (heapUsed + external) / 1e6;
        };
        const before = heapAfter(5);
        console.log(heapAfter(40) - before);`,
    });
    expect(Number(folder.run([...EXACT_GC, 'main.js'], { NODE_V8_COVERAGE: '' }))).to.be.below(10);
  });
});
