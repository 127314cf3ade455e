import Module from 'node:module';
import { expect } from 'chai';
import { project, REALMS, type Project } from '../support/project.js';

const IMAGE = { 'src/image.png': Uint8Array.of(0x89, 0x50, 0, 0, 0xff, 0) };
const HOOKS = ['--require', './hooks.cjs'];

/** Runs `body` as an ES test, and gives what it returns. */
function resultOf(folder: Project, flags: string[], body: string, file = 'test.mjs') {
  const test = `
    import { createRequire, registerHooks } from 'node:module';
    import SandboxedModule, { inject, Sandbox } from 'glovebox';
    const require = createRequire(import.meta.url);
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  return JSON.parse(folder.write({ [file]: test }).run([...flags, file]));
}

('registerHooks' in Module ? describe : describe.skip)('module.registerHooks', function () {
  this.timeout(120_000);
  const hooked = (extra = {}) => project('host/module-hooks', { ...IMAGE, ...extra });

  const ways = {
    './src/script.cjs': 'require',
    './src/module.mjs': 'import',
    './src/typed.mts': 'import',
  };
  for (const [id, way] of Object.entries(ways)) {
    for (const extra of [[], ['--import', 'tsx']]) {
      it(`resolves and loads ${id} as Node does, with its mocks ${extra.join(' ')}`, () => {
        const [inNode, ...inside] = resultOf(
          hooked(),
          [...HOOKS, ...extra],
          `const results = [(await ${way}('${id}')).result];
          for (const realm of ${JSON.stringify([...REALMS, 'plain'])}) {
            const requires = { '@/db.cjs': { name: 'fake' } };
            results.push((await SandboxedModule.${way}('${id}', { realm, requires })).result);
          }
          results.push((await inject('${id}', { './db.cjs': { name: 'fake' } })).result);
          return results;`,
        );
        expect(inNode).to.include({ db: 'real', ...(extra.length === 0 && { mark: 'stamp+' }) });
        for (const result of inside) expect(result).to.deep.equal({ ...inNode, db: 'fake' });
      });
    }
  }

  it('runs once for a file that a require hook compiles too', () => {
    const body = `
      require('pirates').addHook((code) => code.replace('stamp', 'stamp!'), { ext: '.js' });
      return [SandboxedModule.require('./src/both.js'), require('./src/both.js')];`;
    const folder = hooked({ 'src/both.js': `module.exports = 'stamp';` });
    expect(resultOf(folder, HOOKS, body)).to.deep.equal(['stamp!+', 'stamp!+']);
  });

  it('has its say at each load of a file that ts-node compiles', () => {
    const folder = project({
      'a.ts': `export const n: number = 0;`,
      'tsconfig.json': { compilerOptions: { module: 'node16', target: 'es2022' } },
    });
    const body = `
      require('ts-node').register({ transpileOnly: true });
      const load = () => SandboxedModule.require('./a.ts').n;
      const results = [load()];
      registerHooks({ load(url, context, next) {
        const loaded = next(url, context);
        return url.endsWith('/a.ts') ? { ...loaded, source: loaded.source.replace('0', results.length) } : loaded;
      } });
      results.push(load());
      return [...results, load(), require('./a.ts').n];`;
    expect(resultOf(folder, [], body)).to.deep.equal([0, 1, 2, 2]);
  });

  it('shares, denies and finds virtual files through an alias', () => {
    const folder = hooked({ 'src/user.mts': `export { default as db } from '@/db.cjs';` });
    const body = `
      const { db } = await inject('./src/user.mts');
      const permissions = { files: ['./src/user.mts'] };
      const files = { './src/new.js': 'module.exports = 1', './main.js': 'module.exports = require("@/new")' };
      return [
        db === require('./src/db.cjs'),
        await SandboxedModule.import('./src/user.mts', { permissions }).catch(({ code }) => code),
        SandboxedModule.require('./main.js', { files }),
      ];`;
    expect(resultOf(folder, HOOKS, body)).to.deep.equal([true, 'ERR_GLOVEBOX_DENIED', 1]);
  });

  it('follows hooks as they come and go, and leaves the host as it was', () => {
    const folder = project({ 'a.js': 'module.exports = "a"', 'b.js': 'module.exports = "b"' });
    const body = `
      const state = () => [require('module')._resolveFilename, require('fs').readFileSync, Object.keys(require.cache).length];
      const load = () => SandboxedModule.require('./a.js');
      const results = [load()];
      const before = state();
      const hook = registerHooks({ resolve: (id, context, next) => next(id.replace('a.js', 'b.js')) });
      results.push(load());
      hook.deregister();
      return [...results, load(), state().every((part, at) => part === before[at])];`;
    expect(resultOf(folder, [], body)).to.deep.equal(['a', 'b', 'a', true]);
  });

  it('tells the importers of one folder apart, and takes another parent from a hook', () => {
    const folder = project({
      'a.mjs': `export { default } from './who.mjs';`,
      'b.mjs': `export { default } from './who.mjs';`,
      'main.mjs': `import a from './a.mjs'; import b from './b.mjs'; export default [a, b];`,
      'who.mjs': `export default 'here';`,
      'other/who.mjs': `export default 'there';`,
    });
    const body = `
      const parentURL = new URL('./other/', import.meta.url).href;
      registerHooks({ resolve: (id, context, next) => next(id, context.parentURL.endsWith('b.mjs') ? { parentURL } : context) });
      return [(await SandboxedModule.import('./main.mjs')).default, (await import('./main.mjs')).default];`;
    const [inside, inNode] = resultOf(folder, [], body);
    expect(inside).to.deep.equal(inNode).and.to.deep.equal(['here', 'there']);
  });

  it("gives a load hook what Node gives it, and passes on the hook's error", () => {
    const folder = project({ 'a.mjs': '', 'b.cjs': '', 'c.js': 'export {}', 'bad.mjs': '' });
    const body = `
      let seen;
      registerHooks({ load(url, context, next) {
        if (url.endsWith('bad.mjs')) throw new RangeError('from the hook');
        const { format, source } = next(url, context);
        if (/\\/[abc]\\.\\w+(\\?|$)/.test(url)) seen.push([url, format, typeof source]);
        return { format, source };
      } });
      const results = [];
      for (const [load, loadSync] of [[(id) => import(id), require], [SandboxedModule.import, SandboxedModule.require]]) {
        results.push(seen = []);
        await load('./bad.mjs').catch((error) => seen.push(String(error)));
        await load('./a.mjs?query');
        await load('./c.js');
        loadSync('./b.cjs');
      }
      return results;`;
    const [inNode, inside] = resultOf(folder, [], body);
    expect(inside).to.deep.equal(inNode).and.to.have.length(4);
  });

  for (const loader of ['tsx', 'tsx/esm']) {
    it(`has ${loader} compile a TypeScript module, and keeps mocks, lines and internals`, () => {
      const folder = project({
        'package.json': { type: 'module' },
        'tsconfig.json': { compilerOptions: { paths: { '~/*': ['./lib/*'] } } },
        'lib/db.ts': `export const name: string = 'real';`,
        'main.js': `export * from './user';`,
        'user.ts': `import { name } from '~/db';
          const secret: number = 1;
          export const text = String((a: number) => a + secret);
          export const who = () => [name, /user.ts:(\\d+)/.exec(new Error().stack!)![1]];`,
      });
      const body = `
        const view = ({ text, who }) => [text, ...who()];
        const { internals } = await inject.load('./user.ts', {}, { internals: true });
        return [
          view(await import('./main.js')),
          view(await inject('./main.js', { './lib/db.ts': { name: 'fake' } })),
          internals.get('secret'),
        ];`;
      const [inNode, inside, secret] = resultOf(folder, ['--import', loader], body);
      expect(inNode).to.deep.equal(['a=>a+secret', 'real', '4']);
      expect(inside).to.deep.equal(['a=>a+secret', 'fake', '4']);
      expect(secret).to.equal(1);
    });

    it(`keeps the decorator metadata that ${loader} omits`, () => {
      const compilerOptions = { experimentalDecorators: true, emitDecoratorMetadata: true };
      const folder = project({
        'package.json': { type: 'module' },
        'tsconfig.json': { compilerOptions },
        'db.ts': `export class Db {} export interface Options {}`,
        'service.ts': `import 'reflect-metadata';
          import { Db, Options } from './db.js';
          const injectable: ClassDecorator = () => {};
          @injectable class Service { constructor(db: Db, options: Options) {} }
          export const types = Reflect.getMetadata('design:paramtypes', Service);`,
      });
      const body = `
        const loads = [await SandboxedModule.import('./service.ts'), await inject('./service.ts')];
        return loads.map(({ types }) => types?.map(({ name }) => name).join());`;
      expect(resultOf(folder, ['--import', loader], body)).to.eql(['Db,Object', 'Db,Object']);
    });
  }

  it('is not borrowed where the only hook is that of glovebox/register', () => {
    const body = `
      const Module = require('module'), { _load } = Module;
      SandboxedModule.require('./a.js');
      const requests = [];
      Module._load = (...args) => (requests.push(args[0]), _load(...args));
      SandboxedModule.require('./a.js');
      return requests;`;
    const flags = ['--require', 'glovebox/register'];
    expect(resultOf(project({ 'a.js': '' }), flags, body)).to.deep.equal([]);
  });
});

('registerHooks' in Module ? describe : describe.skip)('a resolve hook', () => {
  it('is told the format, and may add an import attribute', () => {
    const folder = project({
      'hooks.cjs': `globalThis.formats = [];
        require('node:module').registerHooks({ resolve(id, context, next) {
          const found = next(id, context);
          if (id.startsWith('./dep') && context.conditions.includes('import')) formats.push(found.format);
          return found.format === 'json' ? { ...found, importAttributes: { type: 'json' } } : found;
        } });`,
      'dep.json': { port: 80 },
      'dep.cjs': '',
      'dep.mjs': '',
      'main.mjs': "import './dep.cjs'; import './dep.mjs'; export { default } from './dep.json';",
    });
    const seenBy = (load: string) =>
      resultOf(
        folder,
        HOOKS,
        `return [(await ${load}('./main.mjs')).default, [...new Set(formats)].sort()];`,
      );
    expect(seenBy('import')).to.eql([{ port: 80 }, ['commonjs', 'json', 'module']]);
    for (const load of ['SandboxedModule.import', 'inject'])
      expect(seenBy(load), load).to.eql(seenBy('import'));
  });
});

describe('a loader hook that supplies the text of CommonJS', () => {
  it('lets glovebox be imported, with and without its cache', () => {
    const hooks = `import fs from 'node:fs';
      export async function load(url, context, next) {
        const loaded = await next(url, context);
        return loaded.format === 'commonjs' ? { ...loaded, source: fs.readFileSync(new URL(url)) } : loaded;
      }`;
    const folder = project({
      'hooks.mjs': hooks,
      'register.mjs':
        "import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);",
      'host.mjs': "export { name } from 'node:os';",
      'test.mjs':
        "import { inject } from 'glovebox'; console.log((await inject('./host.mjs', { os: { name: 'fake' } })).name);",
    });
    for (const GLOVEBOX_CACHE of ['on', 'off'])
      expect(folder.run(['--import', './register.mjs', 'test.mjs'], { GLOVEBOX_CACHE })).to.equal(
        'fake\n',
      );
  });
});
