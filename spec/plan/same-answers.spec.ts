/** With `share`, a load gives what it gives without, and leaves the host as it was. */
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { inject, mock } from 'glovebox';
import sinon from 'sinon';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';

const FAKE = { name: 'fake' };
const REAL = "exports.name = 'real';";
const PORT = { process: { env: { PORT: 80 } } };

const plain = (value: unknown) => JSON.parse(JSON.stringify(value ?? null));

/** The default export of the first file: the same in two loads with `share` as in one without. */
async function sameEitherWay(files: object, requires = {}, options = {}) {
  const folder = project(files as any);
  const main = folder.path(Object.keys(files)[0]);
  const before = { ...process.env };
  const results = [];
  for (const share of [false, true, true]) {
    const own = typeof options === 'function' ? options(folder) : options;
    results.push(plain((await inject(main, requires, { ...own, share })).default));
  }
  expect(results.slice(1)).to.deep.equal([results[0], results[0]]);
  expect({ ...process.env }).to.deep.equal(before);
  return results[0];
}

async function requestFor(specifier: string, files: object, requires = {}, options = {}) {
  const main = project(files as any).path(Object.keys(files)[0]);
  const { sandbox } = await inject.load(main, requires, options);
  return sandbox.modules.find((request) => request.specifier === specifier)!;
}

describe('under share and the option process', () => {
  const WRITES = [
    "process.env.DB_URL = 'set'",
    "process.env.DB_URL ??= 'set'",
    "for (const name of ['DB_' + 'URL']) process.env[name] = 'set'",
    "Object.assign(process.env, { DB_URL: 'set' })",
    "const { env } = process; env.DB_URL = 'set'",
    "const fill = (to) => (to.DB_URL = 'set'); let target = process.env; fill(target)",
    "process.loadEnvFile(__dirname + '/vars')",
  ];
  for (const write of WRITES) {
    for (const writer of ['./writer', 'writer']) {
      it(`a config file sees what ${writer} did by: ${write}`, async () => {
        const folder = writer === 'writer' ? 'node_modules/' : '';
        const files = {
          'main.js': `require('${writer}'); module.exports = require('./config');`,
          [`${folder}writer.js`]: write,
          [`${folder}vars`]: 'DB_URL=set',
          'config.js': 'module.exports = process.env.DB_URL;',
        };
        expect(await sameEitherWay(files, {}, PORT)).to.equal('set');
      });
    }
  }

  it('an ES module sees a variable that an earlier import sets', async () => {
    const files = {
      'main.mjs': "import 'writer'; export { default } from './config.mjs';",
      'node_modules/writer/index.js': WRITES[2],
      'config.mjs': 'export default process.env.DB_URL;',
    };
    expect(await sameEitherWay(files, {}, PORT)).to.equal('set');
  });

  it('a package that is required later sees a variable that another has set', async () => {
    const files = {
      'main.js': "require('writer'); module.exports = require('reader');",
      'node_modules/writer.js': WRITES[2],
      'node_modules/reader.js': 'module.exports = process.env.DB_URL;',
    };
    expect(await sameEitherWay(files, {}, PORT)).to.equal('set');
  });

  it("a project file's write to a member stays inside, where others see it", async () => {
    const files = {
      'main.js': "require('./writer'); module.exports = require('./reader');",
      'writer.js': "process.marked = 'set';",
      'reader.js': 'module.exports = process.marked;',
    };
    expect(await sameEitherWay(files, {}, { process: {} })).to.equal('set');
    expect(process).not.to.have.property('marked');
  });

  it('a file that reads another variable stays shared beside code that only reads', async () => {
    const files = {
      'main.js': "require('reader'); require('./config');",
      'node_modules/reader.js':
        "const { env } = process; [env.A, 'B' in env, Object.keys(process.env), { ...env }];",
      'config.js': 'process.env.DB_URL;',
    };
    expect((await requestFor('./config', files, {}, PORT)).answer).to.equal('shared');
  });

  const READS = [
    'const root = globalThis; module.exports = root.process.env.PORT;',
    'const root = true ? global : 0, own = root.process; module.exports = own.env.PORT;',
    "module.exports = process['e' + 'nv'].PORT;",
  ];
  for (const read of READS) {
    it(`a file and a package see a variable by: ${read}`, async () => {
      const files = {
        'main.js': "module.exports = [require('./dep'), require('pkg')];",
        'dep.js': read,
        'node_modules/pkg.js': read,
      };
      expect(await sameEitherWay(files, {}, PORT)).to.deep.equal(['80', '80']);
    });
  }

  it('a file that exports the global object is fresh', async () => {
    const files = {
      'main.js': "module.exports = require('./root').process.env.PORT;",
      'root.js': 'module.exports = globalThis;',
    };
    expect(await sameEitherWay(files, {}, PORT)).to.equal('80');
  });

  const inPackage = (text: string) => ({
    'main.js': "require('pkg');",
    'node_modules/pkg.js': text,
  });

  for (const text of [
    "(stream) => process[stream].write('');",
    '(name) => process[name]();',
    'const root = globalThis; [root.process];',
  ]) {
    it(`a package stays shared that has: ${text}`, async () => {
      expect((await requestFor('pkg', inPackage(text), {}, PORT)).answer).to.equal('shared');
    });
  }

  it('the reason does not say that a package mentions a name that it lacks', async () => {
    const { reason } = await requestFor('pkg', inPackage('(name) => process.env[name];'), {}, PORT);
    expect(reason).to.equal('it may read process.env.PORT');
  });
});

describe("under share, an injection that equals the host's value", () => {
  const CASES = {
    variable: ['process.env', process.env, (MODE) => ({ process: { env: { MODE } } })],
    'member of process': ['process', process, (MODE) => ({ process: { MODE } })],
    global: ['globalThis', globalThis, (MODE) => ({ globals: { MODE } })],
  } as const;
  for (const [kind, [text, owner, optionsFor]] of Object.entries<any>(CASES)) {
    it(`reaches a project file that has kept an earlier ${kind}`, () => {
      const folder = project({
        'main.js': "module.exports = require('./config');",
        'config.js': `module.exports = ${text}.MODE;`,
      });
      try {
        owner.MODE = 'earlier';
        require(folder.path('config.js'));
        owner.MODE = 'now';
        expect(inject.sync(folder.path('main.js'), {}, optionsFor('now'))).to.equal('now');
      } finally {
        delete owner.MODE;
      }
    });
  }

  it('reaches a project file that has kept the real clock, once the host has a fake one', () => {
    const folder = project({
      'main.js': "module.exports = require('./clock');",
      'clock.js': 'module.exports = Date;',
      'test.js': `const { inject } = require('glovebox');
        require('./clock');
        require('sinon').useFakeTimers({ now: 5, toFake: ['Date'] });
        console.log(inject.sync('./main', {}, { globals: { Date } }).now());`,
    });
    expect(folder.run(['test.js'])).to.equal('5\n');
  });

  it('copies no package', async () => {
    sinon.stub(process, 'env').value({ ...process.env, MODE: 'test' });
    const files = {
      'main.js': "require('pkg');",
      'node_modules/pkg.js': 'process.env.MODE; () => (process.env.DEBUG = String(process.env));',
    };
    const request = await requestFor('pkg', files, {}, { process: { env: { MODE: 'test' } } });
    expect(request.answer).to.equal('shared');
  });
});

describe('under share, a mock is reached', () => {
  const DB = { './db.js': FAKE };
  const ALIAS = `const Module = require('module'), { _resolveFilename } = Module;
    Module._resolveFilename = (id, ...rest) => _resolveFilename(id === '@db' ? __dirname + '/db.js' : id, ...rest);`;

  for (const request of [
    "module.exports = require('@db');",
    "try { module.exports = require('@db'); } catch {}",
  ]) {
    it(`by an alias that the module installs: ${request}`, async () => {
      const files = {
        'main.js': `${ALIAS} module.exports = require('./dep');`,
        'dep.js': request,
        'db.js': REAL,
      };
      expect(await sameEitherWay(files, DB)).to.deep.equal(FAKE);
    });

    it(`by an alias that a package installs in the host: ${request}`, () => {
      const folder = project({
        'main.js': "require('./db.js'); require('alias'); module.exports = require('./dep');",
        'node_modules/alias.js': ALIAS.replace('/db.js', '/../db.js')
          .replace('__dirname +', "require('path').resolve(__dirname +")
          .replace("db.js' :", "db.js') :"),
        'dep.js': request,
        'db.js': REAL,
      });
      const script = "require('glovebox').inject.sync('./main', { './db': { name: 'fake' } }).name";
      expect(folder.run(['-p', script]).trim()).to.equal('fake');
    });
  }

  const EXPORTERS = {
    'helper.mjs':
      "import { createRequire } from 'node:module'; export const require = createRequire(import.meta.url);",
    'helper.cjs': 'exports.require = require;',
  };
  for (const [name, text] of Object.entries(EXPORTERS)) {
    it(`by the require that ${name} exports`, async () => {
      const files = {
        'main.mjs': `import './db.js'; import { require as load } from './${name}'; export default load('./db.js');`,
        [name]: text,
        'db.js': REAL,
      };
      expect(await sameEitherWay(files, DB)).to.deep.equal(FAKE);
    });
  }

  it('by the module that another file exports', async () => {
    const files = {
      'main.js': "module.exports = require('./helper').owner.require('./db.js');",
      'helper.js': 'exports.owner = module;',
      'db.js': REAL,
    };
    expect(await sameEitherWay(files, DB)).to.deep.equal(FAKE);
  });

  const ROUTES = [
    "const { getBuiltinModule: get } = process; export default get('os');",
    "const get = process.getBuiltinModule; export default get('os');",
    "import { createRequire } from 'module'; const require$1 = createRequire(import.meta.url); export default require$1('os');",
    'import{createRequire as e}from"module";const t=e(import.meta.url);export default t("os")',
    "import all from 'module'; export default (0, all.createRequire)(import.meta.url)('os');",
  ];
  for (const route of ROUTES) {
    it(`in a file and in a package by: ${route}`, async () => {
      const files = {
        'main.mjs':
          "import a from './dep.mjs'; import b from 'pkg/index.mjs'; export default [a, b];",
        'dep.mjs': route,
        'node_modules/pkg/index.mjs': route,
      };
      expect(await sameEitherWay(files, { os: FAKE })).to.deep.equal([FAKE, FAKE]);
    });
  }
});

describe('under share and timeout', () => {
  const LOOP = 'while (globalThis.spins);';
  beforeEach(() => void (globalThis.spins = true));
  afterEach(() => void delete globalThis.spins);

  for (const main of ['main.js', 'main.mjs']) {
    it(`CommonJS that ${main} asked for and that was stopped is not left in the host`, async () => {
      const folder = project({
        'main.js': "require('./outer');",
        'main.mjs': "import './outer.js';",
        'outer.js': "require('./done'); exports.inner = require('./inner');",
        'done.js': '',
        'inner.js': `${LOOP} exports.isWhole = true;`,
      });
      const error = await rejectionOf(inject(folder.path(main), {}, { timeout: 200 }));
      expect(error.code).to.equal('ERR_SCRIPT_EXECUTION_TIMEOUT');
      globalThis.spins = false;
      expect(require(folder.path('outer.js'))).to.deep.equal({ inner: { isWhole: true } });
    });
  }

  for (const dep of ['./dep.mjs', 'pkg/dep.mjs']) {
    it(`the ES module ${dep} is stopped, and the host can still import it`, async () => {
      const file = dep.replace('pkg', 'node_modules/pkg');
      const folder = project({
        'main.mjs': `import '${dep}';`,
        [file]: `${LOOP} export default 1;`,
      });
      const error = await rejectionOf(inject(folder.path('main.mjs'), {}, { timeout: 200 }));
      expect(error.code).to.equal('ERR_SCRIPT_EXECUTION_TIMEOUT');
      globalThis.spins = false;
      expect((await import(pathToFileURL(folder.path(file)).href)).default).to.equal(1);
    });
  }

  it("an ES module that the test imports stays the test's own", () => {
    const folder = project({
      'test.mjs': `import { inject } from 'glovebox'; import { Gone } from './errors.mjs';
        console.log((await inject('./main.mjs', {}, { timeout: 30_000 })).Gone === Gone);`,
      'main.mjs': "export * from './errors.mjs';",
      'errors.mjs': 'export class Gone {}',
    });
    expect(folder.run(['test.mjs']).trim()).to.equal('true');
  });
});

describe('under share, loads that overlap', () => {
  afterEach(() => void delete globalThis.started);

  it('settle where a shared module awaits an import() that a fresh one started', async () => {
    const files = {
      'main.mjs': "import './starts.mjs'; export { default } from './outer.mjs';",
      'starts.mjs': "import 'os'; globalThis.started = import('./lazy.mjs');",
      'outer.mjs': "export { default } from './waits.mjs';",
      'waits.mjs': 'export default (await globalThis.started).default;',
      'lazy.mjs': "export default 'lazy';",
    };
    expect(await sameEitherWay(files, { os: {} })).to.equal('lazy');
  });

  const FILES = {
    'imports.mjs': "export { token } from './dep.mjs';",
    'requires.cjs': "exports.token = require('./inner.mjs').token;",
    'dep.mjs': "export * from './inner.mjs';",
    'inner.mjs': 'export const token = {};',
  };
  for (const names of [
    ['imports.mjs', 'requires.cjs'],
    ['requires.cjs', 'imports.mjs'],
  ]) {
    it(`get one copy where ${names.join(' and ')} load at once`, async () => {
      const folder = project(FILES);
      const [first, second] = await Promise.all(names.map((name) => inject(folder.path(name))));
      expect(first.token).to.be.an('object').and.equal(second.token);
    });
  }

  it('do not throw, at whichever moment a synchronous one comes', async () => {
    for (let turns = 0; turns < 12; turns++) {
      const folder = project(FILES);
      const importing = inject(folder.path('imports.mjs'));
      for (let turn = 0; turn < turns; turn++)
        await new Promise(turn < 4 ? queueMicrotask : setImmediate);
      expect(inject.sync(folder.path('requires.cjs')).token).to.be.an('object');
      expect((await importing).token).to.be.an('object');
    }
  });
});

describe('under share, a dependency', () => {
  const virtual = (name: string, content: object) => (folder) => ({
    files: { [folder.path(name)]: JSON.stringify(content) },
  });

  it('takes its type from a virtual package.json', async () => {
    const files = {
      'main.mjs': "import './sub/dep.js'; export default globalThis.seen;",
      'sub/dep.js': 'globalThis.seen = typeof require;',
    };
    const seen = await sameEitherWay(files, {}, virtual('sub/package.json', { type: 'module' }));
    delete globalThis.seen;
    expect(seen).to.equal('undefined');
  });

  it('resolves by a virtual package.json', async () => {
    const files = {
      'main.js': "module.exports = require('./dep');",
      'dep.js': "module.exports = require('#db');",
      'package.json': { imports: { '#db': './a.js' } },
      'a.js': "module.exports = 'a';",
      'b.js': "module.exports = 'b';",
    };
    const options = virtual('package.json', { imports: { '#db': './b.js' } });
    expect(await sameEitherWay(files, {}, options)).to.equal('b');
  });

  it('is another copy for another query, also in a synchronous load', async () => {
    const files = {
      'main.mjs': `import a from './c.json' with { type: 'json' }; import b from './c.json?1' with { type: 'json' };
        import c from './d.mjs'; import d from './d.mjs?1'; export default [a === b, c === d];`,
      'c.json': {},
      'd.mjs': 'export default {};',
    };
    expect(await sameEitherWay(files)).to.deep.equal([false, false]);
    expect([...inject.sync(project(files).path('main.mjs')).default]).to.deep.equal([false, false]);
  });

  it('does not run where TypeScript only passes on its types', async () => {
    const files = {
      'main.mts': "export { Row } from './barrel.mts'; import './shared.mjs'; export default 1;",
      'barrel.mts': "export * from './db.mts';",
      'db.mts': "export interface Row {} throw new Error('ran');",
      'shared.mjs': '',
    };
    expect(await sameEitherWay(files)).to.equal(1);
  });

  for (const extension of ['js', 'mjs', 'ts']) {
    it(`goes through a custom transformer once, as does the module under test (.${extension})`, async () => {
      const ask = (name) =>
        extension === 'js' ? `require('./${name}.js');` : `import './${name}.${extension}';`;
      const folder = project({
        [`main.${extension}`]: ask('changed') + ask('same'),
        [`changed.${extension}`]: `${ask('db')} 'old';`,
        [`same.${extension}`]: '',
        [`db.${extension}`]: '',
      });
      const step = sinon.spy((text) => text.replace('old', 'new'));
      const requires = { [`./db.${extension}`]: {} };
      await inject(folder.path(`main.${extension}`), requires, { sourceTransformers: { step } });
      const names = ['main', 'changed', 'same'].map((name) => folder.path(`${name}.${extension}`));
      expect(step.args.map(([, filename]) => filename)).to.have.members(names);
    });
  }
});

describe('under strict', () => {
  const MARKS = [
    'exports.__esModule = true;',
    `"use strict"; Object.defineProperty(exports, "__esModule", { value: true });`,
  ];
  for (const mark of MARKS) {
    for (const name of ['store', '_store', 'store_1', 'import_store']) {
      it(`a variable named ${name} holds the mock itself after: ${mark}`, () => {
        const folder = project({
          'main.js': `${mark} const ${name} = require('./store'); exports.seen = [${name}, ${name}.absent];`,
          'store.js': '',
        });
        const { seen } = inject.sync(folder.path('main.js'), { './store': FAKE });
        expect(seen).to.have.ordered.members([FAKE, undefined]);
      });
    }
  }

  it('a compiled file still cannot read an import that the mock lacks', () => {
    const folder = project({
      'main.js': `${MARKS[1]} const store_1 = require('./store'); exports.read = () => store_1.LIMIT;`,
      'store.js': '',
    });
    const { read } = inject.sync(folder.path('main.js'), { './store': FAKE });
    expect(thrownBy(read).message).to.include("has no 'LIMIT'");
  });

  const keep = (tools) => tools.require('./other');
  const load = (factory) => {
    const folder = project({
      'main.js': "module.exports = require('./db');",
      'db.js': '',
      'other.js': '',
    });
    return inject.sync(folder.path('main.js'), { './db': mock.factory(factory), './other': FAKE });
  };

  for (const factory of [
    (tools) => keep(tools),
    keep.bind(undefined),
    (...all) => keep(all[0]),
    ({ ...rest }) => keep(rest),
  ]) {
    it(`a mock may be asked for by the factory ${factory}`, () => {
      expect(load(factory)).to.equal(FAKE);
    });
  }

  for (const factory of [() => ({}), ({ id }) => id]) {
    it(`no mock can be asked for by the factory ${factory}`, () => {
      const { message } = thrownBy(() => load(factory));
      expect(message).to.include("'./other'").and.not.include('strict: false');
    });
  }
});
