import { expect } from 'chai';
import { ATTEMPT, expectSameAsNode, expectSameInProcess } from '../support/oracle.js';
import { project } from '../support/project.js';

const EXTRA = `require('path').join(__dirname, 'extra')`;

/** The ways in which tools such as app-module-path add a folder. */
const PATCHES = {
  _nodeModulePaths: `const { _nodeModulePaths } = Module;
    Module._nodeModulePaths = (from) => [..._nodeModulePaths(from), ${EXTRA}];`,
  _resolveLookupPaths: `const { _resolveLookupPaths } = Module;
    Module._resolveLookupPaths = (id, parent) => [..._resolveLookupPaths(id, parent), ${EXTRA}];`,
  _findPath: `const { _findPath } = Module;
    Module._findPath = (id, paths, ...rest) => _findPath(id, [...(paths ?? []), ${EXTRA}], ...rest);`,
  _initPaths: `process.env.NODE_PATH = ${EXTRA}; Module._initPaths();`,
};

describe('a folder that is added to the search', () => {
  const withPatch = (patch: string, main: string) =>
    project({
      'patch.js': `const { Module } = require('module'); ${patch}`,
      'main.js': `${main}; module.exports = require('./user');`,
      'user.js': `${ATTEMPT} module.exports = [attempt(() => require('lib/db')), module.paths,
        attempt(() => require.resolve('lib/db', { paths: [__dirname] }))];`,
      'extra/lib/db.js': `module.exports = 'found';`,
    });

  for (const [name, patch] of Object.entries(PATCHES)) {
    it(`counts when the test adds it through ${name}`, () => {
      const folder = withPatch(patch, '');
      expect(expectSameInProcess(folder, ['-r', './patch.js'])[0]).to.equal('found');
    });

    it(`counts when the code adds it through ${name}`, () => {
      expect(expectSameInProcess(withPatch(patch, `require('./patch')`))[0]).to.equal('found');
    });
  }

  it('does not count when it is pushed to globalPaths, which is a copy', () => {
    const folder = withPatch(`Module.globalPaths.push(${EXTRA})`, '');
    expect(expectSameInProcess(folder, ['-r', './patch.js'])[0][1]).to.equal('MODULE_NOT_FOUND');
  });

  it('counts for the keys of mocks, and after a load that missed it', () => {
    const folder = withPatch(PATCHES._nodeModulePaths, '').write({
      'test.js': `const load = (requires) => require('glovebox').require('./main', { requires })[0];
        const before = load()[1];
        require('./patch');
        console.log(before, load(), load({ 'lib/db': 'mock' }));`,
    });
    expect(folder.run(['test.js'])).to.equal('MODULE_NOT_FOUND found mock\n');
  });
});

describe('Module._resolveFilename and Module._load', () => {
  it('search the paths of a parent that is a plain object', () => {
    const folder = project({
      'plugins/node_modules/plugin.js': "module.exports = 'plugin';",
      'main.js': `const Module = require('module'), path = require('path');
        const parent = { id: __filename, filename: __filename, paths: Module._nodeModulePaths(path.join(__dirname, 'plugins')) };
        module.exports = [path.basename(Module._resolveFilename('plugin', parent)), Module._load('plugin', parent)];`,
    });
    expect(expectSameAsNode(folder)).to.eql(['plugin.js', 'plugin']);
  });
});
