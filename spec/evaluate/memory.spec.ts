import { expect } from 'chai';
import { project } from '../support/project.js';

/** Each text carries a long literal, so that a few thousand of them overflow every cache. */
const SCRIPT = `
  const { Sandbox } = require('glovebox');
  const sandbox = new Sandbox();
  const padding = 'x'.repeat(5000);
  let count = 0;
  function heapAfter(texts) {
    for (const end = count + texts; count < end; count++) {
      sandbox.evaluate('const text = "' + padding + count + '"', { filename: count + '.js' });
      sandbox.interpolate('\${"' + count + padding + '".length}');
    }
    gc();
    return process.memoryUsage().heapUsed;
  }
  const start = heapAfter(1000);
  console.log((heapAfter(3000) - start) / 1e6);`;

describe('evaluating ever new texts in one sandbox', () => {
  it('keeps the heap bounded', () => {
    const growth = project({ 'main.js': SCRIPT }).run(['--expose-gc', 'main.js']);
    // The texts alone are 30 MB. The caches swing by less than half of that.
    expect(Number(growth)).to.be.below(15);
  });
});
