/** The oracle is the real `tsc`, and plain Node running what it emits. */
import path from 'node:path';
import ts from 'typescript';
import { itMatchesNode, main } from '../support/es-parity.js';

function tsc(folder: string) {
  const { config = {} } = ts.readConfigFile(path.join(folder, 'tsconfig.json'), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, folder);
  const defaults = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.Node20 };
  ts.createProgram(fileNames, { ...defaults, ...options, noLib: true, types: [] }).emit();
}

const tsconfig = (compilerOptions: object) => ({ 'tsconfig.json': { compilerOptions } });
const requiring = { 'main.mjs': main(`return [require('./a').default, log];`) };
const importing = {
  'package.json': { type: 'module' },
  'main.mjs': main(`return [(await import('./a.js')).default, log];`),
};

const LANGUAGE = {
  'enums and namespaces': {
    'b.ts': `export const enum Flag { A = 1 << 2, B = A | 1 } export enum Name { X = 'x' }`,
    'a.ts': `import { Flag, Name } from './b.js';
      enum Merged { A } enum Merged { B = 5, C }
      export namespace Outer.Inner { export let n = 1; export const up = () => ++n; }
      import Alias = Outer.Inner;
      function f() {} namespace f { export const extra = 1; }
      export default [Flag.B, Name, Merged, Alias.up(), Outer, f.extra];`,
  },
  'parameter properties, overloads and class fields': {
    'a.ts': `abstract class Base { set field(value: unknown) { log.push('set'); } abstract gone: number; declare absent: 1; }
      class A extends Base { field = 1; empty?: number; constructor(private readonly p = <number>2) { super(); } }
      function f(a: string): void; function f(a: unknown) { return a satisfies unknown; }
      export default [Object.keys(new A()), f('x')!];`,
  },
  'class fields that assign, under an older target': {
    'base.json': { compilerOptions: { target: 'es2020' } },
    'tsconfig.json': `// comment\n{ "extends": "./base", }`,
    'a.ts': `class Base { set field(value: unknown) { log.push('set'); } }
      export default Object.keys(new (class extends Base { field = 1; empty?: number })());`,
  },
  'standard decorators': {
    'a.ts': `const note = (value: any, { kind, name, addInitializer }: any): any => {
        log.push([kind, name]);
        addInitializer(() => log.push('init ' + name));
        if (kind === 'field') return (initial: number) => initial + 1;
      };
      @note export class A { @note field = 1; @note accessor held = 2; @note method() {} }
      export default [A.name, new A().field, new A().held];`,
  },
  'experimental decorators with metadata': {
    ...tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true }),
    'b.ts': `export class Db {} export interface Shape {}`,
    'a.ts': `import 'reflect-metadata'; import { Db, Shape } from './b.js';
      const note = (...[, key, index]: any[]) => void log.push([key, typeof index]);
      @note class A { @note n: number = 1; constructor(@note db: Db, shape: Shape, s: string) {} @note m(): boolean { return true; } }
      const read = (key: string, ...where: any[]) => [(Reflect as any).getMetadata('design:' + key, ...where)].flat().map((type) => type.name);
      export default [read('paramtypes', A), read('type', A.prototype, 'n'), read('returntype', A.prototype, 'm')];`,
  },
  using: {
    'a.ts': `const resource = (name: string) => ({ [Symbol.dispose]: () => log.push(name) });
      using outer = resource('outer');
      { using first = resource('first'), second = resource('second'); log.push('body'); }
      export default 1;`,
  },
  'TSX with a factory': {
    ...tsconfig({ jsx: 'react', jsxFactory: 'h', jsxFragmentFactory: 'Fragment' }),
    'h.ts': `export const h = (...parts: unknown[]) => parts, Fragment = 'fragment';`,
    'a.tsx': `import { h, Fragment } from './h.js'; const Item = 'item'; export default <><Item a="1" {...{ b: 2 }}>x &amp; {3}</Item></>;`,
  },
  'TSX with the automatic runtime': {
    ...tsconfig({ jsx: 'react-jsx', jsxImportSource: 'ui' }),
    'node_modules/ui/package.json': { exports: { './jsx-runtime': './runtime.js' } },
    'node_modules/ui/runtime.js': `exports.jsx = exports.jsxs = (...parts) => parts;`,
    'a.tsx': `export default <p key="k"><b />x</p>;`,
  },
  'types that are passed on as if they were values': {
    'node_modules/lib/package.json': { main: 'index.js', type: 'module' },
    'node_modules/lib/index.js': `export const value = 1;`,
    'node_modules/lib/index.d.ts': `export const value: 1; export interface Options {}`,
    'types.ts': `export interface A {} export type B<T> = T; interface Own {} export { Own as C };
      export default interface D {} export namespace E { export type F = 1; } export const real = 2;`,
    'star.ts': `export type * from './types.js';`,
    'barrel.ts': `export { A, B, C, default as D, E, real } from './types.js'; export { Options, value } from 'lib';
      import { A as G } from './types.js'; export { G }; export { A as H } from './star.js';`,
    'top.ts': `export * from './barrel.js'; export { Options as Again } from './barrel.js';`,
    'a.ts': `import * as top from './top.js'; export default Object.keys(top).sort();`,
  },
  'an import that only types use': {
    'b.ts': `log.push('b'); export class B {}`,
    'a.ts': `import { B } from './b.js'; import type { C } from './absent.js'; export default null as B | C;`,
  },
  'import = require': {
    'b.cjs': `module.exports = () => 'b';`,
    'a.ts': `import b = require('./b.cjs'); import path = require('node:path'); export default [b(), path.sep];`,
  },
};

const withFiles = (files: object) =>
  Object.fromEntries(Object.entries(LANGUAGE).map(([title, own]) => [title, { ...files, ...own }]));

describe('TypeScript does what the output of tsc does', () => {
  describe('in an ES project', () => {
    itMatchesNode(
      {
        ...withFiles(importing),
        '.cts and .mts files': {
          ...importing,
          'inner.cts': `export const inner = 3;`,
          'b.cts': `export const named = 1; export default 2; export * from './inner.cjs';`,
          'c.cts': `const c: number = 4; export = { c };`,
          'd.mts': `export const d: string = typeof require + (await 5);`,
          'a.ts': `import b, { named, inner } from './b.cjs'; import c from './c.cjs'; import { d } from './d.mjs';
            export default [b.default, named, inner, c, d];`,
        },
      },
      tsc,
    );
  });

  describe('in a CommonJS project', () => {
    itMatchesNode(
      {
        ...withFiles(requiring),
        'the CommonJS variables': {
          ...requiring,
          'package.json': { type: 'commonjs' },
          'c.js': `module.exports = module.parent.filename;`,
          'b.ts': `export const parent = module.parent?.filename;`,
          'a.ts': `import { basename, dirname } from 'path'; import { parent } from './b'; import c from './c';
            export default [basename(__filename, '.ts').replace('.js', ''), __dirname === dirname(__filename), require('./c') === c,
              parent === __filename, c === __filename, require.main === module, Boolean(module.parent)];`,
        },
        'export = and module.exports': {
          ...requiring,
          'b.ts': `import { sep } from 'path'; export = () => sep;`,
          'c.ts': `import { sep } from 'path'; if (sep) module.exports = { sep };`,
          'd.ts': `export import path = require('path');`,
          'e.ts': 'export const text = `\n  module.exports = 1;`;',
          'a.ts': `import b from './b'; import { path } from './d'; import { text } from './e';
            export default [b(), require('./c'), path.sep, text];`,
        },
        'CommonJS and JSON, whatever their text shows': {
          ...requiring,
          'computed.js': `Object.assign(exports, { n: 1, up() { exports.n++; } });`,
          'compiled.js': `exports.__esModule = true; exports.default = 'default';`,
          'data.json': { a: 1 },
          'folder/index.ts': `export * from '../computed';`,
          'a.ts': `import { n, up } from './computed'; import compiled from './compiled'; import data, { a } from './data.json';
            import * as folder from './folder';
            up();
            export default [n, compiled, data, a, Object.keys(folder)];`,
        },
        'a star import that is called, without esModuleInterop': {
          ...requiring,
          ...tsconfig({ module: 'commonjs', esModuleInterop: false }),
          'request.js': `module.exports = Object.assign((path) => 'got ' + path, { version: 1 });`,
          'a.ts': `import * as request from './request'; import * as Emitter from 'events';
            export default [request('/'), request.version, new (class extends Emitter {})().emit('x')];`,
        },
        "the package copy that CommonJS gets, and CommonJS's error": {
          ...requiring,
          'node_modules/dual/package.json': { exports: { import: './i.mjs', require: './r.js' } },
          'node_modules/dual/i.mjs': `export const token = {};`,
          'node_modules/dual/r.js': `exports.token = {};`,
          'b.ts': `import './absent';`,
          'a.ts': `import { token } from 'dual';
            try { require('./b'); } catch (error: any) { log.push(error.code); }
            export default token === require('dual').token;`,
        },
        'a patch to a builtin': {
          ...requiring,
          'a.ts': `import qs, { escape } from 'querystring';
            const original = escape; qs.escape = () => 'patched'; log.push(escape('')); qs.escape = original;`,
        },
        'a cycle of classes with decorator metadata': {
          ...requiring,
          ...tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true }),
          'b.ts': `import { A } from './a'; const column = () => {}; log.push(typeof A);
            export class B { @column a?: A; static owner = () => A.name; }`,
          'a.ts': `import { B } from './b'; export class A {} export default B.owner();`,
        },
        'a cycle through CommonJS': {
          ...requiring,
          'c.js': `const a = require('./a'); log.push(typeof a.late); exports.read = () => a.late; require('./b');`,
          'b.ts': `import { late } from './a'; log.push(typeof late);`,
          'a.ts': `import { read } from './c'; export const late = 1; export default read();`,
        },
        'another try after a throw': {
          'c.js': `if (log.push('c') < 2) throw new RangeError();`,
          'b.ts': `import './c'; if (log.push('b') < 4) throw new TypeError();`,
          'a.ts': `import './b'; export const a = 1;`,
          'main.mjs': main(`
            const tries = [];
            for (let count = 0; count < 4; count++) tries.push(await attempt(() => require('./a').a));
            return [tries, log];`),
        },
      },
      tsc,
    );
  });
});
