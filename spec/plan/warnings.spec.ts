import { expect } from 'chai';
import { project } from '../support/project.js';

type Files = Parameters<typeof project>[1];

const HEADER = `const SandboxedModule = require('glovebox'), { inject, mock, Sandbox } = SandboxedModule;
  const print = (value) => process.stdout.write(JSON.stringify(value) + '\\n');`;

/** Runs a test file in a process of its own, as each warning prints once in a process. */
function run(files: Files, body: string) {
  const folder = project({ ...files, 'test.js': `${HEADER}\n(async () => { ${body} })();` });
  const { status, stdout, stderr } = folder.node(['test.js']);
  expect(status, stderr).to.equal(0);
  const lines = (output: string) => output.split(/\r?\n/).filter(Boolean);
  return {
    folder,
    printed: lines(stdout).map((line): unknown => JSON.parse(line)),
    warnings: lines(stderr).filter((line) => line.includes('GloveboxWarning')),
  };
}

type Result = ReturnType<typeof run>;

/** Gives the one warning. */
function expectWarning({ warnings }: Result, code: string, ...parts: string[]): string {
  expect(warnings).to.have.length(1);
  for (const part of [`[ERR_GLOVEBOX_${code}]`, ...parts]) expect(warnings[0]).to.include(part);
  return warnings[0]!;
}

function expectSilent({ printed, warnings }: Result, ...expected: unknown[]) {
  expect(warnings).to.deep.equal([]);
  expect(printed).to.deep.equal(expected);
}

/** The option, as the warning says to write it. */
const advised = (option: string, warning: string) =>
  new RegExp(`${option}: (\\[.*?\\]|'\\w+')`).exec(warning)![0];

describe('the warning of a second copy', () => {
  const FILES = {
    'logger.js': 'exports.log = () => {};',
    'errors.js': `require('./logger.js'); exports.NotFound = class extends Error {};`,
    'orders.js': `const { NotFound } = require('./errors.js'); exports.fail = () => new NotFound();`,
    'helper.js': `exports.isNotFound = (error) => error instanceof require('./errors.js').NotFound;`,
  };
  const MOCKS = `{ './logger.js': {} }`;

  describe('of a project file', () => {
    const underInject = (options = '') =>
      run(
        FILES,
        `const { NotFound } = require('./errors.js');
        print((await inject('./orders.js', ${MOCKS}, { strict: false, ${options} })).fail() instanceof NotFound);
        print(inject.sync('./orders.js', ${MOCKS}, { strict: false, ${options} }).fail() instanceof NotFound);`,
      );

    it('prints once, names the file and the cause, and is cured by its "external"', () => {
      const result = underInject();
      const warning = expectWarning(
        result,
        'SECOND_COPY',
        `${result.folder.path('errors.js')} ran a second time, because it asks for the mock './logger.js'.`,
        `${result.folder.path('test.js')} imports it too,`,
        "await scope.import(() => import('./errors.js'))",
      );
      expect(result.printed).to.deep.equal([false, false]);
      expectSilent(underInject(advised('external', warning)), true, true);
      expectSilent(underInject(advised('fresh', warning)), false, false);
    });

    it("in a scope, names the test's import that leads to it, and is cured by its line", () => {
      const inScope = (helper: string) =>
        run(
          FILES,
          `const scope = inject.scope();
          const { fail } = await scope.import('./orders.js');
          print((${helper}).isNotFound(fail()));`,
        );
      const result = inScope(`require('./helper.js')`);
      const warning = expectWarning(result, 'SECOND_COPY', "through './helper.js'");
      expect(result.printed).to.deep.equal([false]);
      expectSilent(inScope(/await scope\.import\(.*\)/.exec(warning)![0]), true);
    });

    it('prints for a file that is loaded later, by a function of the module under test', () => {
      const files = { ...FILES, 'lazy.js': `exports.load = () => require('./errors.js');` };
      const body = `require('./errors.js'); inject.sync('./lazy.js', ${MOCKS}).load();`;
      expectWarning(run(files, body), 'SECOND_COPY', 'errors.js ran a second time');
    });

    it('counts a class, a symbol and an object, and no other export', () => {
      const kinds = {
        'class.js': 'module.exports = class {};',
        'methods.js': 'exports.A = function () {}; exports.A.prototype.go = () => {};',
        'heir.js': `exports.A = function () {}; require('util').inherits(exports.A, Error);`,
        'symbol.js': 'exports.token = Symbol();',
        'object.mjs': 'export const state = {};',
        'instance.js': 'module.exports = new Map();',
        'silent-functions.js': 'module.exports = { a() {}, b: function () {}, *c() {} };',
        'silent-values.mjs': `export const a = 1, b = 'b', c = null;`,
        'silent-getter.js': 'module.exports = { get lazy() { process.exit(1); } };',
      };
      const requests = Object.keys(kinds).map((name) => `require('./${name}');`);
      const files = { ...kinds, 'all.js': requests.join('') };
      const result = run(files, `${requests.join('')} inject.scope().require('./all.js');`);
      const warning = expectWarning(result, 'SECOND_COPY');
      const named = Object.keys(kinds).filter((name) => warning.includes(result.folder.path(name)));
      expect(named).to.deep.equal(Object.keys(kinds).filter((name) => !name.startsWith('silent')));
    });

    it('leaves no miss behind when it reads a name that a mock lacks', () => {
      const files = {
        'db.mjs': 'export const find = () => {}, save = () => {};',
        'barrel.mjs': `export { find, save } from './db.mjs';`,
        'user.mjs': `export { find } from './barrel.mjs';`,
      };
      const body = `await import('./barrel.mjs');
        const scope = inject.scope();
        scope.mock('./db.mjs', { find() {} });
        await scope.import('./user.mjs');
        scope.verify();`;
      expectSilent(run(files, body));
    });
  });

  describe('of a package', () => {
    const PACKAGES = {
      'node_modules/client/index.js': `exports.region = process.env.REGION; require('transport');`,
      'node_modules/transport/index.js': 'exports.region = process.env.REGION;',
      'node_modules/queue/index.js': 'exports.region = process.env.REGION;',
      'app.js': `exports.client = require('client'); exports.queue = require('queue');`,
    };
    const loadBy = (load: string) =>
      run(
        PACKAGES,
        `const client = require('client'), queue = require('queue'), env = { REGION: 'eu' };
        for (const app of [${load}, ${load}]) print(app.client === client && app.queue === queue);`,
      );
    const underInject = (option = '') =>
      loadBy(`inject.sync('./app.js', {}, { process: { env }, ${option} })`);

    it('prints once, leaves out what only the named packages load, and has three cures', () => {
      const result = underInject();
      const warning = expectWarning(
        result,
        'SECOND_COPY',
        "The package 'client' ran a second time, because it mentions process.env.REGION.",
        'The same holds for queue.',
        'inject.scope({ env, globals })',
      );
      expect(result.printed).to.deep.equal([false, false]);
      expectSilent(underInject(advised('injectInto', warning)), true, true);
      expectSilent(underInject(advised('external', warning)), true, true);
      expectSilent(underInject(advised('fresh', warning)), false, false);
      expectSilent(loadBy(`inject.scope({ env }).require('./app.js')`), true, true);
    });

    it('does not advise "external" where that would give the file for the other mode', () => {
      const folder = project({
        'node_modules/dual/package.json': { exports: { import: './a.mjs', require: './a.cjs' } },
        'node_modules/dual/a.mjs': 'export const region = process.env.REGION;',
        'node_modules/dual/a.cjs': 'exports.region = process.env.REGION;',
        'tsconfig.json': { compilerOptions: { module: 'nodenext' } },
        'app.ts': `export { region } from 'dual';`,
        'test.mjs': `import 'dual';
          import { inject } from 'glovebox';
          await inject('./app.ts', {}, { process: { env: { REGION: 'eu' } } });`,
      });
      const { stderr } = folder.node(['test.mjs']);
      expect(stderr).to.include("injectInto: 'project'").and.not.include('external');
    });

    it('prints for React, which the test imports through react-dom', () => {
      const body = `require('react-dom/server');
        await inject('./view.js', {}, { process: { env: { NODE_ENV: 'staging' } } });`;
      const result = run({ 'view.js': `require('react');` }, body);
      expectWarning(result, 'SECOND_COPY', "'react' ran", "through 'react-dom/server'");
    });

    it('is silent if "fresh" names it, or if the test does not import it', () => {
      const body = `require('transport');
        inject.sync('./app.js', {}, { process: { env: { REGION: 'eu' } }, fresh: ['transport'] });`;
      expectSilent(run(PACKAGES, body));
    });
  });

  describe('is silent for', () => {
    const CASES = {
      'a load that shares the file': `require('./errors.js'); await inject('./orders.js');`,
      'a file that the test does not import': `await inject('./orders.js', ${MOCKS});`,
      'the module under test, and what the test gets through it': `require('./orders.js');
        await inject('./orders.js', ${MOCKS});
        await inject.scope().import('./orders.js');`,
      'a mocked file': `require('./errors.js');
        await inject('./orders.js', { './errors.js': mock.partial({}), ...${MOCKS} });`,
      'a file in "fresh"': `require('./errors.js');
        await inject('./orders.js', ${MOCKS}, { fresh: ['./errors.js'] });`,
      'an id that is written as a function': `require('./helper.js');
        const scope = inject.scope();
        await scope.import(() => import('./orders.js'));
        await scope.import(() => import('./errors.js'));`,
      'a load that shares nothing': `require('./errors.js');
        await inject('./orders.js', ${MOCKS}, { share: false });`,
    };
    for (const [title, body] of Object.entries(CASES))
      it(title, () => expectSilent(run(FILES, body)));

    it('imports of types, but not for an import of a value beside them', () => {
      const files = {
        ...FILES,
        'types.test.ts': `import type { NotFound } from './errors.js';
          import { NotFound as Elided } from './errors.js';
          export let a: NotFound, b: Elided;`,
        'values.test.ts': `import { NotFound } from './errors.js'; new NotFound();`,
      };
      const body = `for (const name of ['types.test.ts', 'values.test.ts'])
        await inject('./orders.js', ${MOCKS}, { from: require('path').resolve(name) });`;
      expectWarning(run(files, body), 'SECOND_COPY', 'values.test.ts imports it too');
    });
  });
});

describe('the warning of a missed mock', () => {
  const FILES = {
    'node_modules/driver/index.js': `exports.name = 'real';`,
    'node_modules/orm/index.js': 'exports.connect = (name) => require(name).name;',
    'node_modules/framework/index.js': `module.exports = require('orm');`,
    'node_modules/autoload/index.js': `exports.require = (file) => require(file);
      exports.import = (file) => import(require('url').pathToFileURL(file));`,
    'models.js': `exports.connect = () => require('orm').connect('driver'); require('orm');`,
    'app.js': `const { connect } = require('framework'); exports.connect = () => connect('driver');`,
    'db.js': `exports.name = 'real';`,
    'route.js': `exports.name = require('./db.js').name;`,
    'server.js': `require('./db.js');
      exports.start = (how) => require('autoload')[how](require('path').join(__dirname, 'route.js'));`,
  };
  const FAKE = `{ name: 'fake' }`;
  const inScope = (id: string, options = '') =>
    `const scope = inject.scope({ ${options} });
    scope.mock('driver', ${FAKE});
    const { connect } = scope.require('${id}');`;
  const HAS_CHANNELS = Number.parseInt(process.versions.node) >= 22;

  const LOADS = {
    inject: (id: string, key: string, option: string) =>
      `await inject('${id}', { '${key}': ${FAKE} }, { strict: false, ${option} })`,
    'a scope': (id: string, key: string, option: string) =>
      `await ((scope) => (scope.mock('${key}', ${FAKE}), scope.import('${id}')))(inject.scope({ ${option} }))`,
  };

  for (const [title, load] of Object.entries(LOADS)) {
    describe(`under ${title}`, () => {
      it('prints once for a driver that is required by name, and is cured by its "fresh"', () => {
        const connect = (option = '') =>
          run(
            FILES,
            `const { connect } = ${load('./models.js', 'driver', option)};
            print([connect(), connect()]);`,
          );
        const result = connect();
        const warning = expectWarning(
          result,
          'MISSED_MOCK',
          "The package 'orm' has missed the mock of 'driver', because it is shared",
        );
        expect(result.printed).to.deep.equal([['real', 'real']]);
        expectSilent(connect(advised('fresh', warning)), ['fake', 'fake']);
      });

      it('prints for a file behind a route that the host has already, and is cured', () => {
        const start = (option = '') =>
          run(
            FILES,
            `require(['./route.js'][0]);
            print((${load('./server.js', './db.js', option)}).start('require').name);`,
          );
        const result = start();
        const warning = expectWarning(result, 'MISSED_MOCK', result.folder.path('db.js'));
        expect(result.printed).to.deep.equal(['real']);
        expectSilent(start(advised('fresh', warning)), 'fake');
      });
    });
  }

  it('names each package on the way, and is silenced by its "external"', () => {
    const connect = (option = '') => run(FILES, `${inScope('./app.js', option)} print(connect());`);
    const warning = expectWarning(connect(), 'MISSED_MOCK', "fresh: ['framework', 'orm']");
    expectSilent(connect(advised('fresh', warning)), 'fake');
    expectSilent(connect(advised('external', warning)), 'real');
  });

  it('prints for a mock that is added after the package has loaded', () => {
    const body = `const scope = inject.scope();
      const { connect } = scope.require('./models.js');
      scope.mock('driver', ${FAKE});
      connect();`;
    expectWarning(run(FILES, body), 'MISSED_MOCK', "fresh: ['orm']");
  });

  it('prints for an import(), where Node reports those', function () {
    if (!HAS_CHANNELS) this.skip();
    const body = `await (${LOADS.inject('./server.js', './db.js', '')}).start('import');`;
    expectWarning(run(FILES, body), 'MISSED_MOCK', "fresh: ['autoload']");
  });

  it("is silent for the test's own requests, for other modules, and after dispose()", () => {
    const body = `${inScope('./models.js')}
      print([require('driver').name, require('orm').connect('autoload')]);
      scope.dispose();
      print(require('orm').connect('driver'));`;
    expectSilent(run(FILES, body), ['real', null], 'real');
  });

  it('is silent once a later load has taken the package without the mock', () => {
    const body = `${LOADS.inject('./models.js', 'driver', '')};
      print((await inject('./models.js')).connect());`;
    expectSilent(run(FILES, body), 'real');
  });

  it("is silent for a builtin, and for a package's own alias of the same name", () => {
    const files = {
      ...FILES,
      'package.json': { imports: { '#db': './db.js' } },
      'node_modules/store/package.json': { imports: { '#db': './db.js' } },
      'node_modules/store/db.js': '',
      'node_modules/store/index.js': `require('#db'); require('fs');`,
      'user.js': `require('#db'); require('fs'); require('store');`,
    };
    const body = `await inject('./user.js', { '#db': {}, fs: {} }, { injectInto: 'project' });`;
    expectSilent(run(files, body));
  });

  describe('observes the host', () => {
    const PROBE = `const { prototype } = require('module'), original = prototype.require;
      const channels = ['require', 'import'].map((name) =>
        require('diagnostics_channel').channel('tracing:module.' + name + ':start'));
      const probe = () =>
        print(prototype.require !== original || channels.some((one) => one.hasSubscribers));`;

    it('only while a shared package could miss a mock', () => {
      const body = `${PROBE}
        await inject('./models.js'); probe();
        await inject('./route.js', { './db.js': {} }); probe();
        ${inScope('./models.js')} probe();
        scope.dispose(); probe();
        const loaded = await inject.load('./app.js', { driver: {} }, { strict: false }); probe();
        loaded.dispose(); probe();`;
      expectSilent(run(FILES, body), false, false, true, false, true, false);
    });

    it("and keeps require's errors, and a wrapper that another tool has added", () => {
      const body = `${PROBE} ${inScope('./models.js')}
        for (const id of ['absent', __dirname + '/absent', 'file://%', '', 7])
          try { require('orm').connect(id); } catch (error) { print(error.code); }
        const inner = prototype.require;
        const outer = (prototype.require = function (id) { return inner.call(this, id); });
        scope.dispose();
        print([prototype.require === outer, require('orm').connect('driver')]);`;
      const codes = [...Array<string>(3).fill('MODULE_NOT_FOUND'), 'ERR_INVALID_ARG_VALUE'];
      expectSilent(run(FILES, body), ...codes, 'ERR_INVALID_ARG_TYPE', [true, 'real']);
    });
  });
});

describe('the entry points other than inject', () => {
  it('print neither warning', () => {
    const files = {
      'node_modules/driver/index.js': '',
      'node_modules/orm/index.js': 'exports.connect = (name) => require(name);',
      'errors.js': `require('driver'); exports.NotFound = class {};`,
      'app.js': `exports.errors = require('./errors.js'); require('orm').connect('driver');`,
      'app.mjs': `import 'driver'; export { default as errors } from './app.js';`,
    };
    const body = `const errors = require('./errors.js'), requires = { driver: {} };
      print([
        SandboxedModule.require('./app.js', { requires, share: true }),
        new Sandbox({ requires, share: 'packages' }).require('./app.js'),
        require('glovebox/proxyquire')('./app.js', { driver: { '@global': true } }),
      ].map((app) => app.errors === errors));
      require('glovebox/rewire')('./app.js');
      await (await import('glovebox/esmock')).default('./app.mjs', {}, requires);
      process.emitWarning('Only now.', 'GloveboxWarning');
      await inject('./app.js', requires);`;
    const { printed, warnings } = run(files, body);
    expect(printed).to.deep.equal([[false, false, false]]);
    expect(
      warnings.map((line) => /Only now|SECOND_COPY|MISSED_MOCK/.exec(line)?.[0]),
    ).to.deep.equal(['Only now', 'MISSED_MOCK', 'SECOND_COPY']);
  });
});

describe('the warning of lost variables', () => {
  const FILES = {
    'node_modules/envs/config.js': "process.env.FROM_FILE = 'set';",
    'node_modules/envs/index.js': "exports.config = () => (process.env.FROM_FILE = 'set');",
    'config.cjs': "require('envs/config.js'); exports.value = process.env.FROM_FILE ?? 'lost';",
    'config.mjs': "import 'envs/config.js'; export const value = process.env.FROM_FILE ?? 'lost';",
    'called.cjs': "require('envs').config(); exports.value = process.env.FROM_FILE ?? 'lost';",
  };
  const inTwoScopes = (id: string, options = '') =>
    run(
      FILES,
      `for (const turn of [1, 2]) {
        const scope = inject.scope({ env: { TURN: turn }, ${options} });
        print((await scope.import('${id}')).value);
        scope.dispose();
      }`,
    );

  for (const id of ['./config.cjs', './config.mjs']) {
    it(`names the package that ${id} loads for its effect, and is cured by its "fresh"`, () => {
      const warning = expectWarning(inTwoScopes(id), 'LOST_VARIABLES', 'envs/config', 'FROM_FILE');
      expectSilent(inTwoScopes(id, advised('fresh', warning)), 'set', 'set');
    });
  }

  it('is silent where a file of the project calls the package', () => {
    expectSilent(inTwoScopes('./called.cjs'), 'set', 'set');
  });
});

describe('a scope that a helper has opened', () => {
  it('warns of a second copy of what the test imports', () => {
    const files = {
      'open.js': "module.exports = () => require('glovebox').inject.scope();",
      'errors.js': 'exports.NotFound = class extends Error {};',
      'orders.js': "require('./errors.js');",
    };
    const body = "require('./errors.js'); require('./open.js')().require('./orders.js');";
    expectWarning(run(files, body), 'SECOND_COPY', 'errors.js');
  });
});
