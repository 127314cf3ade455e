import { expect } from 'chai';
import { EXACT_GC, project, REALMS } from './support/project.js';

const MEGABYTE = `'${'x'.repeat(1024 * 1024)}'`;

describe('dropped loads', () => {
  const SOURCES = {
    'big.js': `exports.text = ${MEGABYTE}.toUpperCase(); require('os');`,
    'big.mjs': `import 'os'; export const text = ${MEGABYTE}.toUpperCase();`,
  };
  for (const [name, source] of Object.entries(SOURCES)) {
    it(`leave the heap where it began, after 200 of the 1 MB module ${name} in each realm`, () => {
      const folder = project('leaks', { [name]: source });
      const printed = folder.run([...EXACT_GC, 'test.js', name, ...REALMS]);
      const growths = printed.trim().split('\n').map(Number);
      expect(growths).to.have.length(REALMS.length);
      // Each load that stayed would hold 1.8 MB. The engine may keep its last few contexts.
      for (const bytes of growths) expect(bytes).to.be.below(4 * 1024 * 1024);
    });
  }
});
