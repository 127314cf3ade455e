import { expect } from 'chai';
import { project, REALMS } from './support/project.js';

const MEGABYTE = `'${'x'.repeat(1024 * 1024)}'`;

describe('dropped loads', () => {
  const SOURCES = {
    'big.js': `exports.text = ${MEGABYTE}.toUpperCase(); require('os');`,
    'big.mjs': `import 'os'; export const text = ${MEGABYTE}.toUpperCase();`,
  };
  for (const [name, source] of Object.entries(SOURCES)) {
    it(`leave the heap where it began, after 200 of the 1 MB module ${name} in each realm`, () => {
      const folder = project({
        [name]: source,
        'test.js': `const glovebox = require('glovebox');
          const load = (realm) => glovebox.require('./${name}', { realm, requires: { os: new Array(1e5) } }).text.length;
          async function heap() {
            for (let i = 0; i < 4; i++) { await new Promise(setImmediate); gc(); }
            const { heapUsed, external } = process.memoryUsage();
            return heapUsed + external;
          }
          (async () => {
            for (const realm of ${JSON.stringify(REALMS)}) {
              load(realm);
              const before = await heap();
              for (let i = 0; i < 200; i++) load(realm);
              console.log(await heap() - before);
            }
          })();`,
      });
      const growths = folder.run(['--expose-gc', 'test.js']).trim().split('\n').map(Number);
      expect(growths).to.have.length(REALMS.length);
      // Each load that stayed would hold 1.8 MB. The engine may keep its last few contexts.
      for (const bytes of growths) expect(bytes).to.be.below(4 * 1024 * 1024);
    });
  }
});
