/** What only a compiler that sees the whole project gets right. The oracle is the real `tsc`. */
import { expect } from 'chai';
import SandboxedModule, { Sandbox } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { itMatchesNode, main } from '../support/es-parity.js';
import { fixtureFiles, project } from '../support/project.js';
import { tsc } from '../support/tsc.js';

const tsconfig = (compilerOptions: object) => ({ 'tsconfig.json': { compilerOptions } });
const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
const entities = {
  ...fixtureFiles('transformers/metadata'),
  'a.ts': `export { default } from './entity.js';`,
};
const factory = `export const h = (...parts: unknown[]) => parts;`;

const CASES = {
  'stale output beside its source': {
    'package.json': { imports: { '#db': './db.js' } },
    'db.ts': `export const name = 'fresh';`,
    'db.js': `throw new Error('stale');`,
    'view.tsx': `export const view = 'fresh';`,
    'view.js': `throw new Error('stale');`,
    'm.mts': `export const m = 'fresh';`,
    'm.mjs': `throw new Error('stale');`,
    'a.ts': `import { name } from './db.js'; import { view } from './view.js'; import * as db from '#db';
      import { m } from './m.mjs'; export default [name, view, db.name, m];`,
  },
  'an entry of "imports" that names the output': {
    'package.json': { imports: { '#db': './db.js' } },
    'db.ts': `export const name = 'db';`,
    'a.ts': `export { name as default } from '#db';`,
  },
  'an import and an export of nothing': {
    'db.ts': `(globalThis as any).log.push('ran'); export const db = 1;`,
    'a.ts': `import {} from './db.js'; import{}from './db.js'; export {} from './db.js'; export default 1;`,
  },
  'an alias of "*" to node_modules, for a package with "exports"': {
    ...tsconfig({ paths: { '*': ['./node_modules/*'] } }),
    'node_modules/lib/package.json': { main: 'old.js', exports: './new.js' },
    'node_modules/lib/old.js': `exports.lib = 'old';`,
    'node_modules/lib/new.js': `exports.lib = 'new';`,
    'a.ts': `export { lib as default } from 'lib';`,
  },
  'accessors under experimental decorators': {
    ...tsconfig({ experimentalDecorators: true }),
    'a.ts': `const seen: unknown[] = [];
      const note = (_: unknown, key: string, { get, set }: any) => void seen.push([key, typeof get, typeof set]);
      class A { @note accessor x: number = 1; private static accessor y = 2; accessor #z = 3
        accessor 'w'!: string; accessor = 4; sum() { return this.x + A.y + this.#z + this.accessor; } }
      const a = new A(); a.x = 10; const accessor = 'x';
      export default [seen, a.sum(), Object.keys(a), accessor in a];`,
  },
  'aliases that only give types, or meet a file that is no code': {
    ...tsconfig({ baseUrl: '.', paths: { lib: ['./types/lib.d.ts'] } }),
    'types/lib.d.ts': `export declare const lib: string;`,
    'firebase.json': { firebase: 'settings' },
    prisma: '#!/bin/sh',
    'node_modules/lib/index.js': `exports.lib = 'package';`,
    'node_modules/firebase/index.js': `exports.firebase = 'package';`,
    'node_modules/prisma/index.js': `exports.prisma = 'package';`,
    'a.ts': `import { lib } from 'lib'; import { firebase } from 'firebase'; import { prisma } from 'prisma';
      export default [lib, firebase, prisma];`,
  },
  'types of modules that are only declared': {
    ...tsconfig({ paths: { '@/*': ['./*'] } }),
    't.d.ts': `export interface T {} export type U = 1; export default interface D {}`,
    'folder/index.d.ts': `export * from '../t.js';`,
    'node_modules/fest/package.json': { exports: { types: './all.d.ts' } },
    'node_modules/fest/all.d.ts': `export type Fest = 1;`,
    'node_modules/@types/geo/package.json': { types: 'index.d.ts' },
    'node_modules/@types/geo/index.d.ts': `export interface Point {}`,
    'c.cts': `export { T } from './t.js'; export const c = 1;`,
    'b.ts': `export { T, type U, default as D } from './t.js'; export { T as A } from '@/t.js';
      export { U as B } from './folder/index.js'; export { Fest } from 'fest'; export { Point } from 'geo';
      import { T as C, type U as V } from './t.js'; import E from './t.js'; export { C, E }; export const b = 1;`,
    'a.ts': `import * as b from './b.js'; import { c } from './c.cjs'; export { T } from './b.js';
      export default [Object.keys(b), c];`,
  },
  'a module that is asked for types alone, and does not run': {
    't.ts': `log.push('t'); export interface T {}`,
    'u.ts': `log.push('u'); export interface U {} export const u = 1;`,
    'a.ts': `export { T } from './t.js'; export { U, u } from './u.js'; export default 1;`,
  },
  'decorator metadata without strictNullChecks': {
    ...entities,
    ...tsconfig({ ...decorators, strict: false }),
  },
  'decorator metadata with it': { ...entities, ...tsconfig({ ...decorators, strict: true }) },
  'decorator metadata in a .cts file': {
    ...tsconfig(decorators),
    'b.cts': `import 'reflect-metadata'; import path = require('path'); type N = number;
      class B { @((..._: unknown[]) => {}) n: N; }
      export const b = [Reflect.getMetadata('design:type', B.prototype, 'n').name, path.sep];`,
    'a.ts': `import { b } from './b.cjs'; export default b;`,
  },
  'a class that its decorator replaced': {
    ...tsconfig({ experimentalDecorators: true }),
    'a.ts': `const replace = (): any => (base: any) => class extends base { static replaced = true; };
      @replace() export class A<T extends { a: 1 }> { static make() { return new A(); } self() { return A; } }
      export default [A.make() instanceof A, (new A().self() as any).replaced];`,
  },
  'a JSX factory that starts at this': {
    ...tsconfig({ jsx: 'react', jsxFactory: 'this.h', jsxFragmentFactory: 'this.part' }),
    'a.tsx': `const $his = '$his';
      export default { h: (...parts) => parts, part: 1, render() { return <><p />{$his}</>; } }.render();`,
  },
  'reactNamespace, and names with a colon': {
    ...tsconfig({ jsx: 'react', reactNamespace: 'ui' }),
    'a.tsx': `const ui = { createElement: (...parts) => parts, Fragment: 1 };
      export default <><svg:use xlink:href="a" /></>;`,
  },
  'JSX pragmas': {
    ...tsconfig({ jsx: 'react-jsx', jsxImportSource: 'ui' }),
    'node_modules/ui/package.json': { exports: { './jsx-runtime': './runtime.js' } },
    'node_modules/ui/runtime.js': `exports.jsx = (...parts) => ['ui', ...parts];`,
    'h.ts': factory,
    'b.tsx': `/** @jsxRuntime classic */\n/** @jsx h */\n/** @jsxFrag null */\nimport { h } from './h.js'; export const b = <><p /></>;`,
    'c.tsx': `/** @jsx h */\nexport const c = <p />;\n/** @jsx class */\nexport const text = '@jsx';`,
    'a.ts': `import { b } from './b.js'; import { c, text } from './c.js'; export default [b, c, text];`,
  },
  'a jsconfig.json, for .jsx': {
    'jsconfig.json': { compilerOptions: { jsx: 'react', jsxFactory: 'h' } },
    'a.jsx': `const h = (...parts) => parts; export default <p />;`,
  },
};

function casesFor(type: string, body: string) {
  const entries = Object.entries(CASES).map(([title, files]) => [
    title,
    { ...files, 'package.json': { ...files['package.json'], type }, 'main.mjs': main(body) },
  ]);
  return Object.fromEntries(entries);
}

describe('a TypeScript project does what the output of tsc does', () => {
  describe('as ES modules', () => {
    itMatchesNode(casesFor('module', `return [(await import('./a.js')).default, log];`), tsc);
  });

  describe('as CommonJS', () => {
    const requiring = `return [require('./a').default, log];`;
    itMatchesNode(
      {
        ...casesFor('commonjs', requiring),
        'export * of modules whose text hides their names': {
          'main.mjs': main(requiring),
          'x.js': `module.exports = { x: 1, both: 'x', shown: 'x' };`,
          'y.js': `module.exports = { y: 2, both: 'y' };`,
          'z.ts': `export const z = 3, shown = 'z', twice = 'z'; export type Z = 1;`,
          'w.ts': `export const twice = 'w';`,
          'inner.ts': `export type * from './z'; export * from './y'; export * from './outer';`,
          'outer.ts': `export * from './x'; export * from './inner'; export * from './z'; export * from './w';`,
          'a.ts': `import { x, y, z, both, shown, twice, absent } from './outer'; import * as all from './outer';
            export default [x, y, z, both, shown, twice, absent, Object.entries(all).sort()];`,
        },
        'module.exports in a block, beside export': {
          'main.mjs': main(requiring),
          'b.ts': `export default function b() { return 1; }
            if (typeof module !== 'undefined') { module.exports = Object.assign(b, { extra: 2 }); }`,
          'own.ts': `export const own = (module: any) => { module.exports = 3; return module; };`,
          'a.ts': `const b = require('./b'); import { own } from './own'; export default [b(), b.extra, own({})];`,
        },
        'a name without an extension, among files of several kinds': {
          'main.mjs': main(requiring),
          'b.js': `exports.b = 'js';`,
          'b.mts': `export const b = 'mts';`,
          'b.coffee': `exports.b = 'coffee'`,
          'a.ts': `export { b as default } from './b';`,
        },
      },
      tsc,
    );
  });
});

describe('a TypeScript project', () => {
  it('has its mock for db.ts beside a stale db.js, under any key', () => {
    const app = project({
      'db.ts': `export const name = 'real';`,
      'db.js': `exports.name = 'stale';`,
      'a.ts': `export { name } from './db.js';`,
    });
    for (const key of ['db', 'db.js', 'db.ts']) {
      const fake = { name: 'fake' };
      const loaded = SandboxedModule.require(app.path('a.ts'), {
        requires: { [`./${key}`]: fake },
      });
      expect(loaded.name, key).to.equal('fake');
      const sandbox = new Sandbox({ requires: { [app.path(key)]: fake } });
      expect(sandbox.require(app.path('a.ts')).name, `${key}, from the test`).to.equal('fake');
    }
  });

  it('finds JSON by an alias where no package has the name', () => {
    const app = project({
      ...tsconfig({ baseUrl: '.' }),
      'settings.json': { port: 1 },
      'a.ts': `export { port } from 'settings';`,
    });
    expect(SandboxedModule.require(app.path('a.ts')).port).to.equal(1);
  });

  it('misses a module that is declared to have a value, until it is declared otherwise', () => {
    const app = project({
      't.d.ts': `export declare const t: 1;`,
      'a.ts': `export { t } from './t';`,
    });
    const load = () => SandboxedModule.require(app.path('a.ts'));
    expect(thrownBy(load).code).to.equal('MODULE_NOT_FOUND');
    app.write({ 't.d.ts': `export type t = 1;` });
    expect(Object.keys(load())).to.deep.equal([]);
    app.write({ 't.js': `exports.t = 1;` });
    expect(load().t).to.equal(1);
  });

  describe('with decorator metadata', () => {
    const files = {
      ...tsconfig(decorators),
      'id.ts': `export type Id = string;`,
      'db.ts': `export class Db {}`,
      'a.ts': `import 'reflect-metadata'; import { Id } from './id'; import { Db } from './db';
        let secret = 1;
        @(() => {}) class A { constructor(id: Id, db: Db) {} }
        export const types = Reflect.getMetadata('design:paramtypes', A);
        export function fail(): never {
          throw new Error(String(secret));
        }`,
    };

    it('sees an edit to the file of a type, and a virtual one', () => {
      const app = project(files);
      const first = (options?) => SandboxedModule.require(app.path('a.ts'), options).types[0].name;
      expect(first()).to.equal('String');
      app.write({ 'id.ts': `export type Id = number;` });
      expect(first()).to.equal('Number');
      expect(first({ files: { [app.path('id.ts')]: 'export type Id = true;' } })).to.equal(
        'Boolean',
      );
    });

    it('keeps its mocks, its internals and the places in its stack traces', () => {
      const app = project(files);
      class Db {}
      const options = { requires: { './db': { Db } }, internals: true };
      const { exports, internals } = SandboxedModule.load(app.path('a.ts'), options);
      expect(exports.types[1]).to.equal(Db);
      internals.set('secret', 2);
      expect(thrownBy(exports.fail).stack).to.include('Error: 2').and.include('a.ts:6:17');
    });

    it('names the place of a syntax error', () => {
      const app = project(files, { 'a.ts': `@mark class A {}\nconst a: = 1;` });
      const error = thrownBy(() => SandboxedModule.require(app.path('a.ts')));
      expect(error).to.be.instanceOf(SyntaxError);
      expect(error.message).to.include('a.ts:2:10');
    });

    it("warns once where the project's typescript has no API", () => {
      const app = project(files, {
        'node_modules/typescript/index.js': `exports.version = '7.0.0';`,
        'b.ts': `import './a'; @(() => {}) export class B {}`,
        'test.js': `console.log(require('glovebox').require('./b.ts').B.name);`,
      });
      const { stdout, stderr } = app.node(['test.js']);
      expect(stdout).to.equal('B\n');
      expect(stderr.match(/at version 5 or 6/g)).to.have.length(1);
    });
  });

  it('refuses a JSX factory that is no name, where swc would abort the process', () => {
    for (const name of ['class', '1a', 'a.1', 'true.a', 'null.a', 'import.meta']) {
      const load = (files) => thrownBy(() => SandboxedModule.require(project(files).path('a.tsx')));
      for (const option of ['jsxFactory', 'jsxFragmentFactory', 'reactNamespace']) {
        const { code } = load({ ...tsconfig({ [option]: name }), 'a.tsx': '<></>' });
        expect(code, `${option}: ${name}`).to.equal('ERR_GLOVEBOX_TSCONFIG');
      }
      expect(load({ 'a.tsx': `/** @jsx ${name} */ <></>` }).message).to.include('@jsx must be');
    }
  });
});
