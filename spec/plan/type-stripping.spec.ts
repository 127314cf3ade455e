/** Node's type stripping ignores tsconfig.json, so it gets a file only where that changes nothing. */
import { expect } from 'chai';
import { inject } from 'glovebox';
import { project } from '../support/project.js';

const MODULE = { 'package.json': { type: 'module' } };
const ES2020 = { ...MODULE, 'tsconfig.json': { compilerOptions: { target: 'es2020' } } };
const MAIN = { 'main.mjs': "export { default } from './dep.ts';" };

const WIPES = `class Base { constructor() { Object.assign(this, { name: 'kept' }); } }
  export class User extends Base { name!: string }
  export default new User().name;`;

const COMPILED =
  'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = 1;';
const RUNS = "export interface Row {} export const find = 1; throw new Error('ran');";

/** The files of each case, and the default export of its `dep.ts`. */
const DIFFERENT: Record<string, [object, unknown]> = {
  'a field without a value': [{ ...ES2020, 'dep.ts': WIPES }, 'kept'],
  'a field over a setter': [
    {
      ...ES2020,
      'dep.ts': `class Base { set a(value: number) { Object.assign(this, { b: value }); } }
        class User extends Base {
          a = 1
        }
        export default (new User() as any).b;`,
    },
    1,
  ],
  'a default import of compiled CommonJS': [
    { 'dep.ts': "import one from './built.cjs'; export default one;", 'built.cjs': COMPILED },
    1,
  ],
  'a name that CommonJS exports out of sight': [
    {
      'dep.ts': "import { ab } from './c.cjs'; export default ab;",
      'c.cjs': "exports['a' + 'b'] = 1;",
    },
    1,
  ],
  __dirname: [{ 'dep.ts': 'export default typeof __dirname;' }, 'string'],
  'JSON without an attribute': [
    { 'dep.ts': "import data from './d.json'; export default data.a;", 'd.json': { a: 1 } },
    1,
  ],
  'a type that is passed on': [
    { ...MODULE, 'dep.ts': "export { Row } from './db.ts'; export default 1;", 'db.ts': RUNS },
    1,
  ],
  'a local type in an export list': [
    { ...MODULE, 'dep.ts': 'interface Row {} export { Row }; export default 1;' },
    1,
  ],
  'an import of marked types': [
    { ...MODULE, 'dep.ts': "import { type Row } from './db.ts'; export default 1;", 'db.ts': RUNS },
    1,
  ],
};

const ALIKE: Record<string, object> = {
  'fields that are defined either way': { ...MODULE, 'dep.ts': WIPES },
  'fields with values, and methods': {
    ...ES2020,
    'dep.ts': `export default class Gone extends Error {
      readonly code: number = 404;
      static of<T>(value: T): Gone { return new Gone(String(value)); }
      get text(): string { return ''; }
      #own?: string;
      declare cause: string;
    }`,
  },
  'default imports of builtins and plain CommonJS, with no type': {
    'dep.ts': "import os from 'node:os'; import all from './c.cjs'; export default [os, all];",
    'c.cjs': 'exports.a = 1;',
  },
  'an import type, and a value that is passed on': {
    ...MODULE,
    'dep.ts': "import type { Row } from './db.ts'; export { find as default } from './db.ts';",
    'db.ts': 'export interface Row {} export const find = 1;',
  },
};

describe('a TypeScript dependency with no hook', () => {
  for (const [title, [files, expected]] of Object.entries(DIFFERENT)) {
    it(`gives with share what it gives without, where it has ${title}`, async () => {
      for (const share of [false, true]) {
        const main = project({ ...MAIN, ...files }).path('main.mjs');
        expect((await inject(main, {}, { share })).default, `share: ${share}`).to.equal(expected);
      }
    });
  }

  describe('where Node strips types', () => {
    before(function () {
      if (!(process.features as any).typescript) this.skip();
    });

    const answerIn = (files: object, test = '') =>
      project({
        ...MAIN,
        ...files,
        'test.mjs': `import { inject } from 'glovebox'; ${test}
          console.log((await inject.load(() => import('./main.mjs'))).sandbox.modules[1].answer);`,
      })
        .run(['test.mjs'])
        .trim();

    for (const [title, files] of Object.entries(ALIKE)) {
      it(`is shared where it has ${title}`, () => {
        expect(answerIn(files)).to.equal('shared');
      });
    }

    it("stays the test's own if the test imports it, whatever it means", () => {
      const files = { ...ES2020, 'dep.ts': WIPES, 'helper.mjs': "import './dep.ts';" };
      expect([answerIn(files), answerIn(files, "import './helper.mjs';")]).to.eql([
        'file',
        'shared',
      ]);
    });

    it('may pass on a type beside a value of a shared file', async () => {
      const folder = project({
        ...MODULE,
        'main.ts': "export { Row, find } from './db.ts';",
        'db.ts': 'export interface Row {} export const find = 1;',
      });
      expect({ ...(await inject(folder.path('main.ts'))) }).to.eql({ find: 1 });
    });
  });
});
