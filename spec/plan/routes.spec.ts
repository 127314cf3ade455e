/** By whichever route a dependency gets to a mock, sharing gives what a full copy gives. */
import fs from 'node:fs';
import { expect } from 'chai';
import { inject } from 'glovebox';
import { project } from '../support/project.js';

const FAKE = { name: 'fake' };
const REAL = "exports.name = 'real';";

describe('under share, a mock', () => {
  const ROUTES = [
    "const { createRequire } = require('module'); { const require = createRequire(__dirname + '/sub/'); return require('../db'); }",
    "function f(r = require) { return r('./db'); } return f();",
    "return eval('require')('./db');",
    `return eval("require('./db')");`,
    "const code = 'req' + 'uire'; return eval(code)('./db');",
    "return new Function('s', 'return import(s)')('./db.js');",
    "return module['require']('./db');",
    "const m = module; return m.require('./db');",
    "const { require: r } = module; return r.call(module, './db');",
    "return require('./sub/helper')(module);",
    "return require('module')._load('./db', module);",
    "const { _load } = require('node:module'); return _load('./db', module);",
    "return module.constructor._load('./db', module);",
    "return module.parent.require('./db');",
    `const m = new module.constructor(); m._compile("module.exports = require('./db')", __filename); return m.exports;`,
  ];
  for (const route of ROUTES) {
    it(`is reached by: ${route}`, async () => {
      const folder = project({
        'main.js': "require('./db'); module.exports = require('./dep');",
        'dep.js': `module.exports = () => { ${route} };`,
        'sub/helper.js': "module.exports = (owner) => owner.require('./db');",
        'db.js': REAL,
      });
      for (const share of [false, true]) {
        const load = inject.sync(folder.path('main.js'), { './db': FAKE }, { share });
        expect((await load()).name, `share: ${share}`).to.equal('fake');
      }
    });
  }

  describe('in a linked package', () => {
    function linked(files = {}) {
      const folder = project({
        'package.json': { name: 'app' },
        'main.js': "module.exports = require('installed');",
        'node_modules/installed/index.js': "module.exports = require('lib');",
        'packages/lib/package.json': { name: 'lib', main: 'dist/index.js' },
        'packages/lib/dist/package.json': { type: 'commonjs' },
        'packages/lib/dist/index.js': "module.exports = require('./db');",
        'packages/lib/dist/db.js': REAL,
        ...files,
      });
      fs.symlinkSync(folder.path('packages/lib'), folder.path('node_modules/lib'), 'junction');
      return folder;
    }

    for (const key of ['lib', './packages/lib', './packages/lib/dist/db.js']) {
      it(`reaches an installed one, by the key ${key}`, () => {
        for (const strict of [true, false]) {
          expect(inject.sync(linked().path('main.js'), { [key]: FAKE }, { strict })).to.equal(FAKE);
        }
      });
    }

    const LINKS = {
      'under another name': ['node_modules/lib', { name: 'other' }],
      'in a scope, with no manifest': ['node_modules/@app/lib', undefined],
      "in pnpm's store alone": ['node_modules/.pnpm/installed@1/node_modules/lib', { name: 'lib' }],
    };
    for (const [title, [link, manifest]] of Object.entries<any>(LINKS)) {
      it(`reaches an installed one from a package under test that is linked ${title}`, () => {
        const [, modules, name] = /(.*node_modules)\/(.*)/.exec(link)!;
        const folder = project({
          'package.json': { name: 'root' },
          ...(manifest && { 'lib/package.json': manifest }),
          'lib/main.js': `module.exports = require('../${modules}/installed');`,
          'lib/db.js': REAL,
          [`${modules}/installed/index.js`]: `module.exports = require('${name}/db');`,
          'node_modules/@app/.keep': '',
        });
        fs.symlinkSync(folder.path('lib'), folder.path(link), 'junction');
        expect(inject.sync(folder.path('lib/main.js'), { './db': FAKE })).to.equal(FAKE);
      });
    }

    it('answers an installed copy too', () => {
      const folder = linked({ 'node_modules/installed/node_modules/lib/index.js': REAL });
      expect(inject.sync(folder.path('main.js'), { lib: FAKE })).to.equal(FAKE);
    });

    it('reaches an installed one that asks for the package under test', () => {
      const folder = linked({
        'packages/lib/dist/index.js':
          "exports.db = require('./db'); exports.seen = require('installed');",
      });
      const main = folder.path('packages/lib/dist/index.js');
      for (const requires of [{}, { './db': FAKE }]) {
        const lib = inject.sync(main, requires);
        expect(lib.seen).to.equal(lib);
      }
    });

    it('is like a virtual file or a fresh one there', () => {
      const folder = linked();
      const [main, db] = [folder.path('main.js'), folder.path('packages/lib/dist/db.js')];
      expect(inject.sync(main, {}, { files: { [db]: 'module.exports = 1' } })).to.equal(1);
      expect(inject.sync(main, {}, { fresh: [db] }))
        .to.eql({ name: 'real' })
        .and.not.equal(require(db));
    });
  });

  it('leaves a UMD wrapper and a check for the entry point shared', () => {
    const folder = project({
      'main.js': "require('./db'); module.exports = require('./dep');",
      'dep.js': `(function (root, factory) {
          if (typeof define === 'function' && define.amd) define(['os'], factory);
          else if (typeof module === 'object' && module.exports) module.exports = factory(require('os'));
          else root.dep = factory(root.os);
        })(Function('return this')(), function () { return { _load() {} }; });
        if (require.main === module) throw new Error();`,
      'db.js': REAL,
    });
    const dep = inject.sync(folder.path('main.js'), { './db': FAKE });
    expect(dep).to.equal(require(folder.path('dep.js')));
  });
});
