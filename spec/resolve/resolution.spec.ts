import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';
import { project } from '../support/project.js';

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
    folder = project('resolve/tree', {
      // File systems differ in how they store an accent, and git would see two names.
      'lib/with space#é.js': '',
      'probe.cjs': `exports.results = ${probe('require.resolve')};`,
      'probe.mjs': `export const results = ${probe('import.meta.resolve')};`,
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
