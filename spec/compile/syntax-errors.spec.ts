import { createRequire } from 'node:module';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import SandboxedModule from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { project, REALMS } from '../support/project.js';

/** The file, line and column that the heading of an error marks. */
function headingOf({ stack }: Error) {
  const [, file, line, text, indent] = /^(.*):(\d+)\n(.*)\n([ \t]*)\^/.exec(stack!) ?? [];
  return { file, line: Number(line), text, column: indent?.length };
}

describe('syntax errors', () => {
  for (const text of [
    'let a = ;',
    '\n\n\tlet a; let a;',
    '#!/bin/node\nfoo(1 2)',
    'let a = 1 }); (function () {',
  ]) {
    it(`are Node's own for CommonJS: ${JSON.stringify(text)}`, () => {
      const file = project({ 'a.cjs': text }).path('a.cjs');
      const inNode = thrownBy(() => createRequire(file)(file));
      for (const realm of REALMS) {
        const error = thrownBy(() =>
          SandboxedModule.require(file, { realm, locals: { extra: 1 } }),
        );
        expect([error.name, error.message]).to.deep.equal([inNode.name, inNode.message]);
        expect(headingOf(error)).to.deep.equal(headingOf(inNode));
      }
    });
  }

  /** `§` marks the place. */
  const MARKED = {
    'first.mjs': 'export const a = §;',
    'later.mjs': "import fs from 'fs';\r\n\r\n\tlet a; let §a;",
    'detected.js': "import fs from 'fs';\nlet a = §;",
    'first.ts': 'const a: number = §;',
    'later.ts': 'interface A {}\n\tconst é: A = §);',
    'compiled.ts': 'interface A {\n  a: 1;\n}\nexport const a: RegExp =    §/(/;',
    'first.coffee': 'a = §]',
    'later.coffee': '# A comment\nf = ->\n  a = 1 §]',
    'later.litcoffee': 'Prose.\n\n    a = 1 §]',
    'compiled.coffee': '# A comment\n\na = 1\nb = §`let let`',
  };

  for (const [name, marked] of Object.entries(MARKED)) {
    it(`mark the original place in ${name}`, () => {
      const text = marked.replace('§', '');
      const file = project({ [name]: text }).path(name);
      const before = marked.slice(0, marked.indexOf('§')).split('\n');
      for (const realm of REALMS) {
        const error = thrownBy(() =>
          SandboxedModule.require(file, { realm, locals: { extra: 1 } }),
        );
        expect(error.name).to.equal('SyntaxError');
        expect(headingOf(error)).to.deep.equal({
          file,
          line: before.length,
          text: text.split(/\r?\n/)[before.length - 1],
          column: before.at(-1)!.length,
        });
      }
    });
  }

  it("mark the original place through a transformer's map", () => {
    const file = project({ 'a.cjs': '// A comment\n\nfoo(   1,   here);' }).path('a.cjs');
    const spoil = (source) => {
      const { code, map } = transformSync(source, { sourcemap: true, banner: '\n\n\n\n' });
      return { code: code.replace('here', 'else'), map };
    };
    const error = thrownBy(() => SandboxedModule.require(file, { sourceTransformers: { spoil } }));
    expect(headingOf(error)).to.include({ file, line: 3, column: 12 });
  });

  it('are gone once the file is mended', () => {
    const folder = project({ 'a.coffee': 'module.exports = ]' });
    thrownBy(() => SandboxedModule.require(folder.path('a.coffee')));
    folder.write({ 'a.coffee': 'module.exports = 1' });
    expect(SandboxedModule.require(folder.path('a.coffee'))).to.equal(1);
  });
});
