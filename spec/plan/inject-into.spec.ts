import { createRequire } from 'node:module';
import { expect } from 'chai';
import { inject, Sandbox, type Options } from 'glovebox';
import { rejectionOf } from '../support/errors.js';
import { project } from '../support/project.js';
import { temporaryConfigure } from '../support/workspace.js';

/** An expression for what a file sees of each kind of injection. */
const SEEN = `{
  mock: driver.name,
  builtin: os.EOL === 'fake',
  global: typeof INJECTED,
  variable: process.env.GLOVEBOX_REGION,
  member: process.title === 'fake',
}`;
const COMMONJS = `const driver = require('driver'), os = require('node:os'); exports.seen = ${SEEN};`;
const ES = `import driver from 'driver'; import os from 'node:os'; export const seen = ${SEEN};`;

const REAL = {
  mock: 'real',
  builtin: false,
  global: 'undefined',
  variable: undefined,
  member: false,
};
const FAKE = { mock: 'fake', builtin: true, global: 'number', variable: 'eu', member: true };

const MOCKS = { driver: { name: 'fake' }, 'node:os': { EOL: 'fake' } };
const INJECTIONS = {
  globals: { INJECTED: 1 },
  process: { title: 'fake', env: { GLOVEBOX_REGION: 'eu' } },
};

const FILES = {
  'node_modules/driver/index.js': `exports.name = 'real';`,
  'node_modules/client/index.js': COMMONJS,
  'node_modules/modern/package.json': { type: 'module', exports: './index.js' },
  'node_modules/modern/index.js': ES,
  'node_modules/outer/index.js': `${COMMONJS} exports.inner = require('client').seen;`,
  'own.js': COMMONJS,
  'app.mjs': `export { seen as own } from './own.js';
    export { seen as client } from 'client';
    export { seen as modern } from 'modern';
    export { seen as outer, inner } from 'outer';`,
};

/** The host loads the packages first, as a test's imports do, so that none warns of a missed mock. */
function setUp() {
  const folder = project(FILES);
  const from = folder.path('test.js');
  const hostRequire = createRequire(from);
  for (const name of ['client', 'outer']) hostRequire(name);
  const options = (more?: Options): Options => ({ from, ...INJECTIONS, ...more });
  const load = async (more?: Options) => ({ ...(await inject('./app.mjs', MOCKS, options(more))) });
  return { folder, from, hostRequire, options, load };
}

const ALL = { own: FAKE, client: FAKE, modern: FAKE, outer: FAKE, inner: FAKE };
const PROJECT = { own: FAKE, client: REAL, modern: REAL, outer: REAL, inner: REAL };

describe('injectInto', () => {
  const configure = temporaryConfigure();

  it("is 'all' by default, where every injection reaches packages", async () => {
    expect(await setUp().load()).to.deep.equal(ALL);
    expect(await setUp().load({ injectInto: 'all' })).to.deep.equal(ALL);
  });

  it('refuses another value', async () => {
    const error = await rejectionOf(setUp().load({ injectInto: 'packages' as 'all' }));
    expect(error.code).to.equal('ERR_GLOVEBOX_OPTION');
    expect(error.message).to.include("'project'");
  });

  describe("as 'project'", () => {
    const injectInto = 'project';

    for (const share of [true, 'packages'] as const) {
      it(`keeps every injection from packages, under share: ${share}`, async () => {
        const { load, hostRequire } = setUp();
        const app = await load({ injectInto, share });
        expect(app).to.deep.equal(PROJECT);
        expect(app.client).to.equal(hostRequire('client').seen);
      });

      it(`lets them reach a package in "fresh" and no other, under share: ${share}`, async () => {
        const app = await setUp().load({ injectInto, share, fresh: ['outer', 'modern'] });
        expect(app).to.deep.equal({ ...PROJECT, outer: FAKE, modern: FAKE });
      });
    }

    it('does not copy a package for asking for one in "fresh"', async () => {
      const app = await setUp().load({ injectInto, fresh: ['client'] });
      expect(app).to.deep.equal({ ...PROJECT, client: FAKE });
    });

    it('may be configured, and overridden by a call', async () => {
      configure({ injectInto });
      expect(await setUp().load()).to.deep.equal(PROJECT);
      expect(await setUp().load({ injectInto: 'all' })).to.deep.equal(ALL);
    });

    it('has no effect where nothing is shared', async () => {
      expect(await setUp().load({ injectInto, share: false })).to.deep.equal(ALL);
    });

    it('holds in a Sandbox, even for a package that the test asks it for', () => {
      const { options, hostRequire } = setUp();
      const sandbox = new Sandbox(options({ injectInto, share: true, requires: MOCKS }));
      expect(sandbox.require('./own.js').seen).to.deep.equal(FAKE);
      expect(sandbox.require('client')).to.equal(hostRequire('client'));
    });

    it('injects into a package that is the module under test', () => {
      const outer = inject.sync('outer', MOCKS, setUp().options({ injectInto }));
      expect(outer).to.deep.equal({ seen: FAKE, inner: REAL });
    });

    it('refuses a mock that only a package asks for, and names the cure', async () => {
      const { folder, from } = setUp();
      folder.write({ 'user.js': `module.exports = require('client').seen.mock;` });
      const load = (fresh: string[]) =>
        inject('./user.js', { driver: MOCKS.driver }, { from, injectInto, fresh });
      const error = await rejectionOf(load([]));
      expect(error.code).to.equal('ERR_GLOVEBOX_MOCK');
      expect(error.message).to.include("fresh: ['client']");
      expect((await load(['client'])).default).to.equal('fake');
    });

    it('shows no file of a package to a transformer, and copies none', async () => {
      const { folder, options } = setUp();
      const read = new Set<string>();
      function record(this: { filename: string }, text: string) {
        read.add(this.filename);
        return `${text}\n;`;
      }
      const more = { injectInto, sourceTransformers: { record } } as const;
      expect({ ...(await inject('./app.mjs', MOCKS, options(more))) }).to.deep.equal(PROJECT);
      expect([...read]).to.have.members([folder.path('app.mjs'), folder.path('own.js')]);
    });

    it("reads no file of axios or React, and gives the test's copies", () => {
      const folder = project({
        'user.js': `module.exports = [require('axios'), require('react'), require('node:fs')];`,
        // The engine keeps the functions of `fs` that it finds, so the spies come first.
        'test.js': `const own = [require('axios'), require('react')];
          const fs = require('node:fs');
          let read = [];
          for (const name of ['readFileSync', 'openSync']) {
            const real = fs[name];
            fs[name] = (file, ...rest) => (read.push(String(file)), real(file, ...rest));
          }
          const { inject } = require('glovebox');
          for (const injectInto of ['project', 'all']) {
            read = [];
            const options = { injectInto, globals: { console: {} }, process: { env: { A: 'a' } } };
            const got = inject.sync('./user.js', { 'node:fs': { ...fs } }, options);
            const isRead = read.some((file) => /node_modules.(axios|react).*\\.c?js$/.test(file));
            console.log(injectInto, isRead, got[0] === own[0], got[1] === own[1]);
          }`,
      });
      expect(folder.run(['test.js'])).to.equal('project false true true\nall true false false\n');
    });
  });
});
