import fs from 'node:fs';
import { expect } from 'chai';
import SandboxedModule, { Sandbox } from 'glovebox';
import { rejectionOf } from '../support/errors.js';
import { project } from '../support/project.js';
import { contentsOf, expectDenial, followAdvice, SETUPS, whileConfigured } from './support.js';

const SYNC = `.writeFileSync(TARGET, 'changed')`;
const ASYNC = `.writeFile(TARGET, 'changed')`;

const cjs = (code: string) => ['cjs', `exports.run = async () => ${code};`];
const esm = (code: string, head = '') => [
  'mjs',
  `${head}\nexport const run = async () => ${code};`,
];
const ts = (extension: string, code: string, head: string) => [
  extension,
  `${head}\nexport const run = async (): Promise<void> => ${code};`,
];

/** Each is a module whose `run` overwrites the file `TARGET`. */
const ROUTES = {
  'a bare name': cjs(`require('fs')${SYNC}`),
  'a node: name': cjs(`require('node:fs')${SYNC}`),
  'a subpath': cjs(`require('fs/promises')${ASYNC}`),
  'a subpath as a member': cjs(`require('fs').promises${ASYNC}`),
  'module.require': cjs(`module.require('fs')${SYNC}`),
  'module.constructor._load': cjs(`module.constructor._load('fs', module)${SYNC}`),
  'module.constructor.createRequire': cjs(
    `module.constructor.createRequire(__filename)('fs')${SYNC}`,
  ),
  createRequire: cjs(`require('module').createRequire(__filename)('fs')${SYNC}`),
  'process.getBuiltinModule': cjs(`process.getBuiltinModule('fs')${SYNC}`),
  'import() in CommonJS': cjs(`(await import('fs'))${SYNC}`),
  'a default import': esm(`fs${SYNC}`, `import fs from 'fs';`),
  'a namespace import': esm(`fs${SYNC}`, `import * as fs from 'node:fs';`),
  'a named import': esm(SYNC.slice(1), `import { writeFileSync } from 'node:fs';`),
  'a named import of a subpath': esm(ASYNC.slice(1), `import { writeFile } from 'fs/promises';`),
  'import() in an ES module': esm(`(await import('node:fs/promises')).default${ASYNC}`),
  'createRequire in an ES module': esm(
    `createRequire(import.meta.url)('fs')${SYNC}`,
    `import { createRequire } from 'node:module';`,
  ),
  'getBuiltinModule as an import': esm(
    `getBuiltinModule('node:fs')${SYNC}`,
    `import { getBuiltinModule } from 'node:process';`,
  ),
  'a named import in TypeScript': ts('ts', SYNC.slice(1), `import { writeFileSync } from 'fs';`),
  'a namespace import in TypeScript': ts('mts', `fs${SYNC}`, `import * as fs from 'fs';`),
  'import = require in TypeScript': ts('cts', `fs${SYNC}`, `import fs = require('fs');`),
};

const OTHERS = ['module', 'process'];

const DENYING = {
  'left out': { builtins: OTHERS },
  'excluded from all': { builtins: ['*', '!fs'] },
  'allowed in other members': { builtins: [...OTHERS, 'fs.readFileSync', 'fs/promises.readFile'] },
  'excluded by member': { builtins: ['*', '!fs.writeFileSync', '!fs.writeFile'] },
};

describe('routes to a builtin', () => {
  let folder, globals;
  const isUnchanged = () =>
    expect(contentsOf(folder.path('data'))).to.deep.equal({ 'target.txt': 'original' });
  function isChanged() {
    expect(contentsOf(folder.path('data'))).to.deep.equal({ 'target.txt': 'changed' });
    fs.writeFileSync(globals.TARGET, 'original');
  }

  beforeEach(() => {
    folder = project({ 'data/target.txt': 'original' });
    globals = { TARGET: folder.path('data/target.txt') };
  });

  /** `attempt` loads and runs the route under the permissions that it is given. */
  async function check(attempt: (permissions) => Promise<unknown>, blamed: string) {
    for (const list of Object.values(DENYING)) {
      for (const onDenied of ['throw', 'defer']) {
        const permissions = { ...list, parent: true, onDenied };
        const error = await rejectionOf(attempt(permissions));
        expectDenial(error, 'fs', blamed);
        isUnchanged();
        await attempt(followAdvice(permissions, error));
        isChanged();
      }
    }
  }

  for (const [route, [extension, code]] of Object.entries(ROUTES)) {
    describe(route, () => {
      let filename;
      const blamed = () => `${filename} asked for`;
      beforeEach(() => {
        filename = folder.write({ [`route.${extension}`]: code }).path(`route.${extension}`);
      });

      for (const { name, options } of SETUPS) {
        it(`obeys the rules: ${name}`, () =>
          check(
            async (permissions) =>
              SandboxedModule.require(filename, { ...options, globals, permissions }).run(),
            blamed(),
          ));
      }

      it('obeys configured rules, one file down', () => {
        folder.write({ 'top.mjs': `export { run } from './route.${extension}';` });
        const load = async () => (await SandboxedModule.import(folder.path('top.mjs'))).run();
        return check((permissions) => whileConfigured({ globals, permissions }, load), blamed());
      });

      it('obeys the rules in evaluated code', () =>
        check(async (permissions) => {
          const sandbox = new Sandbox({ globals, permissions });
          return (await sandbox.evaluateAsync(code, { filename })).run();
        }, blamed()));
    });
  }

  it('obeys the rules through module.parent, at any height', async () => {
    folder.write({
      'top.js': `require('./child');`,
      'child.js': `module.parent.parent.require('fs')${SYNC};`,
    });
    const load = async (permissions) =>
      SandboxedModule.require(folder.path('top.js'), { globals, permissions });
    await check(load, 'asked for');
    expectDenial(await rejectionOf(load({ builtins: '*' })), 'module.parent');
    isUnchanged();
  });

  // Mocha is an ES module, so this process has no main module.
  for (const main of ['require.main', 'process.mainModule']) {
    it(`obeys the rules through ${main}`, () => {
      folder.write({
        'route.js': `if (${main} !== module) ${main}.require('fs')${SYNC};`,
        'main.js': `try {
          require('glovebox').require('./route', JSON.parse(process.argv[2]));
        } catch ({ code, message }) {
          console.log(JSON.stringify({ code, message }));
        }`,
      });
      const run = (permissions) =>
        folder.run(['main.js', JSON.stringify({ globals, permissions })]);
      expectDenial(JSON.parse(run({ builtins: '*' })), 'route.js', 'permissions.parent');
      expectDenial(JSON.parse(run({ parent: true })), `add 'fs'`);
      isUnchanged();
      expect(run({ parent: true, builtins: ['fs'] })).to.equal('');
      isChanged();
    });
  }

  it('obeys the rules in a function given to call(), and in a template', async () => {
    const write = new Function(`require('fs')${SYNC}`) as () => void;
    const sandbox = (permissions) => new Sandbox({ globals, permissions });
    await check(async (permissions) => sandbox(permissions).call(write), 'asked for');
    await check(
      async (permissions) => sandbox(permissions).interpolate(`\${require('fs')${SYNC}}`),
      'asked for',
    );
  });

  it('obeys the rules in a data: URL, which is code from a string', async () => {
    const url = `data:text/javascript,import fs from "node:fs"; fs${SYNC}`;
    const run = (permissions) =>
      new Sandbox({ globals, permissions }).evaluateAsync(`await import(${JSON.stringify(url)})`);
    await check(run, 'asked for');
    expectDenial(await rejectionOf(run({ builtins: '*', eval: false })), 'permissions.eval');
    isUnchanged();
  });
});
