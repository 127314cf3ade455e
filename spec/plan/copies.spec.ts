/** tsx makes one copy of a file for `require` and another for `import`. */
import { expect } from 'chai';
import { project } from '../support/project.js';

describe('under tsx, in a package of type module', () => {
  const FILES = {
    'package.json': { type: 'module' },
    'base.ts': 'export class Base {}',
    'errors.ts': "import { Base } from './base.js'; export class Gone extends Base {}",
    'one.ts': "export { Gone } from './errors.js';",
    'both.ts': "export { Gone } from './errors.js'; export { Base } from './base.js';",
  };
  const AFTER_SYNC = {
    'test.ts': (id: string) => `await import('${id}')`,
    'imports.cjs': (id: string) => `await import('${id}')`,
    'requires.cjs': (id: string) => `require('${id}')`,
  };
  for (const [test, get] of Object.entries(AFTER_SYNC)) {
    it(`inject gives ${test} its own classes after an inject.sync`, () => {
      const text = `${test.endsWith('.ts') ? "import { inject } from 'glovebox'" : "const { inject } = require('glovebox')"};
        (async () => {
          inject.sync('./one.ts');
          const { Gone } = ${get('./errors.ts')}, { Base } = ${get('./base.ts')};
          const inside = await inject('./both.ts');
          console.log(JSON.stringify([inside.Gone === Gone, inside.Base === Base]));
        })();`;
      const printed = project({ ...FILES, [test]: text }).run(['--import', 'tsx', test]);
      expect(JSON.parse(printed)).to.deep.equal([true, true]);
    });
  }
});
