import { expect } from 'chai';
import { fixtureFiles, project } from '../support/project.js';

function onWindows(expression: string) {
  const test = `const { glovebox, base, attempt } = require('./as-on-windows');
    Promise.resolve(${expression}).then((result) => console.log(JSON.stringify(result)));`;
  const files = { 'files.json': fixtureFiles('resolve/windows-app'), 'test.js': test };
  return JSON.parse(project('resolve/windows', files).run(['test.js']));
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
