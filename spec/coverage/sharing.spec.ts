import { expect } from 'chai';
import { project } from '../support/project.js';
import { countsOf, reportOf, SUBJECTS } from './subjects.js';

/** `fresh` leads to a mock, and `shared` does not. The plain loads get the real `os`. */
function report(tool: 'nyc' | 'c8', ext: 'js' | 'mjs', load: string) {
  const ask = (id: string) => (ext === 'js' ? `require('${id}');` : `import '${id}';`);
  const folder = project({
    [`src/shared.${ext}`]: SUBJECTS[ext],
    [`src/fresh.${ext}`]: `${ask('os')}\n${SUBJECTS[ext]}`,
    [`src/top.${ext}`]: `${ask(`./shared.${ext}`)}${ask(`./fresh.${ext}`)}\n${SUBJECTS[ext]}`,
    'test.mjs': `import { inject } from 'glovebox';
      const id = './src/top.${ext}';
      for (const module of [await ${load}, await import('./src/shared.${ext}')]) {
        (module.called ?? module.default.called)(1);
      }`,
  });
  const records = Object.entries(reportOf(folder, tool, ['--include=src'], ['test.mjs']));
  return Object.fromEntries(records.map(([name, record]) => [name, countsOf(record)]));
}

describe('a mix of shared and fresh files', () => {
  // nyc cannot count a plain load of an ES module.
  for (const [tool, ext] of [
    ['nyc', 'js'],
    ['c8', 'js'],
    ['c8', 'mjs'],
  ] as const) {
    it(`gives ${tool} the report of plain loads of .${ext} files`, () => {
      const plain = report(tool, ext, 'import(id)');
      expect(Object.keys(plain)).to.have.length(3);
      expect(report(tool, ext, 'inject(id, { os: {} })')).to.deep.equal(plain);
    });
  }
});
