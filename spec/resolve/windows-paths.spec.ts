import { expect } from 'chai';
import { project } from '../support/project.js';

/** Gives glovebox Windows' `path` and file URLs, and a file system with drive letters. */
const AS_ON_WINDOWS = String.raw`
  const Module = require('module');
  const url = require('url');
  const { win32 } = require('path');
  const windows = {
    'node:path': win32,
    'node:url': {
      ...url,
      pathToFileURL: (file) => url.pathToFileURL(file, { windows: true }),
      fileURLToPath: (href) => url.fileURLToPath(href, { windows: true }),
    },
  };
  const load = Module._load;
  Module._load = (id, ...rest) => windows[id] ?? load(id, ...rest);
  const glovebox = require('glovebox');
  Module._load = load;

  const files = new Map(Object.entries(require('./files.json')).map(([name, text]) => [win32.join('C:\\my app', name), text]));
  const below = (folder) => [...files.keys()].filter((file) => file.startsWith(win32.join(folder, '\\')));
  const fileSystem = {
    statSync(name) {
      if (!files.has(name) && below(name).length === 0) throw Object.assign(new Error(name), { code: 'ENOENT' });
      return { isDirectory: () => !files.has(name) };
    },
    readFileSync: (name) => files.get(name),
    readdirSync: (name) => [...new Set(below(name).map((file) => win32.relative(name, file).split('\\')[0]))],
  };
  const base = { fileSystem, from: 'C:\\my app\\test\\main.test.js' };
  const attempt = (task) => { try { return task(); } catch (error) { return error.code; } };`;

const FILES = {
  'package.json': '{ "imports": { "#db": "./lib/db.js" } }',
  'lib/db.js': `module.exports = 'db';`,
  'lib/main.js': String.raw`module.exports = [__filename, module.paths, require('.\\db'), require('#db'),
    require('C:/my app/lib/db'), require('@scope/pkg/sub'), require('./module.mjs').seen];`,
  'lib/module.mjs': `import db from 'file:///C:/my%20app/lib/db.js';
    export const seen = [db, import.meta.url, import.meta.dirname, import.meta.resolve('@scope/pkg/sub')];`,
  'lib/throws.mjs': `import './db.js';\nthrow new Error();`,
  'node_modules/@scope/pkg/package.json': '{ "exports": { "./*": "./src/*.js" } }',
  'node_modules/@scope/pkg/src/sub.js': `module.exports = 'sub';`,
};

function onWindows(expression: string) {
  const test = `${AS_ON_WINDOWS}\nPromise.resolve(${expression}).then((result) => console.log(JSON.stringify(result)));`;
  return JSON.parse(project({ 'files.json': FILES, 'test.js': test }).run(['test.js']));
}

describe('paths with drive letters and backslashes', () => {
  it('resolve, as paths and as file URLs', () => {
    expect(onWindows(String.raw`glovebox.require('..\\lib\\main', base)`)).to.deep.equal([
      String.raw`C:\my app\lib\main.js`,
      ['C:\\my app\\lib\\node_modules', 'C:\\my app\\node_modules', 'C:\\node_modules'],
      ...['db', 'db', 'db', 'sub'],
      [
        'db',
        'file:///C:/my%20app/lib/module.mjs',
        String.raw`C:\my app\lib`,
        'file:///C:/my%20app/node_modules/@scope/pkg/src/sub.js',
      ],
    ]);
  });

  it('name one file however a mock key or a virtual file spells it', () => {
    const [mocked, virtual] = onWindows(String.raw`[
      glovebox.require('../lib/main', { ...base, requires: { 'C:/my app\\lib/db.js': 'x' } }),
      glovebox.require('../lib/main', { ...base, files: { '../lib/db.js': 'module.exports = "x"' } }),
    ]`);
    for (const result of [mocked, virtual])
      expect([...result.slice(2, 5), result[6][0]]).to.deep.equal(['x', 'x', 'x', 'x']);
  });

  it('serve as the id of an import, and show in its stack', () => {
    const stack = onWindows(
      String.raw`glovebox.import('C:\\my app\\lib\\throws.mjs', base).catch((error) => error.stack)`,
    );
    expect(stack).to.include('file:///C:/my%20app/lib/throws.mjs:2:7');
  });

  it('are judged by permissions', () => {
    const results = onWindows(String.raw`[
      { files: ['..\\lib'], packages: ['@scope/pkg'] }, { files: ['*', '!../lib/db.js'] }, { packages: [] },
    ].map((permissions) => attempt(() => glovebox.require('../lib/main', { ...base, permissions })[5]))`);
    expect(results).to.deep.equal(['sub', 'ERR_GLOVEBOX_DENIED', 'ERR_GLOVEBOX_DENIED']);
  });
});
