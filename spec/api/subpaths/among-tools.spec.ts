/** The stand-ins beside tools that patch Node's loader, take globals away, or run the tests. */
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'chai';
import { Linter } from 'eslint';
import { bin, fixture, project, ROOT } from '../../support/project.js';

const REGISTER = ['--require', 'glovebox/register'];

for (const name of ['patches', 'stubs', 'variables']) {
  describe(`as with the originals, ${name}:`, () => {
    const script = fixture(`api/subpaths/${name}/script.js`);
    const titles = [...fs.readFileSync(script, 'utf8').matchAll(/^ {2}'(.+?)'[:(]/gm)];
    let expected: Record<string, { gives?: string }>;
    let actual: typeof expected;
    before(() => {
      const folder = project(`api/subpaths/${name}`, {
        'report.mjs': fs.readFileSync(fixture('api/subpaths/report.mjs')),
      });
      const report = (...flags: string[]) =>
        JSON.parse(folder.run([...flags, 'report.mjs', 'name', 'code']));
      [expected, actual] = [report(), report(...REGISTER)];
    });

    for (const title of titles.map((match) => match[1]!)) {
      it(title, () => {
        expect(expected[title]).to.have.keys(title.startsWith('refuses') ? 'throws' : 'gives');
        expect(actual[title]).to.eql(expected[title]);
      });
    }
  });
}

describe('under a patch of Module._load', () => {
  const printed = (files: Record<string, string>, code: string) =>
    project({
      ...files,
      'test.js': `
        const Module = require('module');
        const [proxyquire, rewire] = [require('glovebox/proxyquire'), require('glovebox/rewire')];
        const { inject } = require('glovebox');
        const [load, asked] = [Module._load, []];
        Module._load = (id, ...rest) => (asked.push(id), id === 'os' ? { EOL: 'patched' } : load(id, ...rest));
        console.log(JSON.stringify(${code}));`,
    }).run(['test.js']);

  it('a file that only glovebox can load gets its answers too', () => {
    const files = {
      'user.js': "module.exports = require('./typed');",
      'typed.ts': "enum Kind {} export = require('os').EOL;",
    };
    expect(printed(files, "proxyquire('./user', {})")).to.equal('"patched"\n');
  });

  it("glovebox's own libraries load past it", () => {
    const files = { 'user.js': 'const a = 1;' };
    expect(printed(files, "[rewire('./user').__get__('a'), asked]")).to.equal('[1,[]]\n');
  });

  it('glovebox itself can be loaded while it answers for node:fs', () => {
    const folder = project({
      'user.js': "module.exports = require('node:fs');",
      'test.js': `
        const Module = require('module');
        const load = Module._load;
        Module._load = (id, ...rest) => (id === 'node:fs' ? 'patched' : load(id, ...rest));
        console.log(require('proxyquire')('./user', {}));`,
    });
    expect(folder.run([...REGISTER, 'test.js'])).to.equal(folder.run(['test.js']));
  });

  it('inject does not ask it for a builtin', () => {
    const files = { 'user.js': "module.exports = require('os').EOL === 'patched';" };
    expect(printed(files, "inject.sync('./user', {})")).to.equal('false\n');
  });
});

describe('after the test has deleted globals', () => {
  const FILES = {
    'user.js': "const db = require('./db.json'); exports.db = db;",
    'db.json': '1',
    'user.mjs': "export { hostname } from 'node:os'; export const url = import.meta.url;",
  };
  const LOADS = `
    const os = { hostname: () => 'box' };
    const { inject, load } = require('glovebox');
    const seen = [
      require('glovebox/proxyquire')('./user.mjs', { os }).hostname(),
      require('glovebox/rewire')('./user.js').__get__('db'),
      load('./user.js').exports.db,
    ];
    inject('./user.mjs', { os }).then(({ hostname }) => console.log(...seen, hostname()));`;
  const deleting = (names: string) =>
    `for (const name of '${names}'.split(' ')) delete globalThis[name];`;
  const NODES = 'URL Buffer process TextDecoder setTimeout structuredClone AbortController';
  const printed = (code: string) => project({ ...FILES, 'test.js': code }).run(['test.js']);

  it("loads work without Node's, even if they went before glovebox came", () => {
    expect(printed(deleting(NODES) + LOADS)).to.equal('box 1 1 box\n');
  });

  it("loads work without those of the language that a polyfill's test deletes", () => {
    const code = `require('glovebox'); require('glovebox/proxyquire');
      ${deleting('Promise Proxy Reflect WeakMap WeakRef Set')}${LOADS}`;
    expect(printed(code)).to.equal('box 1 1 box\n');
  });

  it('the engine reads no global that it does not hold', () => {
    const engine = fs.readFileSync(path.join(ROOT, 'dist/index.js'), 'utf8');
    const names = new Linter()
      .verify(engine, {
        languageOptions: { sourceType: 'commonjs' },
        linterOptions: { noInlineConfig: true },
        rules: { 'no-undef': ['error', { typeof: true }] },
      })
      .flatMap(({ ruleId, message }) => (ruleId ? message.split("'")[1] : []));
    expect([...new Set(names)]).to.have.members(['__filename', '__dirname', 'gloveboxLauncher']);
  });
});

describe('under Vitest', () => {
  const FILES = {
    'errors.js': 'exports.Refusal = class extends Error {};',
    'late.js': 'exports.read = () => "real";',
    'user.js':
      "exports.errors = require('./errors'); exports.late = require('./late'); exports.os = require('os');",
    // Vitest would compile the build too, because in a checkout it is not in node_modules.
    'vitest.config.mjs':
      'export default { test: { globals: true, server: { deps: { external: [/dist/] } } } };',
  };
  const run = (test: string, env?: Record<string, string>) =>
    project({ ...FILES, 'a.test.js': test }).run([bin('vitest'), 'run'], { NO_COLOR: '1', ...env });
  const PRELOAD = { NODE_OPTIONS: REGISTER.join(' ') };

  it("a required project file is the test's own, as with the originals", () => {
    const test = `
      const errors = require('./errors');
      const loads = [(id) => require('proxyquire')(id, { os: {} }), require('rewire')];
      test.each(loads)('shares', (load) => {
        const user = load('./user');
        expect(user.errors).toBe(errors);
        expect(user.late).toBe(require('./late'));
      });`;
    for (const env of [{}, PRELOAD]) expect(run(test, env)).to.match(/Tests +2 passed \(2\)/);
  });

  it('glovebox/register reaches an import of each original', () => {
    const test = ['proxyquire', 'rewire', 'esmock'].map(
      (name) => `
        import ${name} from '${name}';
        import own_${name} from 'glovebox/${name}';
        test('${name}', () => expect(${name}).toBe(own_${name}));`,
    );
    expect(run(test.join(''), PRELOAD)).to.match(/Tests +3 passed \(3\)/);
  });
});
