/** Comments, strings and regular expressions that look like code decide nothing. */
import { expect } from 'chai';
import { mock, Sandbox } from 'glovebox';
import { ATTEMPT, expectSameAsNode, expectSameInProcess } from '../support/oracle.js';
import { project, REALMS } from '../support/project.js';
import { workspace } from '../support/workspace.js';

/** Ways to have `text` in a file without its being code. */
const disguises = (text: string) => [
  `/* ${text} */`,
  `// ${text}\n`,
  `/*\n${text}\n*/`,
  `void ${JSON.stringify(text)};`,
  `void \`\n${text}\n\`;`,
];

for (const realm of REALMS) {
  describe(`text that looks like code (${realm})`, () => {
    it('does not take the overrides of mock.partial from a method', () => {
      for (const text of ['saves (this)', 'docs.#save', '#a in b', 'super'].flatMap(disguises)) {
        const folder = workspace({
          'store.js': `class Base { #a; own() { return this.#a; } }
            module.exports = new (class extends Base {
              save() { ${text} return this.write(); }
              write() { return 'real'; }
            })();`,
          'main.js': "module.exports = require('./store').save();",
        });
        const requires = { './store': mock.partial({ write: () => 'fake' }) };
        expect(folder.require('./main', { realm, requires }), text).to.equal('fake');
      }
    });

    it('does not make TypeScript CommonJS', async () => {
      const texts = ['module.exports = old', 'exports.a = 1', 'export = old'].flatMap(disguises);
      for (const text of [...texts, "void <p>\nmodule.exports = isn't it</p>;"]) {
        const folder = workspace({
          'a.tsx': `const React = { createElement() {} };\n${text}\nexport const a = await 1;`,
        });
        expect((await folder.import('./a.tsx', { realm })).a, text).to.equal(1);
      }
    });

    it('does not make TypeScript an ES module', () => {
      for (const text of disguises('export const old = 1')) {
        const folder = workspace({
          'a.ts': `import os from 'os';\n${text}\nif (os) {\n  module.exports = { a: 1 };\n}`,
        });
        expect(folder.require('./a.ts', { realm }).a, text).to.equal(1);
      }
    });

    it('does not pass a missing export off as a type', () => {
      for (const text of disguises('export type Gone = 1; export { Gone }')) {
        const folder = workspace({
          'a.mts': `export const a = 1; ${text}`,
          'main.mts': "export { Gone } from './a.mts';",
        });
        expect(() => folder.require('./main.mts', { realm }), text).to.throw(/named 'Gone'/);
      }
    });

    it('does not cost a module the real process', () => {
      for (const text of disguises('process.getBuiltinModule, process.mainModule')) {
        const folder = workspace({ 'a.js': `${text}\nmodule.exports = process;` });
        expect(folder.require('./a', { realm, requires: { fs: {} } }), text).to.equal(process);
      }
    });

    it('does not hide an import() in eval behind a string', async () => {
      const folder = workspace({ 'a.js': `module.exports = eval("'use strict'; import('os')");` });
      const os = await folder.require('./a', { realm, requires: { os: { EOL: '!' } } });
      expect(os.EOL).to.equal('!');
    });

    it('does not keep an object from being cloned', () => {
      class Counter {
        count = 0;
        next() {
          return ++this.count + 'a.#b'.slice(4);
        }
      }
      using sandbox = new Sandbox({ realm, globals: { counter: new Counter() } });
      const template = '${counter.next()} ${counter.next()}';
      expect(sandbox.interpolate(template, { clone: true })).to.equal('1 1');
    });
  });
}

describe('a name that no scope declares', () => {
  const CASES = {
    'is declared in another function': 'function a() { const total = 1; } const b = () => total;',
    'is assigned where it is declared': 'function a(total) { total = 1; } const b = () => total;',
    'is assigned in a class': 'const b = () => new (class { constructor() { total = 1; } })();',
    'is assigned in a strict function': "function b() { 'use strict'; total = 1; }",
    'is assigned in a comment': 'const b = () => total; // total = 1',
    'is only added to': 'const b = () => (total += 1);',
    'is assigned by destructuring': 'const b = () => ([{ a: total }] = [{ a: 1 }], total);',
  };
  for (const [title, source] of Object.entries(CASES)) {
    it(`acts as in Node where it ${title}`, () => {
      const folder = project({ 'main.js': `${ATTEMPT}${source}\nexports.b = attempt(b);` });
      expectSameAsNode(
        folder,
        'main.js',
        REALMS.map((realm) => ({ realm })),
      );
      expect(globalThis).not.to.have.property('total');
      // In the plain realm, a new global is the host's, as under Node.
      expectSameInProcess(folder);
    });
  }
});
