import { itMatchesNode, main } from '../../support/es-parity.js';

describe('ES modules and CommonJS together, as in Node', () => {
  itMatchesNode({
    'CommonJS has the named exports that its text shows': {
      'assigned.cjs': `exports.a = 1; module.exports.b = 2; exports['c d'] = 3; if (false) exports.never = 4; exports.default = 5;`,
      'literal.cjs': `const a = 1; module.exports = { a, b: a, c: 3, d: a };`,
      'computed.cjs': `Object.assign(exports, { a: 1 });`,
      'compiled.cjs': `Object.defineProperty(exports, '__esModule', { value: true }); exports.default = 1;
        const from = { get x() { throw 1; } };
        Object.defineProperty(exports, 'x', { enumerable: true, get: function () { return from.x; } });`,
      'passes.cjs': `module.exports = require('./assigned.cjs');`,
      'circle.cjs': `exports.a = 1; module.exports = { ...require('./circle.cjs'), ...require('./data.json') };`,
      'data.json': `{ "j": 1 }`,
      'false.cjs': `module.exports = false;`,
      'star.mjs': `export * from './assigned.cjs';`,
      'user.mjs': `import { a } from './computed.cjs';`,
      'main.mjs': main(`
        const files = ['assigned', 'literal', 'computed', 'compiled', 'passes', 'circle', 'false'].map((name) => name + '.cjs');
        for (const file of [...files, 'star.mjs', 'user.mjs']) {
          log.push(await attempt(async () => Object.entries(await import('./' + file)).map(([key, value]) => [key, typeof value])));
        }
        return log;`),
    },

    'CommonJS runs in its turn, once, and its named exports are not live': {
      'root.mjs': `import './first.mjs'; import c, { n } from './c.cjs'; c.n++; log.push(n, c.n); export { c };`,
      'first.mjs': `log.push('first');`,
      'c.cjs': `log.push('c', module.parent === undefined); exports.n = 1;`,
      'main.mjs': main(
        `const { c } = await import('./root.mjs'); return [c === require('./c.cjs'), log];`,
      ),
    },

    'CommonJS can import()': {
      'a.mjs': `export default await 1;`,
      'c.cjs': `exports.run = () => import /* ( */ ('./a.mjs'); exports.self = import('./c.cjs');
        exports.text = "import('x')"; exports.method = { import: (x) => x }.import(2);`,
      'main.mjs': main(`
        const c = require('./c.cjs');
        return [await c.run(), (await c.self).default === c, c.text, c.method];`),
    },

    'an import() that is hidden from a compiler in eval or Function works': {
      'a.mjs': `export default 1;`,
      'function.cjs': `module.exports = new Function('id', 'return import(id)');`,
      'eval.cjs': `module.exports = (id) => eval('import("' + id + '")');`,
      'template.mjs': "export default (id) => Function(`return import('${id}')`)();",
      'text.cjs': `module.exports = () => eval('"import(1)"') + new Function('return { import() { return 2 } }.import()')();`,
      'main.mjs': main(`
        for (const file of ['./function.cjs', './eval.cjs', './template.mjs', './text.cjs']) {
          const { default: load } = await import(file);
          log.push(load.length, await load('./a.mjs'));
        }
        return log;`),
    },

    'require gives the namespace, with __esModule beside a default export': {
      'named.mjs': `export const a = 1;`,
      'default.mjs': `export default 1; export let n = 0; export const up = () => n++;`,
      'marked.mjs': `export default 1; export const __esModule = false;`,
      'whole.mjs': `const value = [1]; export { value as 'module.exports' }; export default 2;`,
      'detected.js': `export const a = 1;`,
      'main.mjs': main(`
        for (const id of ['./named.mjs', './default.mjs', './marked.mjs', './whole.mjs', './detected.js']) {
          const required = require(id);
          required.up?.();
          log.push(required, required === require(id), required === await import(id), require.cache[require.resolve(id)].loaded);
        }
        return log;`),
    },

    'an ES module runs once, though it is deleted from require.cache or threw': {
      'a.mjs': `log.push('a');`,
      'bad.mjs': `log.push('bad'); throw new RangeError();`,
      'main.mjs': main(`
        for (const id of ['./a.mjs', './bad.mjs', './a.mjs', './bad.mjs']) {
          log.push(await attempt(() => require(id)), require.resolve(id) in require.cache);
          delete require.cache[require.resolve(id)];
        }
        return log;`),
    },

    'require refuses a top-level await anywhere in the graph, and runs none of it': {
      'root.mjs': `import './first.mjs'; import './waits.mjs';`,
      'first.mjs': `log.push('first');`,
      'waits.mjs': `await 0; log.push('waits');`,
      'inner.mjs': `export const f = async () => await 0;`,
      'unlinked.mjs': `import { absent } from './first.mjs'; await 0;`,
      'main.mjs': main(`
        for (const id of ['./root.mjs', './inner.mjs', './unlinked.mjs']) log.push(await attempt(() => require(id)));
        await import('./root.mjs');
        return [log, await attempt(() => require('./root.mjs'))];`),
    },

    'require refuses a cycle that passes through an ES module': Object.assign(
      {
        'main.mjs': main(`
          log.push(await attempt(() => require('./1/a.mjs')), await attempt(() => import('./2/a.mjs')));
          log.push(await attempt(() => require('./3/b.cjs')), await attempt(() => import('./4/b.cjs')));
          return log;`),
      },
      ...[1, 2, 3, 4].map((folder) => ({
        [`${folder}/a.mjs`]: `import './b.cjs'; log.push('a');`,
        [`${folder}/b.cjs`]: `try { require('./a.mjs'); } catch (error) { log.push(error.code); }`,
      })),
    ),
  });
});
