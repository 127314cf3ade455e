import { expect } from 'chai';
import SandboxedModule, { Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../../support/errors.js';
import { project } from '../../support/project.js';

describe('an ES module that cannot load', () => {
  const faults = {
    'a syntax error': [`log.push(1);\n  const = 1;`, /Unexpected token/, '2:9'],
    'a missing export': [
      `\nimport { a, absent } from './dep.mjs';`,
      /'.\/dep.mjs' does not provide an export named 'absent'/,
      '2:13',
    ],
    'a missing re-export': [`\n\nexport { absent } from './dep.mjs';`, /named 'absent'/, '3:10'],
    'a missing default export': [`import dep from './dep.mjs';`, /named 'default'/, '1:8'],
    'a name that CommonJS does not show': [
      `import { a } from './dep.cjs';`,
      /Named export 'a' not found.*CommonJS/,
      '1:10',
    ],
    'an export that is not declared': [`export { absent };`, /'absent' is not defined/, '1:10'],
  } as const;

  for (const [title, [source, message, place]] of Object.entries(faults)) {
    it(`names the place of ${title}, and runs nothing`, async () => {
      const app = project({
        'a.mjs': `import './dep.mjs'; import './bad.mjs';`,
        'bad.mjs': source,
        'dep.mjs': `log.push('dep'); export const a = 1;`,
        'dep.cjs': `Object.assign(exports, { a: 1 });`,
      });
      const log = [];
      const args = [app.path('a.mjs'), { globals: { log } }] as const;
      const errors = [
        thrownBy(() => SandboxedModule.load(...args)),
        await rejectionOf(SandboxedModule.import(...args)),
      ];
      for (const error of errors) {
        expect(error).to.be.instanceOf(SyntaxError);
        expect(error.message).to.match(message);
        expect(error.stack).to.include(`${app.path('bad.mjs')}:${place}`);
      }
      expect(log).to.deep.equal([]);
    });
  }

  it('names the file with the top-level await that require cannot wait for', () => {
    const app = project({ 'a.mjs': `import './b.mjs';`, 'b.mjs': `await 0;` });
    const error = thrownBy(() => SandboxedModule.require(app.path('a.mjs')));
    expect(error.code).to.equal('ERR_REQUIRE_ASYNC_MODULE');
    expect(error.message).to.include(app.path('b.mjs'));
  });

  it('leaves the sandbox able to load it once the missing file is there', async () => {
    const app = project({ 'a.mjs': `export * from './b.mjs';` });
    const sandbox = new Sandbox({ from: app.path('test.js') });
    expect((await rejectionOf(sandbox.import('./a.mjs'))).code).to.equal('ERR_MODULE_NOT_FOUND');
    app.write({ 'b.mjs': `export const b = 1;` });
    expect((await sandbox.import('./a.mjs')).b).to.equal(1);
  });

  it('is stopped by the timeout, and leaves the sandbox sound', async () => {
    const app = project({
      'a.mjs': `import './b.mjs';`,
      'b.mjs': `for (;;);`,
      'c.mjs': `for (;;); await 0;`,
    });
    const sandbox = new Sandbox({ from: app.path('test.js'), timeout: 200 });
    const code = 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    expect(thrownBy(() => sandbox.require('./a.mjs')).code).to.equal(code);
    expect((await rejectionOf(sandbox.import('./b.mjs'))).code).to.equal(code);
    expect((await rejectionOf(sandbox.import('./c.mjs'))).code).to.equal(code);
    expect((await sandbox.import('node:path')).sep).to.be.a('string');
  });
});

describe('a long chain of ES modules', () => {
  function importChain(length: number, link: (next: string) => string, last = '') {
    const files = { [`m${length}.mjs`]: `export const value = 'end'; ${last}` };
    for (let index = 0; index < length; index++)
      files[`m${index}.mjs`] = link(`./m${index + 1}.mjs`);
    return new Sandbox({ files, realm: 'host' }).import('./m0.mjs');
  }
  const named = (next) => `export { value } from '${next}';`;
  const star = (next) => `export * from '${next}';`;

  it('loads with two thousand links', async () => {
    expect((await importChain(2000, named)).value).to.equal('end');
    expect((await importChain(2000, star, 'await 0;')).value).to.equal('end');
  });

  it('passes a late error all the way up', async () => {
    const error = await rejectionOf(importChain(2000, star, `await 0; throw new Error('late');`));
    expect(error.message).to.equal('late');
  });

  it('says that it is too deep where the stack runs out', () => {
    const app = project({
      'test.js': `const { Sandbox } = require('glovebox');
        for (const first of ['import "./m1.mjs"', 'import { value } from "./m1.mjs"']) {
          const files = { 'm0.mjs': first, 'm3000.mjs': 'export const value = 1' };
          for (let index = 1; index < 3000; index++) files['m' + index + '.mjs'] = 'export * from "./m' + (index + 1) + '.mjs"';
          new Sandbox({ files }).import('./m0.mjs').catch((error) => console.log(error.code));
        }`,
    });
    expect(app.run(['--stack-size=150', 'test.js'])).to.equal('ERR_GLOVEBOX_TOO_DEEP\n'.repeat(2));
  });
});
