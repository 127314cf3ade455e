import { itMatchesNode, main } from '../../support/es-parity.js';
import { fixtureFiles } from '../../support/project.js';

describe('ES modules, as in Node', () => {
  itMatchesNode({
    'take their format from the extension, the package or the syntax': {
      'typed/package.json': { type: 'module' },
      'typed/a.js': `log.push([typeof require, typeof module, typeof __dirname, this === undefined]);`,
      'typed/b.cjs': `log.push(typeof require);`,
      'typed/bare': `log.push(typeof require);`,
      'plain/package.json': { type: 'commonjs' },
      'plain/a.js': `export {};`,
      'plain/b.cjs': `import 'node:fs';`,
      'export.js': `export {}; log.push(typeof require);`,
      'meta.js': `import.meta; log.push(typeof require);`,
      'await.js': `await 0; log.push(typeof require);`,
      'redeclares.js': `const module = 1; log.push(typeof require);`,
      'script.js': `log.push(typeof require); import('node:fs');`,
      'sloppy.mjs': `undeclared = 1;`,
      'notes.txt': `1`,
      'main.mjs': main(`
        const files = ['typed/a.js', 'typed/b.cjs', 'typed/bare', 'plain/a.js', 'plain/b.cjs', 'export.js',
          'meta.js', 'await.js', 'redeclares.js', 'script.js', 'sloppy.mjs', 'notes.txt', 'export', 'typed'];
        for (const file of files) log.push(await attempt(() => import('./' + file).then(() => file)));
        return log;`),
    },

    'resolve with the conditions of import, and require with its own': {
      ...fixtureFiles('loader/conditions'),
      'main.mjs': main(`
        for (const id of ['dual', 'dual/sync', 'dual/i.mjs', 'self', '#x', '#y', 'absent', 'node:absent']) {
          log.push(await attempt(async () => (await import(id)).default), await attempt(() => require(id).default));
        }
        return log;`),
    },

    'keep bindings live and read-only through every kind of re-export': {
      'counter.mjs': `export let n = 0; export function up() { n++; return this; } export { n as default, n as 'a b' };`,
      'barrel.mjs': `export * from './counter.mjs'; export * as all from './counter.mjs';
        import d from './counter.mjs'; export { d }; export { n as m } from './counter.mjs';`,
      'user.mjs': `import { n, m, d, all, up, 'a b' as ab } from './barrel.mjs';
        export const read = () => [up() === undefined, up\`\` === undefined, n, m, d, ab, all.n, { n }, eval('n')];
        export const writes = [() => (n = 1), () => n++, () => ([n] = [1]), () => ({ n } = {}), () => (all.n = 1)];`,
      'main.mjs': main(`
        const { read, writes } = await import('./user.mjs');
        return [read(), await Promise.all(writes.map(attempt)), read()];`),
    },

    'hoist functions in a cycle, and keep the dead zone of the rest': {
      'a.mjs': `import './b.mjs'; export function f() { return 'f'; } export let l = 1; export var v = 2;
        export default function () {} export class C {}`,
      'b.mjs': `import d, { f, l, v, C } from './a.mjs'; import * as a from './a.mjs';
        for (const read of [f, () => l, () => v, () => C, () => d.name, () => Object.keys(a), () => 'l' in a]) {
          try { log.push(read()); } catch (error) { log.push(error.name); }
        }`,
      'main.mjs': main(`await import('./a.mjs'); return log;`),
    },

    'drop a name that two stars offer, and refuse to import it': {
      'a.mjs': `export const x = 1, a = 1; export default 1; export { same } from './c.mjs';`,
      'b.mjs': `export const x = 2; export * from './c.mjs'; export * from './both.mjs';`,
      'c.mjs': `export const same = 3, hidden = 3;`,
      'both.mjs': `export * from './a.mjs'; export * from './b.mjs'; export const hidden = 4;`,
      'user.mjs': `import { x } from './both.mjs';`,
      'main.mjs': main(
        `return [await import('./both.mjs'), await attempt(() => import('./user.mjs'))];`,
      ),
    },

    'run siblings while one waits, and parents in the order in which they began to wait': {
      'root.mjs': `import './p.mjs'; import './q.mjs'; import './sync.mjs'; log.push('root');`,
      'p.mjs': `import './slow.mjs'; log.push('p');`,
      'q.mjs': `import './fast.mjs'; import './slow.mjs'; log.push('q'); for await (const x of [1]) log.push(x);`,
      'slow.mjs': `log.push('slow'); await new Promise(setImmediate); log.push('slow done');`,
      'fast.mjs': `log.push('fast'); await 0; log.push('fast done');`,
      'sync.mjs': `log.push('sync');`,
      'main.mjs': main(`await import('./root.mjs'); return log;`),
    },

    'run once, and throw the same error at each import': {
      'bad.mjs': `log.push('bad'); throw new RangeError('no');`,
      'late.mjs': `log.push('late'); await 0; throw new RangeError('no');`,
      'parent.mjs': `import './late.mjs'; log.push('parent');`,
      'main.mjs': main(`
        const errorOf = (id) => import(id).catch((error) => error);
        const [bad, late] = [await errorOf('./bad.mjs'), await errorOf('./late.mjs')];
        return [bad === await errorOf('./bad.mjs'), late === await errorOf('./parent.mjs'), log];`),
    },

    'have one copy of a module that a failing import shares with a good one': {
      'shared.mjs': `log.push('shared'); export const x = 1;`,
      'bad.mjs': `import { absent } from './shared.mjs';`,
      'good.mjs': `export * from './shared.mjs';`,
      'main.mjs': main(`
        const both = await Promise.all(['./bad.mjs', './good.mjs'].map((id) => attempt(() => import(id))));
        return [both, await import('./shared.mjs'), await attempt(() => import('./bad.mjs')), log];`),
    },

    'have import.meta, also in a path with spaces, # and accents': {
      'a b#é/meta.mjs': `export default import.meta;`,
      'main.mjs': main(`
        const { default: meta } = await import('./a%20b%23%C3%A9/meta.mjs?x=1#y');
        const ids = ['./absent.js', '../main.mjs', '.', 'fs', 'node:absent', 'absent', 'semver', 'data:,', '#x'];
        const resolved = await Promise.all(ids.map((id) => attempt(() => meta.resolve(id))));
        return [meta, Object.keys(meta), Object.getPrototypeOf(meta), resolved];`),
    },

    'are loaded again for another query, where CommonJS is not': {
      'a.mjs': `log.push(import.meta.url);`,
      'b.cjs': `log.push('b');`,
      'c.json': `{}`,
      'main.mjs': main(`
        for (const end of ['', '?1', '?1', '#2', '?']) await import('./a.mjs' + end), await import('./b.cjs' + end);
        const json = async (end) => (await import('./c.json' + end, { with: { type: 'json' } })).default;
        return [log, await json('') === require('./c.json'), await json('?1') === await json('')];`),
    },

    'import JSON only with its attribute': {
      'data.json': `{ "a": [1] }`,
      'broken.json': `{`,
      'code.mjs': ``,
      'static.mjs': `export { default } from './data.json' with { type: 'json' };`,
      'named.mjs': `import { a } from './data.json' with { type: 'json' };`,
      'bare.mjs': `import './data.json';`,
      'old.mjs': `import data from './data.json' assert { type: 'json' }; export default data;`,
      'main.mjs': main(`
        for (const id of ['./static.mjs', './named.mjs', './bare.mjs', './old.mjs']) log.push(await attempt(() => import(id)));
        const options = [undefined, 1, { with: 1 }, { with: { type: 1 } }, { with: { type: 'json' } },
          { with: { type: 'css' } }, { assert: { type: 'json' } }];
        for (const id of ['./data.json', './code.mjs', './broken.json']) {
          for (const option of options) log.push([id, option, await attempt(() => import(id, option))]);
        }
        log.push(await attempt(() => import('./static.mjs?1', { with: { other: 'x' } })));
        return log;`),
    },

    'import data: URLs': {
      'near.mjs': ``,
      'main.mjs': main(`
        const js = (text) => 'data:text/javascript,' + encodeURIComponent(text);
        const urls = [js('export default Object.keys(import.meta)'), js('export { sep } from "path"'),
          js('import "./near.mjs"'), js('import "semver"'), js('export default ('), 'data:text/plain,1',
          js('export * from "' + js('export const é = 1') + '"'),
          'data:text/javascript;charset=utf-8;base64,' + btoa('export default 2')];
        for (const url of urls) log.push(await attempt(() => import(url)));
        log.push(await import('data:application/json,[1]', { with: { type: 'json' } }));
        return [log, await import(urls[0]) === await import(urls[0])];`),
    },

    'turn the argument of import() into text, and reject rather than throw': {
      'a.mjs': `export const a = 1;`,
      'main.mjs': main(`
        const ids = [new URL('./a.mjs', import.meta.url), { toString: () => './a.mjs' }, Symbol(), undefined, null, Object.create(null)];
        const promises = ids.map((id) => import(id));
        return [promises[0] instanceof Promise, await Promise.all(promises.map((promise) => attempt(() => promise)))];`),
    },

    "keep a builtin's named exports through a patch, until they are synchronised": {
      'patch.mjs': `import qs, { escape } from 'node:querystring'; import { syncBuiltinESMExports } from 'node:module';
        const original = escape;
        qs.escape = (text) => '<' + escape(text) + '>';
        log.push(qs.escape('a b'), escape === original);
        syncBuiltinESMExports();
        log.push(escape === qs.escape);
        qs.escape = original;
        syncBuiltinESMExports();`,
      'absent.mjs': `import { absent } from 'node:fs';`,
      'main.mjs': main(`
        await import('./patch.mjs');
        for (const id of ['path', 'node:fs', 'events', 'node:assert/strict']) log.push(Object.keys(await import(id)));
        return [log, await attempt(() => import('./absent.mjs')), await import('fs') === await import('node:fs')];`),
    },

    'have namespaces that cannot be changed': {
      'a.mjs': `export let b = 1, a = 2; export const up = () => b++;`,
      'main.mjs': main(`
        const ns = await import('./a.mjs');
        const look = () => [Reflect.ownKeys(ns).map(String), Object.getOwnPropertyDescriptors(ns), Object.getPrototypeOf(ns),
          Reflect.set(ns, 'a', 2), Reflect.deleteProperty(ns, 'a'), Reflect.deleteProperty(ns, 'z'),
          Reflect.defineProperty(ns, 'z', {}), Reflect.setPrototypeOf(ns, {}), Object.prototype.toString.call(ns),
          Symbol.for('nodejs.util.inspect.custom') in ns];
        return [look(), Object.isSealed(ns), Object.isFrozen(ns), await attempt(() => Object.freeze(ns)), ns.up(), look()];`),
    },

    'have namespaces that print with their current values': {
      'a.mjs': `import './b.mjs'; export let n = 1; export const up = () => n++, deep = { a: { b: { c: 1 } } };`,
      'b.mjs': `import * as a from './a.mjs'; import { inspect } from 'node:util'; log.push(inspect(a));`,
      'self.mjs': `export * as self from './self.mjs';`,
      'main.mjs': main(`
        const { inspect, format } = require('node:util');
        const ns = await import('./a.mjs');
        ns.up();
        return [log, inspect(ns), format('%O', [ns]), inspect(await import('./self.mjs'))];`),
    },
  });
});
