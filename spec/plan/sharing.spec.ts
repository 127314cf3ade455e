import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { inject, mock, Sandbox } from 'glovebox';
import { rejectionOf } from '../support/errors.js';
import { EXACT_GC, project } from '../support/project.js';

/** Why `./dep` is fresh, or `undefined` if it is the test's own. */
async function reasonFor(files: object, requires = {}, options = {}) {
  const folder = project({
    'main.js': "exports.dep = require('./dep'); () => [require('./db'), require('os')];",
    'db.js': '',
    ...files,
  });
  const { sandbox, exports } = await inject.load(folder.path('main.js'), requires, options);
  const { answer, reason, resolved } = sandbox.modules.find(
    ({ specifier }) => specifier === './dep',
  )!;
  expect(answer).to.equal(reason ? 'file' : 'shared');
  expect(require.cache[resolved!]?.exports === exports.dep).to.equal(!reason);
  return reason?.replaceAll(folder.root, '').replaceAll('\\', '/');
}

const pkg = (text: string, more = {}) => ({
  'dep.js': "require('pkg');",
  'node_modules/pkg/index.js': text,
  ...more,
});

describe('under share', () => {
  const DB = { './db': {} };
  const FETCH = { globals: { fetch() {} } };
  const ENV = { process: { env: { MODE: 'test' } } };
  const VIA_PACKAGE = 'it asks for /node_modules/pkg, which is fresh';
  it('a file whose path alone is asked for need not be one that the host can load', async () => {
    const files = {
      'dep.js': "require.resolve('./page.html'); require.resolve('pkg/engine.wasm');",
      'page.html': '<p>',
      'node_modules/pkg/engine.wasm': '',
    };
    expect(await reasonFor(files, DB)).to.equal(undefined);
  });

  const FRESH: [string, string | object, object?, object?][] = [
    ["it asks for the mock './db'", "() => require('./db.js')", DB],
    ["it asks for the mock 'os'", "() => import('node:os')", { os: {} }],
    ["it asks for the mock 'os'", "process.getBuiltinModule('os')", { os: {} }],
    ["it asks for the mock '*.css'", "require('./a.css')", { '*.css': {} }],
    ['it asks for /main.js, which is fresh', "require('./main')"],
    [
      'it asks for /b.js, which is fresh',
      { 'dep.js': "require('./b')", 'b.js': "require('./dep'), require('./db')" },
      DB,
    ],
    ['it has a computed request', '(name) => require(name)'],
    ['it mentions the global fetch', '() => fetch()', {}, FETCH],
    ['it mentions the global fetch', 'const { fetch: get } = globalThis', {}, FETCH],
    ['it mentions the global fetch', '(name) => global[name]', {}, FETCH],
    [
      'it mentions process.platform',
      'const { platform } = process',
      {},
      { process: { platform: 'x' } },
    ],
    ['it mentions process.exit', "() => require('process').exit()", {}, { main: true }],
    ['it mentions require.main', 'require.main.filename', {}, { main: true }],
    ['it mentions require.main', 'module.parent === require.main', {}, { main: true }],
    ['it uses module.parent', 'const { db } = module.parent.exports'],
    ['it uses module.parent', 'module.parent.parent?.exports'],
    ['it uses module.parent', 'exports.parent = module.parent'],
    ['it mentions process.env.MODE', 'process.env.MODE', {}, ENV],
    ['it mentions process.env.MODE', '(name) => process.env[name]', {}, ENV],
    ['it mentions process.env.MODE', "const p = require('node:process'); ({ ...p.env })", {}, ENV],
    ['it mentions process.env.MODE', 'Object.keys(globalThis.process)', {}, ENV],
    ['it mentions process.env.MODE', "process.env.hasOwnProperty('MODE')", {}, ENV],
    ['it mentions process.env.MODE', '(name) => process.env.propertyIsEnumerable(name)', {}, ENV],
    ['it mentions process.env.MODE', 'process.valueOf().env.MODE', {}, ENV],
    ['it mentions process.x', "process.hasOwnProperty('x')", {}, { process: { x: 1 } }],
    ['it mentions the global fetch', "globalThis.hasOwnProperty('fetch')", {}, FETCH],
    [
      'a source transformer changes it',
      '"old"',
      {},
      { sourceTransformers: { a: (text) => text.replace('old', 'new') } },
    ],
    ['the host cannot load it', { 'dep.ts': 'enum A { B }' }],
    ['the host cannot load it', { 'dep.coffee': 'exports.a = 1' }],
    ['"fresh" names it', '', {}, { fresh: ['./dep'] }],
    [VIA_PACKAGE, pkg(''), {}, { fresh: [/pkg/] }],
    [
      VIA_PACKAGE,
      pkg("require('./inner')", { 'node_modules/pkg/inner.js': "require('os')" }),
      { os: {} },
    ],
    [VIA_PACKAGE, pkg('const root = globalThis; () => root.fetch()'), {}, FETCH],
    ['only packages are shared', '', {}, { share: 'packages' }],
  ];
  const SHARED: [string, string | object, object?, object?][] = [
    ['names a mock in a comment or string', `// require('./db')\n"require('./db')"`, DB],
    [
      'asks for what only the module under test has mocked',
      "require('./db')",
      { './db': mock.direct({}) },
    ],
    [
      'has a member or key that is named like a global',
      '({ fetch: 1 }).fetch; globalThis.URL; "fetch"',
      {},
      FETCH,
    ],
    ["mentions a global that is the host's own", 'console', {}, { globals: { console } }],
    ['mentions a local of the module under test', 'typeof extra', {}, { locals: { extra: 1 } }],
    [
      'reads another variable',
      "process.env.NODE_ENV; process['env']?.A; const { B } = process.env",
      {},
      ENV,
    ],
    ['asks where its parent is', 'if (module.parent) module.parent.filename; !module.parent', DB],
    [
      'asks whether it is the program',
      'require.main === module; module != require.main',
      {},
      { main: true },
    ],
    ['tests for another variable', "process.env.hasOwnProperty('OTHER')", {}, ENV],
    ['reads another member of process', "typeof process === 'object' && process.cwd()", {}, ENV],
    [
      'is left as it is by a transformer',
      '',
      {},
      { sourceTransformers: { a: (text) => text.replace('old', 'new') } },
    ],
    [
      'asks for a package with a computed request',
      pkg('(name) => require(name)'),
      { ...DB, os: {} },
    ],
    [
      'asks for an external that asks for a mock',
      pkg("require('os')"),
      { os: {} },
      { external: ['pkg'] },
    ],
    ['asks for something that is not there', "try { require('absent'); } catch {}", DB],
  ];
  const filesOf = (dep) => (typeof dep === 'string' ? { 'dep.js': dep } : dep);

  for (const [reason, dep, requires, options] of FRESH) {
    it(`a module is fresh because ${reason}: ${JSON.stringify(dep)}`, async () => {
      expect(await reasonFor(filesOf(dep), requires, options)).to.equal(reason);
    });
  }
  for (const [title, dep, requires, options] of SHARED) {
    it(`a module is the test's own that ${title}`, async () => {
      expect(await reasonFor(filesOf(dep), requires, options)).to.equal(undefined);
    });
  }

  it('hasOwnProperty finds an injected variable, in a file and in a package', () => {
    const test = "module.exports = process.env.hasOwnProperty('MODE');";
    const folder = project({
      'main.js': "module.exports = [require('./dep'), require('pkg')];",
      'dep.js': test,
      'node_modules/pkg/index.js': test,
    });
    expect(inject.sync(folder.path('main.js'), {}, ENV)).to.deep.equal([true, true]);
  });

  it('a virtual file is fresh, and so is what asks for it', () => {
    const folder = project({
      'a.js': "module.exports = require('./b');",
      'b.js': "module.exports = require('./c');",
      'c.js': '',
    });
    const files = { [folder.path('c.js')]: "module.exports = 'virtual';" };
    expect(inject.sync(folder.path('a.js'), {}, { files })).to.equal('virtual');
  });

  it('a package is fresh as a whole', () => {
    const folder = project({
      'main.js': "module.exports = [require('pkg/state'), require('pkg').state];",
      'node_modules/pkg/index.js': "require('os'); exports.state = require('./state');",
      'node_modules/pkg/state.js': '',
    });
    const [state, same] = inject.sync(folder.path('main.js'), { os: {} });
    expect(state)
      .to.equal(same)
      .and.not.equal(require(folder.path('node_modules/pkg/state.js')));
  });

  it('no package is read where only project files are mocked', () => {
    const folder = project({
      'main.js': "require('./db'); exports.lazy = () => require('pkg');",
      'db.js': '',
      // It would be fresh if it were read, because it cannot be.
      'node_modules/pkg/index.js': new Uint8Array([0xff, 0xfe, 0, 0]),
      'dep.js': "() => require('pkg');",
    });
    const sandbox = new Sandbox({ from: folder.path('test.js'), share: true, requires: DB });
    folder.write({ 'top.js': "require('./dep');" });
    sandbox.require('./top');
    expect(sandbox.modules.at(-1)).to.include({ specifier: './dep', answer: 'shared' });
  });

  it('an edit is seen by the next load', () => {
    const folder = project({
      'main.js': "module.exports = require('./dep'); require('./db');",
      'dep.js': '',
      'db.js': '',
    });
    inject.sync(folder.path('main.js'), DB);
    folder.write({ 'dep.js': "exports.db = require('./db');" });
    expect(inject.sync(folder.path('main.js'), DB).db).to.equal(DB['./db']);
  });

  it("a failed load leaves the host's cache as plain Node would, with no mocked module", () => {
    const folder = project({
      'main.js': "require('./good'); require('./reached'); require('./bad');",
      ...{
        'good.js': '',
        'reached.js': "require('./db');",
        'db.js': '',
        'bad.js': 'throw new Error("bad");',
      },
    });
    expect(() => inject.sync(folder.path('main.js'), DB)).to.throw('bad');
    expect(
      Object.keys(require.cache).filter((id) => id.startsWith(folder.path('/'))),
    ).to.deep.equal([folder.path('good.js')]);
  });

  it('NODE_DEBUG says why a module is fresh', () => {
    const folder = project({ 'main.js': "require('./dep');", 'dep.js': "require('os');" });
    const { stderr } = folder.node(
      ['-e', "require('glovebox').inject.sync('./main', { os: {} })"],
      { NODE_DEBUG: 'glovebox' },
    );
    expect(stderr).to.match(/dep\.js, fresh because it asks for the mock 'os'/);
  });

  describe('a shared module', () => {
    const CALLS = {
      async: (...args) => inject(...args),
      sync: async (...args) => inject.sync(...args),
    };

    it('has a stand-in for its importer as module.parent, whose require has no mocks', () => {
      const folder = project({
        'main.js': "module.exports = require('./user');",
        'user.js': "exports.db = require('./db'); require('./dep'); exports.module = module;",
        'dep.js': '',
        'db.js': "module.exports = 'real';",
      });
      const user = inject.sync(folder.path('main.js'), DB);
      const dep = require.cache[folder.path('dep.js')]!;
      const parent = dep.parent!;
      const { id, filename, path, paths } = user.module;
      expect(parent).to.deep.include({ id, filename, path, paths });
      expect(parent.exports).to.equal(user);
      expect(parent.parent).to.include({ filename: folder.path('main.js'), exports: user });
      expect(parent.parent!.parent).to.equal(module);
      expect(parent.children).to.have.members([dep]);
      expect(user.module.children).to.have.members([dep]);
      expect(parent.require('./db')).to.equal('real');
    });

    it("reads and replaces its importer's exports as it loads", () => {
      const folder = project({
        'app.js': "exports.routes = []; require('routes');",
        'node_modules/routes.js': "module.parent.exports = [...module.parent.exports.routes, '/'];",
      });
      expect(inject.sync(folder.path('app.js'))).to.deep.equal(['/']);
      expect(require.cache).to.have.property(folder.path('node_modules/routes.js'));
    });

    it('has run before an import() that an earlier module makes', async () => {
      const folder = project({
        'main.mjs': "import './a.mjs'; import './polyfill.mjs'; process.order.push('main');",
        'a.mjs': "import './db.mjs'; process.order.lazy = import('./lazy.mjs');",
        'lazy.mjs': "import './db.mjs'; process.order.push('lazy');",
        'polyfill.mjs': "process.order.push('polyfill');",
        'db.mjs': '',
      });
      const order: any = ((process as any).order = []);
      await inject(folder.path('main.mjs'), { './db.mjs': {} })
        .then(() => order.lazy)
        .finally(() => delete (process as any).order);
      expect(order.join()).to.equal('polyfill,main,lazy');
    });

    it('keeps an import() from entering a cycle that waits for it', async () => {
      const folder = project({
        'main.mjs': "import { a } from './a.mjs'; export const seen = a;",
        'a.mjs': "import './main.mjs'; import './b.mjs'; import './dep.mjs'; export const a = 1;",
        'b.mjs': "import './a.mjs'; import('./a.mjs');",
        'dep.mjs': '',
      });
      expect((await inject(folder.path('main.mjs'))).seen).to.equal(1);
    });

    it("has the test's own namespace in a synchronous load, whatever require gives", async () => {
      for (const exported of ['default', "'module.exports'"]) {
        const folder = project({
          'main.mjs': "export * as all from './dep.mjs'; export { own } from './dep.mjs';",
          'dep.mjs': `export const own = 1; export { own as ${exported} };`,
        });
        const { all, own } = inject.sync(folder.path('main.mjs'));
        expect(all).to.equal(await import(pathToFileURL(folder.path('dep.mjs')).href));
        expect(own).to.equal(1);
      }
    });

    it('does not keep the sandbox alive', () => {
      const folder = project({
        'main.js': "require('./db'); require('./dep');",
        'dep.js': '',
        'db.js': '',
      });
      const script = `const { inject } = require('glovebox');
        const first = new WeakRef(inject.sync('./main', { './db': {} }));
        for (let i = 0; i < 20; i++) inject.sync('./main', { './db': {} });
        setTimeout(() => (gc(), console.log(typeof first.deref())));`;
      expect(folder.run([...EXACT_GC, '-e', script]).trim()).to.equal('undefined');
    });

    it('shows in require.cache, and runs again once it is deleted there', () => {
      const folder = project({
        'main.js': `const first = require('./dep'), id = require.resolve('./dep');
          exports.shown = require.cache[id].exports === first && Object.keys(require.cache).includes(id);
          delete require.cache[id];
          exports.isNew = require('./dep') !== first;
          require.cache[id] = { exports: 'planted' };
          exports.planted = require('./dep');`,
        'dep.js': '',
      });
      expect(inject.sync(folder.path('main.js'))).to.eql({
        shown: true,
        isNew: true,
        planted: 'planted',
      });
      expect(require(folder.path('dep.js'))).to.eql({});
    });

    it('may use top-level await, and keeps its live bindings', async () => {
      const folder = project({
        'main.mjs':
          "import * as dep from './dep.mjs'; import { n, add } from './dep.mjs'; add(); export { dep, n };",
        'dep.mjs': 'export let n = await 1; export const add = () => n++;',
      });
      const { dep, n } = await inject(folder.path('main.mjs'));
      expect(dep).to.equal(await import(pathToFileURL(folder.path('dep.mjs')).href));
      expect(n).to.equal(2);
    });

    it('does not make a module run that a cycle names for its types alone', async () => {
      const folder = project({
        'main.mts': "export { Shape } from './shape.mts'; export * from './dep.mjs';",
        'shape.mts': "import './main.mts'; export interface Shape {} throw new Error('ran');",
        'dep.mjs': 'export const dep = 1;',
      });
      for (const share of [false, true]) {
        expect({ ...(await inject(folder.path('main.mts'), {}, { share })) }).to.eql({ dep: 1 });
      }
    });

    it('runs before what waits for a top-level await in a cycle', async () => {
      const folder = project({
        'main.mjs': "import './waits.mjs'; import './dep.mjs'; process.order.push('main');",
        'waits.mjs': "import './slow.mjs'; process.order.push('waits');",
        'slow.mjs': `import './main.mjs'; process.order.push('start');
          await new Promise((resolve) => (process.order.go = resolve)); process.order.push('end');`,
        'dep.mjs': "process.order.push('dep'); process.order.go();",
      });
      const order = ((process as any).order = []);
      await inject(folder.path('main.mjs')).finally(() => delete (process as any).order);
      expect(order.join()).to.equal('start,dep,end,waits,main');
    });

    for (const [name, load] of Object.entries(CALLS)) {
      it(`lacks the names that it lacks in Node (${name})`, async () => {
        for (const dep of ['dep.mjs', 'dep.cjs']) {
          const folder = project({
            'main.mjs': `import { hidden } from './${dep}'; throw new Error('ran');`,
            'dep.mjs': 'export const shown = 1;',
            'dep.cjs': "exports['hid' + 'den'] = 1;",
          });
          const error = await rejectionOf(load(folder.path('main.mjs')));
          expect(error.name, dep).to.equal('SyntaxError');
          expect(error.message).to.include("'hidden'");
        }
      });

      it(`runs in its turn, and passes its names through a barrel (${name})`, async () => {
        const logs = (id: string) => `process.order.push('${id}');`;
        const folder = project({
          'main.mjs': `import './first.mjs'; export { a, b } from './barrel.mjs'; import './last.cjs'; ${logs('main')}`,
          'first.mjs': `import 'os'; import './cycle.mjs'; ${logs('first')}`,
          'cycle.mjs': `import './first.mjs'; ${logs('cycle')}`,
          'barrel.mjs': `export * from './a.mjs'; import './fresh.mjs'; export * from './b.cjs'; ${logs('barrel')}`,
          'a.mjs': `export const a = 1; ${logs('a')}`,
          'fresh.mjs': `import 'os'; ${logs('fresh')}`,
          'b.cjs': `exports.b = 2; ${logs('b')}`,
          'last.cjs': logs('last'),
        });
        const order = ((process as any).order = []);
        const { a, b } = await load(folder.path('main.mjs'), { os: {} }).finally(
          () => delete (process as any).order,
        );
        const inNode = folder.run([
          '-e',
          "process.order = []; import('./main.mjs').then(() => console.log(`${process.order}`))",
        ]);
        expect([a, b, order.join()]).to.deep.equal([1, 2, inNode.trim()]);
      });

      it(`runs in its turn inside a cycle, which can use what has run (${name})`, async () => {
        const logs = (id: string) => `process.order.push(${id});`;
        const folder = project({
          'main.mjs': `export * from './a.mjs'; export * from './b.mjs'; export * from './c.mjs';
            export function hoisted() { return 'up'; } ${logs("'main'")}`,
          'a.mjs': `export const a = 'a'; ${logs('a')}`,
          'b.mjs': `import * as all from './main.mjs'; import { a, c, hoisted } from './main.mjs';
            export const early = all, late = () => c; ${logs("'b', a, all.a, hoisted()")}`,
          'c.mjs': `export const c = 'c'; ${logs('c')}`,
          'top.mjs': "export * as all from './main.mjs';",
        });
        const order = ((process as any).order = []);
        const { all } = await load(folder.path('top.mjs'), {}, { fresh: ['./b.mjs'] }).finally(
          () => delete (process as any).order,
        );
        expect(order.join()).to.equal('a,b,a,a,up,c,main');
        expect(Object.keys(all)).to.deep.equal(['a', 'c', 'early', 'hoisted', 'late']);
        expect([all.early, all.late()]).to.have.ordered.members([all, 'c']);
      });

      it(`does not run after a module in a cycle has thrown (${name})`, async () => {
        const folder = project({
          'main.mjs': "import './bad.mjs'; import './dep.cjs';",
          'bad.mjs': "import './main.mjs'; throw new Error('bad');",
          'dep.cjs': '',
        });
        expect((await rejectionOf(load(folder.path('main.mjs')))).message).to.equal('bad');
        expect(require.cache).not.to.have.property(folder.path('dep.cjs'));
      });

      // From Node 23, `export *` passes on 'module.exports' too, and `require` gives just that.
      it(`gives a barrel over CommonJS the names that it has in Node (${name})`, async () => {
        const folder = project({
          'main.mjs': "export * from './a.mjs'; export * from './b.cjs';",
          'a.mjs': 'export const a = 1;',
          'b.cjs': 'exports.b = 2;',
        });
        const inNode = folder.run([
          '-e',
          `(async () => console.log(JSON.stringify(await ${name === 'sync' ? 'require' : 'import'}('./main.mjs'))))()`,
        ]);
        expect({ ...(await load(folder.path('main.mjs'))) }).to.deep.equal(JSON.parse(inNode));
      });
    }

    it('is the original of a partial mock and of a factory', async () => {
      const folder = project({
        'main.mjs': "export * from './db.mjs';",
        'db.mjs': 'export class Gone {} export const find = await 1;',
      });
      const own = await import(pathToFileURL(folder.path('db.mjs')).href);
      for (const db of [
        mock.partial({ find: 2 }),
        mock.factory(({ original }) => ({ ...original, find: 2 })),
      ]) {
        expect({ ...(await inject(folder.path('main.mjs'), { './db.mjs': db })) }).to.deep.equal({
          Gone: own.Gone,
          find: 2,
        });
      }
    });
  });
});
