import fs from 'node:fs';
import { expect } from 'chai';
import { ATTEMPT, expectSameInProcess } from '../support/oracle.js';
import { project, REALMS } from '../support/project.js';

describe("Node's flags", () => {
  const conditional = (...conditions: string[]) =>
    project({
      'main.js': `module.exports = require('pkg');`,
      'node_modules/pkg/package.json': {
        exports: {
          ...Object.fromEntries(conditions.map((name) => [name, './on.json'])),
          default: './off.json',
        },
      },
      'node_modules/pkg/on.json': 'true',
      'node_modules/pkg/off.json': 'false',
    });

  it('--no-addons drops its condition', () => {
    expect(expectSameInProcess(conditional('node-addons'), ['--no-addons'])).to.equal(false);
  });

  it('are read from NODE_OPTIONS with its quotes', () => {
    const env = { NODE_OPTIONS: '--title="a -C no" --conditions="a b=c"' };
    expect(expectSameInProcess(conditional('a b=c'), [], env)).to.equal(true);
  });

  it('do not change with a NODE_OPTIONS that is set later', function () {
    if (!fs.existsSync('/proc/self/environ')) this.skip();
    const folder = conditional('mine').write({
      'set.js': `process.env.NODE_OPTIONS = '-C mine';`,
      'unset.js': 'delete process.env.NODE_OPTIONS;',
      '.env': 'NODE_OPTIONS="-C mine"',
    });
    expect(expectSameInProcess(folder, ['-r', './set.js'])).to.equal(false);
    expect(expectSameInProcess(folder, ['-r', './unset.js'], { NODE_OPTIONS: '-C mine' })).to.equal(
      true,
    );
    expectSameInProcess(folder, ['--env-file=.env']);
  });

  it('--disallow-code-generation-from-strings holds in every realm', () => {
    const folder = project({
      'main.js': `${ATTEMPT} module.exports = [() => eval('1'), () => Function('')(),
        () => (async () => {}).constructor('')].map((run) => attempt(run)[0]);`,
    });
    expect(expectSameInProcess(folder, ['--disallow-code-generation-from-strings'])).to.deep.equal(
      Array(3).fill('EvalError'),
    );
  });

  for (const flag of ['--no-experimental-require-module', '--no-experimental-detect-module']) {
    it(`${flag} refuses what Node then refuses`, () => {
      const folder = project({
        'main.js': `${ATTEMPT} module.exports = Promise.all([
          attempt(() => require('./a.mjs').a), attempt(() => require('./b.js').a),
          import('./c.js').then(({ a }) => a, () => 'refused')]);`,
        ...Object.fromEntries(
          ['a.mjs', 'b.js', 'c.js'].map((name) => [name, 'export const a = 1;']),
        ),
      });
      expect(expectSameInProcess(folder, [flag], {}, { warnings: false })).not.to.deep.equal([
        1, 1, 1,
      ]);
    });
  }

  it('--pending-deprecation warns of module.parent', () => {
    const folder = project({ 'main.js': 'module.exports = typeof module.parent;' });
    expectSameInProcess(folder, ['--pending-deprecation']);
  });

  it('--experimental-import-meta-resolve gives import.meta.resolve a parent', () => {
    const folder = project({
      'main.js': `module.exports = import('./a.mjs').then(({ url }) => url);`,
      'a.mjs': `export const url = import.meta.resolve('./b.js', new URL('sub/', import.meta.url));`,
    });
    expect(expectSameInProcess(folder, ['--experimental-import-meta-resolve'])).to.include('/sub/');
  });

  it('--frozen-intrinsics leaves the positions in a stack right', () => {
    const folder = project({
      'a.mjs': `import os from 'os';\n\nexport const stack = os.EOL && new Error().stack;`,
      'b.ts': `interface A {\n  a: 1;\n}\nexport const stack: string = new Error().stack;`,
      'test.js': `for (const realm of ${JSON.stringify(REALMS)}) for (const id of ['./a.mjs', './b.ts'])
        console.log(require('glovebox').require(id, { realm }).stack.split('\\n')[1].match(/[ab]\\.[^/\\\\)]*(?=\\)?$)/)[0]);`,
    });
    expect(folder.run(['--frozen-intrinsics', 'test.js'])).to.equal(
      'a.mjs:3:32\nb.ts:4:30\n'.repeat(3),
    );
  });
});
