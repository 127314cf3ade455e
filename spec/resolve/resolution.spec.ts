import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { project } from '../support/project.js';

const pkg = (name: string, manifest: object | string, ...files: string[]) => ({
  [`node_modules/${name}/package.json`]: manifest,
  ...Object.fromEntries(
    files.map((file) => [`node_modules/${name}/${file}`, file.endsWith('.json') ? '1' : '']),
  ),
});

const FILES = {
  'package.json': {
    name: 'self',
    exports: { './me': './lib/a.js' },
    imports: {
      '#a': './lib/a.js',
      '#lib/*': './lib/*.js',
      '#dual': { import: './lib/a.js', require: './lib/both.js' },
      '#plain': 'plain',
      '#gone': 'not-installed-anywhere',
      '#up': '../out.js',
      '#null': null,
    },
  },
  'lib/a.js': '',
  'lib/both.js': '',
  'lib/both.json': '1',
  'lib/both/index.js': '',
  'lib/data.json': '1',
  'lib/folder/index.json': '1',
  'lib/no-extension': '',
  'lib/with space#é.js': '',
  'lib/mained/package.json': { main: 'start' },
  'lib/mained/start.js': '',
  'lib/empty/.keep': '',
  'real/package.json': { exports: './entry.js' },
  'real/entry.js': '',
  ...pkg('plain', {}, 'index.js', 'sub/file.js'),
  ...pkg('config', { main: './lib' }, 'lib/index.js'),
  ...pkg('bad-main', { main: 'nowhere.js' }),
  ...pkg('@scope/name', { main: 'main.js' }, 'main.js', 'extra.js'),
  ...pkg('sugar', { exports: { import: './i.mjs', default: './d.js' } }, 'i.mjs', 'd.js'),
  ...pkg('sync', { exports: { 'module-sync': './s.mjs', default: './d.js' } }, 's.mjs', 'd.js'),
  ...pkg('custom', { exports: { mine: './mine.js', default: './d.js' } }, 'mine.js', 'd.js'),
  ...pkg('mixed', { exports: { '.': './a.js', node: './a.js' } }, 'a.js'),
  ...pkg('numeric', { exports: { '.': { 0: './a.js' } } }, 'a.js'),
  ...pkg('no-main', { exports: { './a': './a.js' } }, 'a.js'),
  ...pkg(
    'mapped',
    {
      exports: {
        '.': { browser: './b.js', node: { require: './r.js', import: './i.js' } },
        './x/*': './lib/*.js',
        './x/*.js': './lib/*.js',
        './x/private/*': null,
        './list': ['bad:target', './r.js'],
        './empty': [],
        './missing': './missing.js',
        './bare': 'plain',
        './escape': './../plain/index.js',
        './nested': './node_modules/x.js',
        './number': 1,
        './folder': './lib',
      },
    },
    ...['b.js', 'r.js', 'i.js', 'lib/one.js', 'lib/deep/two.js', 'lib/private/three.js'],
  ),
};

const SPECIFIERS =
  `./lib/a ./lib/a.js ./lib/a.js/ ./lib/both ./lib/both/ ./lib/both/. ./lib/data ./lib/folder
  ./lib/no-extension ./lib/mained ./lib/empty ./lib/../lib/a.js ./lib/a%2fb.js ./lib/a.js?q#h
  ./link.js ./nowhere . .. fs node:fs test node:test node:nothing fs/ constructor toString __proto__ config
  plain plain/ plain/sub/file plain/sub/file.js plain/sub bad-main @scope/name @scope/name/extra @scope
  sugar sugar/d.js sync custom mixed numeric no-main no-main/a linked self self/me self/lib/a.js
  mapped mapped/x/one mapped/x/one.js mapped/x/deep/two mapped/x/private/three mapped/x/../r mapped/x/
  mapped/list mapped/empty mapped/missing mapped/bare mapped/escape mapped/nested mapped/number
  mapped/folder mapped/package.json #a #lib/a #lib/nowhere #dual #plain #gone #up #null #other #`
    .split(/\s+/)
    .concat('./lib/with space#é', './lib/with%20space%23é.js');

const probe = (resolve: string) => `${JSON.stringify(SPECIFIERS)}.map((id) => {
  try { return [id, ${resolve}(id)]; } catch (error) { return [id, error.name, error.code]; }
})`;

describe('resolution', () => {
  let folder;
  before(() => {
    folder = project({
      ...FILES,
      'probe.cjs': `exports.results = ${probe('require.resolve')};`,
      'probe.mjs': `export const results = ${probe('import.meta.resolve')};`,
      'both.cjs': `const file = require.resolve(process.argv[2]);
        const inside = require('glovebox').require(file).results;
        console.log(JSON.stringify({ inside, outside: require(file).results }));`,
    });
    fs.symlinkSync(folder.path('lib/a.js'), folder.path('link.js'));
    fs.symlinkSync(folder.path('real'), folder.path('node_modules/linked'), 'junction');
  });

  for (const file of ['./probe.cjs', './probe.mjs']) {
    for (const flags of [[], ['--conditions', 'mine'], ['--preserve-symlinks']]) {
      it(`gives Node's file or Node's error code in ${file} ${flags.join(' ')}`, () => {
        const { inside, outside } = JSON.parse(
          folder.run([...flags, 'both.cjs', file], {
            NODE_PATH: require
              .resolve('glovebox/package.json')
              .replace('package.json', 'node_modules'),
          }),
        );
        expect(outside).to.have.length(SPECIFIERS.length);
        expect(inside).to.deep.equal(outside);
      });
    }
  }

  it('searches NODE_PATH, module.paths and the paths given to require.resolve', () => {
    const other = project({
      'global/by-env.js': '',
      'extra/by-paths.js': '',
      'elsewhere/node_modules/by-option.js': '',
      'elsewhere/near.js': '',
      'main.js': `module.paths.push(__dirname + '/extra');
        const paths = [__dirname + '/nowhere', __dirname + '/elsewhere'];
        module.exports = [require.resolve('by-env'), require.resolve('by-paths'),
          require.resolve('by-option', { paths }), require.resolve('./near', { paths })];`,
      'both.js': `console.log(JSON.stringify([require('glovebox').require('./main'), require('./main')]));`,
    });
    const [inside, outside] = JSON.parse(
      other.run(['both.js'], { NODE_PATH: other.path('global') }),
    );
    expect(inside).to.deep.equal(outside);
  });

  it("follows an alias tool that has replaced Node's resolver", () => {
    const other = project({
      'main.js': `module.exports = require('@app/dep');`,
      'dep.js': `module.exports = typeof injected;`,
      'test.js': `const Module = require('module');
        const resolve = Module._resolveFilename;
        Module._resolveFilename = (id, ...rest) => resolve(id.replace('@app', __dirname), ...rest);
        console.log(require('glovebox').require('./main', { globals: { injected: 1 } }));`,
    });
    expect(other.run(['test.js'])).to.equal('number\n');
  });

  describe('of the id', () => {
    const FOLDER = 'a b#c/é';
    const files = { [`${FOLDER}/subject.js`]: `module.exports = 'found';` };

    it('starts from a CommonJS or ESM test file, with spaces, # and accents in its path', () => {
      const other = project({
        ...files,
        [`${FOLDER}/test.cjs`]: `console.log(require('glovebox').require('./subject'));`,
        [`${FOLDER}/test.mjs`]: `import glovebox from 'glovebox';
          console.log(glovebox.require('./subject'), (await glovebox.import('./subject.js')).default);`,
      });
      expect(other.run([`${FOLDER}/test.cjs`])).to.equal('found\n');
      expect(other.run([`${FOLDER}/test.mjs`])).to.equal('found found\n');
    });

    it('starts from the working folder under node -e', () => {
      const code = `require('glovebox').require(${JSON.stringify(`./${FOLDER}/subject`)})`;
      expect(project(files).run(['-p', code])).to.equal('found\n');
    });

    it('starts from `from`, given as a file, a folder or a URL', () => {
      const base = project(files).path(FOLDER);
      const url = pathToFileURL(`${base}/helper.js`);
      for (const from of [`${base}/helper.js`, base, `${base}/`, url, url.href]) {
        expect(SandboxedModule.require('./subject', { from })).to.equal('found');
      }
    });
  });
});
