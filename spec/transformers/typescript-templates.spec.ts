/** Projects as the templates of Vite, Next, Nx and Nest make them, which tsc alone does not run. */
import { expect } from 'chai';
import SandboxedModule, { inject } from 'glovebox';
import { rejectionOf } from '../support/errors.js';
import { project, SET_UPS } from '../support/project.js';

const tsconfig = (compilerOptions: object, rest = {}) => ({
  'tsconfig.json': { compilerOptions, ...rest },
});

/** Checks the default export of `src/a.ts` or `src/a.tsx`, as an ES module and as CommonJS. */
async function expectDefault(files: Record<string, any>, expected: unknown) {
  for (const type of ['module', 'commonjs']) {
    const folder = project({ ...files, 'package.json': { ...files['package.json'], type } });
    const entry = folder.path('src/a.tsx' in files ? 'src/a.tsx' : 'src/a.ts');
    for (const options of SET_UPS) {
      const { default: actual } = await SandboxedModule.import(entry, options);
      expect(JSON.parse(JSON.stringify(actual)), `${type} ${JSON.stringify(options)}`).to.eql(
        expected,
      );
    }
  }
}

describe('JSON that TypeScript imports with no attribute', () => {
  const FILES = {
    'src/data.json': { port: 80, default: 'a key' },
    'src/config.ts': `import data from './data.json'; export const whole = data;`,
    'src/a.ts': `import { port } from './data.json'; import { whole } from './config.js';
      export default [whole, port, (await import('./data.json')).default === whole];`,
  };

  it('is the default export, and has named ones', () =>
    expectDefault(FILES, [{ port: 80, default: 'a key' }, 80, true]));

  it('is still refused in JavaScript', async () => {
    const folder = project(FILES, { 'src/a.mjs': `import './data.json';` });
    expect((await rejectionOf(inject(folder.path('src/a.mjs')))).code).to.match(
      /^ERR_IMPORT_A\w+_MISSING$/,
    );
  });
});

describe('"jsx": "preserve"', () => {
  const runtime = (name: string) => ({
    [`node_modules/${name}/package.json`]: { exports: { './jsx-runtime': './runtime.js' } },
    [`node_modules/${name}/runtime.js`]: `exports.jsx = (tag) => '${name} ' + tag;`,
  });

  it('takes the runtime of jsxImportSource', () =>
    expectDefault(
      {
        ...tsconfig({ jsx: 'preserve', jsxImportSource: 'preact' }),
        ...runtime('preact'),
        'src/a.tsx': 'export default <p />;',
      },
      'preact p',
    ));

  it("takes React's for a file that does not import React", () =>
    expectDefault(
      {
        ...tsconfig({ jsx: 'preserve' }),
        ...runtime('react'),
        'src/a.tsx':
          'import type * as React from "react"; const node: React.ReactNode = <p />; export default node;',
      },
      'react p',
    ));

  it("takes the file's own React", () =>
    expectDefault(
      {
        ...tsconfig({ jsx: 'preserve' }),
        'src/a.tsx': 'const React = { createElement: String }; export default <p />;',
      },
      'p',
    ));
});

describe('the maps of a package.json', () => {
  it("follow customConditions to sources, and leave an installed package's JavaScript as Node picks it", () =>
    expectDefault(
      {
        ...tsconfig({ customConditions: ['source'] }),
        'package.json': { imports: { '#db': { source: './src/db.ts', default: './built/db.js' } } },
        'src/db.ts': `export const db = 'source';`,
        'built/db.js': `throw new Error('stale');`,
        'node_modules/lib/package.json': {
          exports: { source: './index.ts', default: './absent.js' },
        },
        'node_modules/lib/index.ts': `export const lib: string = 'source';`,
        'node_modules/ui/package.json': {
          exports: { source: './other.js', default: './index.js' },
        },
        'node_modules/ui/other.js': `exports.ui = 'other';`,
        'node_modules/ui/index.js': `exports.ui = 'usual';`,
        'src/a.ts': `import { db } from '#db'; import { lib } from 'lib'; import { ui } from 'ui'; export default [db, lib, ui];`,
      },
      ['source', 'source', 'usual'],
    ));

  for (const rootDir of ['src', undefined]) {
    it(`lead from outDir to the source, ${rootDir ? 'by' : 'with no'} rootDir`, () =>
      expectDefault(
        {
          ...tsconfig({ outDir: 'dist', rootDir }),
          'package.json': {
            name: 'app',
            imports: { '#*': './dist/*.js' },
            exports: { './log': './dist/log.js' },
          },
          'src/db.ts': `export const db = 'db';`,
          'src/log.ts': `export const log = 'log';`,
          'dist/log.js': `throw new Error('stale');`,
          'src/a.ts': `import { db } from '#db'; import { log } from 'app/log'; export default [db, log];`,
        },
        ['db', 'log'],
      ));
  }
});

describe('references', () => {
  const SOURCES = {
    'src/db.ts': `export default 'db';`,
    'src/main.ts': `import './a.js';`,
    'src/a.ts': `export { default } from '@/db';`,
  };
  const app = (rest: object) => ({ compilerOptions: { paths: { '@/*': ['./src/*'] } }, ...rest });
  const referring = (...paths: string[]) => ({
    files: [],
    references: paths.map((path) => ({ path })),
  });

  it('are followed to any depth, and round a cycle', () =>
    expectDefault(
      {
        ...SOURCES,
        'tsconfig.json': referring('./tsconfig.all.json'),
        'tsconfig.all.json': referring('./tsconfig.json', './tsconfig.app.json'),
        'tsconfig.app.json': app({ include: ['src'] }),
      },
      'db',
    ));

  it('give a file to the project that lists only an entry point beside it', () =>
    expectDefault(
      {
        ...SOURCES,
        ...tsconfig({ strict: true }, referring('./tsconfig.node.json', './tsconfig.app.json')),
        'tsconfig.node.json': { include: ['vite.config.ts'] },
        'tsconfig.app.json': app({ files: ['src/main.ts'] }),
      },
      'db',
    ));

  it("leave to the root a file that only a tool's configuration lies above", () =>
    expectDefault(
      {
        ...SOURCES,
        'tsconfig.json': app(referring('./tsconfig.node.json')),
        'tsconfig.node.json': { include: ['vite.config.ts'] },
      },
      'db',
    ));
});

describe("the project's version of TypeScript", () => {
  const installed = (version: string) => ({
    'node_modules/typescript/package.json': { name: 'typescript', version },
    'node_modules/typescript/index.js': '',
  });

  for (const [version, options, keys] of [
    ['5.9.3', {}, []],
    ['5.9.3', { module: 'nodenext' }, ['id']],
    ['6.0.3', {}, ['id']],
    ['7.0.0', {}, ['id']],
  ] as const) {
    it(`decides on class fields with no target: ${version} ${JSON.stringify(options)}`, () =>
      expectDefault(
        {
          ...tsconfig(options),
          ...installed(version),
          'src/a.ts': 'class A { id?: number } export default Object.keys(new A());',
        },
        keys,
      ));
  }

  it('gives an imported enum the metadata that tsc does, with version 7', () => {
    const folder = project({
      ...tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true }),
      ...installed('7.0.0'),
      'kinds.ts': `export enum Text { A = 'a' } export enum Count { A, B } export enum Mixed { A, B = 'b' } export class Db {}`,
      'a.ts': `import { Count, Db, Mixed, Text } from './kinds'; const note = (..._: unknown[]) => {};
        export class A { @note text!: Text; @note run(a: Count, b: Mixed, c: Db) {} }`,
      'test.js': `require('reflect-metadata');
        const { prototype } = require('glovebox').inject.sync('./a.ts').A;
        const types = [Reflect.getMetadata('design:type', prototype, 'text'), ...Reflect.getMetadata('design:paramtypes', prototype, 'run')];
        console.log(types.map(({ name }) => name).join());`,
    });
    const { stdout, stderr } = folder.node(['test.js']);
    expect(stdout).to.equal('String,Number,Object,Db\n');
    expect(stderr).to.include('@typescript/typescript6');
  });
});

describe('an export of a name that is only declared', () => {
  it('is dropped', () =>
    expectDefault(
      {
        'src/b.ts': `declare const g: Map<string, number>, h: string\ndeclare function f(): void; declare class K {}
          const real = 1; export { g, h, f as other, K, real };`,
        'src/a.ts': `import * as b from './b.js'; export default Object.keys(b);`,
      },
      ['real'],
    ));
});
