import { expect } from 'chai';
import SandboxedModule, { Sandbox } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';

const exportOf = (file: string, options?) => SandboxedModule.require(file, options).default;

describe('the typescript transformer', () => {
  for (const type of ['commonjs', 'module']) {
    it(`finds and mocks db.ts under any spelling, in a ${type} project`, () => {
      const app = project({
        'package.json': { type },
        'tsconfig.json': { compilerOptions: { paths: { '@/*': ['./absent/*', './src/*'] } } },
        'src/db.ts': `export const name: string = 'real';`,
        'src/a.ts': `import { name as a } from './db'; import { name as b } from './db.js';
          import { name as c } from './db.ts'; import { name as d } from '@/db';
          export default [a, b, c, d].join();`,
      });
      expect(exportOf(app.path('src/a'))).to.equal('real,real,real,real');
      for (const id of ['./db', './db.js', './db.ts', '@/db']) {
        const requires = { [id]: { name: 'fake' } };
        expect(exportOf(app.path('src/a.js'), { requires }), id).to.equal('fake,fake,fake,fake');
      }
    });
  }

  it('allows top-level await, import.meta and import-only packages in a CommonJS project', async () => {
    const app = project({
      'node_modules/modern/package.json': { exports: { import: './index.mjs' } },
      'node_modules/modern/index.mjs': `export default await 1;`,
      'a.ts': `import modern from 'modern';
        await using held = { async [Symbol.asyncDispose]() { seen.push('disposed'); } };
        export const seen: unknown[] = [modern, import.meta.filename === __filename, (await import('./b')).b];`,
      'b.ts': `declare module 'old' {\n  export = value;\n}\nexport const b = await 2;`,
    });
    expect((await SandboxedModule.import(app.path('a.ts'))).seen).to.deep.equal([
      1,
      true,
      2,
      'disposed',
    ]);
  });

  it('compiles .jsx, and a script with a shebang and a top-level return', () => {
    const app = project({
      'a.jsx': `const React = { createElement: (tag) => tag }; export default <p />;`,
      'b.ts': `#!/usr/bin/env node\nmodule.exports = 1 as number;\nreturn;\nmodule.exports = 2;`,
      'empty.ts': '',
    });
    expect(exportOf(app.path('a.jsx'))).to.equal('p');
    expect(SandboxedModule.require(app.path('b.ts'))).to.equal(1);
    expect(SandboxedModule.require(app.path('empty.ts'))).to.deep.equal({});
  });

  it("takes an ES package's type for an Object in decorator metadata", () => {
    const app = project({
      'package.json': { type: 'module' },
      'tsconfig.json': {
        compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true },
      },
      'lib.js': '',
      'a.ts': `import 'reflect-metadata'; import { Options } from './lib.js';
        @(() => {}) class A { constructor(options: Options) {} }
        export default Reflect.getMetadata('design:paramtypes', A)[0].name;`,
    });
    expect(exportOf(app.path('a.ts'), { realm: 'isolated' })).to.equal('Object');
  });

  it('works with a home folder that cannot be written to', () => {
    const app = project({
      home: 'a file, in which not even root can make a folder',
      'a.ts': `export enum A { B = 7 }`,
      'test.js': `console.log(require('glovebox').require('./a.ts').A.B);`,
    });
    const home = app.path('home');
    const env = { HOME: home, USERPROFILE: home, XDG_CACHE_HOME: home, LOCALAPPDATA: home };
    expect(app.node(['test.js'], env)).to.deep.equal({ status: 0, stdout: '7\n', stderr: '' });
  });

  describe('tsconfig.json', () => {
    const view = `const a = () => 'a', b = () => 'b', React = { createElement: () => 'none' }; export default <p />;`;
    const factory = (jsxFactory: string) => ({ compilerOptions: { jsx: 'react', jsxFactory } });

    it('is the nearest one, and an edit anywhere in its chain is seen by the next load', () => {
      const app = project({ 'src/view.tsx': view });
      const load = () => exportOf(app.path('src/view.tsx'));
      expect(load()).to.equal('none');
      app.write({ 'tsconfig.json': { extends: './base.json' }, 'base.json': factory('a') });
      expect(load()).to.equal('a');
      app.write({ 'base.json': factory('b') });
      expect(load()).to.equal('b');
      app.write({ 'src/tsconfig.json': {} });
      expect(load()).to.equal('none');
    });

    it('extends a list, a package and a file with a byte-order mark', () => {
      const app = project({
        'view.tsx': view,
        'tsconfig.json': { extends: ['./first.json', '@bases/ui'] },
        'first.json': `\uFEFF${JSON.stringify(factory('a'))}`,
        'node_modules/@bases/ui/package.json': { name: '@bases/ui' },
        'node_modules/@bases/ui/tsconfig.json': factory('b'),
      });
      expect(exportOf(app.path('view.tsx'))).to.equal('b');
    });

    it('takes paths from the file that sets them, and sees them change', () => {
      const paths = (target: string) => ({ compilerOptions: { paths: { db: [target] } } });
      const app = project({
        'tsconfig.json': { extends: './config/base.json' },
        'config/base.json': paths('../one.ts'),
        'one.ts': 'export default 1;',
        'two.ts': 'export default 2;',
        'a.ts': `export { default } from 'db';`,
      });
      expect(exportOf(app.path('a.ts'))).to.equal(1);
      app.write({ 'config/base.json': paths('../two.ts') });
      expect(exportOf(app.path('a.ts'))).to.equal(2);
      app.write({
        'tsconfig.json': { compilerOptions: { baseUrl: 'src' } },
        'src/db.ts': 'export default 3;',
      });
      expect(exportOf(app.path('a.ts'))).to.equal(3);
    });

    it('is the referenced one that includes the file, where it only lists others', () => {
      const app = project({
        'tsconfig.json': {
          files: [],
          references: [{ path: './tsconfig.tools.json' }, { path: './tsconfig.app.json' }],
        },
        'tsconfig.tools.json': { ...factory('a'), include: ['tools'] },
        'tsconfig.app.json': { ...factory('b'), include: ['src'] },
        'tools/view.tsx': view,
        'src/view.tsx': view,
        'view.tsx': view,
      });
      const files = ['tools/view.tsx', 'src/view.tsx', 'view.tsx'];
      expect(files.map((file) => exportOf(app.path(file)))).to.deep.equal(['a', 'b', 'none']);
    });

    it('may be a virtual file, or hold only a comment', () => {
      const app = project({ 'view.tsx': view, 'tsconfig.json': '// nothing yet' });
      const files = { [app.path('tsconfig.json')]: JSON.stringify(factory('a')) };
      expect(exportOf(app.path('view.tsx'), { files })).to.equal('a');
      expect(exportOf(app.path('view.tsx'))).to.equal('none');
    });

    const broken = {
      'bad syntax': [{ 'tsconfig.json': '{\n  "compilerOptions": {,}\n}' }, 'tsconfig.json:2:23'],
      'bad syntax in its base': [
        { 'tsconfig.json': { extends: './base.json' }, 'base.json': '{\n"a" 1}' },
        'base.json:2:5',
      ],
      'a missing base': [{ 'tsconfig.json': { extends: './absent.json' } }, 'absent.json'],
      'a circle of bases': [{ 'tsconfig.json': { extends: './tsconfig.json' } }, 'Circularity'],
      'a list for its content': [{ 'tsconfig.json': [] }, 'object'],
      'a path that is no list': [
        { 'tsconfig.json': { compilerOptions: { paths: { a: './a' } } } },
        '"paths"',
      ],
      'an option of the wrong type': [
        { 'tsconfig.json': { compilerOptions: { jsxFactory: 1 } } },
        '"jsxFactory"',
      ],
      'a factory that is no name': [{ 'tsconfig.json': factory('a b(') }, '"jsxFactory"'],
    } as const;

    for (const [title, [files, cause]] of Object.entries(broken)) {
      it(`with ${title} gives an error that names it, until it is mended`, () => {
        const app = project({ 'view.tsx': view, ...files });
        const error = thrownBy(() => exportOf(app.path('view.tsx')));
        expect(error.code, error.message).to.equal('ERR_GLOVEBOX_TSCONFIG');
        expect(error.message).to.include(app.root).and.include(cause);
        app.write({ 'tsconfig.json': factory('a') });
        expect(exportOf(app.path('view.tsx'))).to.equal('a');
      });
    }
  });

  describe('errors', () => {
    const faults = {
      'a syntax error': [`type A = 1;\n\nconst a: = 1;`, '3:10'],
      'a syntax error after tabs and wide letters': [
        `type A = 1;\n\tconst 名前 = '😀é';\tconst a: = 1;`,
        '2:29',
      ],
      'a syntax error in a file with CRLF': [`type A = 1;\r\nconst a: = 1;\r\n`, '2:10'],
      'the first of two syntax errors': [`let a: 1 = 08;\nlet b: 1 = 09;\nexport {};`, '1:12'],
      'an unclosed template': ['type A = 1;\nconst a = `\n\n', '2:'],
      'a name declared twice': [`interface I {}\n\nlet a: I;\nlet a: I;\nexport {};`, '4:5'],
      'a missing export': [`interface I {}\n\nimport { absent } from './b';\nabsent as I;`, '3:10'],
      'a missing re-export': [`interface I {}\n\nexport { absent } from './b';`, '3:10'],
    };

    for (const [title, [source, place]] of Object.entries(faults)) {
      it(`name the original place of ${title}`, () => {
        const app = project({
          'a.ts': source,
          'b.ts': `// export type absent = 1;\ntype absent = 1; export const b = 1;`,
        });
        const error = thrownBy(() => new Sandbox().require(app.path('a.ts')));
        expect(error, error.message).to.be.instanceOf(SyntaxError);
        expect(error.stack).to.include(`${app.path('a.ts')}:${place}`);
      });
    }

    it('refuse JavaScript the import of a type', () => {
      const app = project({
        'a.mjs': `import { I } from './b.ts';`,
        'b.ts': `export interface I {}`,
      });
      expect(thrownBy(() => exportOf(app.path('a.mjs'))).message).to.include("export named 'I'");
    });
  });
});
