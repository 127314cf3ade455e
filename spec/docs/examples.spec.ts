/**
 * Runs every code example in the docs. Each page is one project. A block whose first line is a
 * comment with a file name is written to that file; one named `*.test.*` is also run, by mocha
 * unless it imports `node:test`.
 * Any other block of code is a script of its own.
 */
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'chai';
import { bin, project, ROOT } from '../support/project.js';

const FILE_NAME = /^(?:\/\/|#) ([\w@./-]+\.\w+)\n/;
const PROSE = ['sh', 'text'];

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...fs.readdirSync(path.join(ROOT, 'docs')).map((name) => `docs/${name}`),
].filter((page) => page.endsWith('.md') && fs.existsSync(path.join(ROOT, page)));

function blocksOf(markdown: string) {
  return [...markdown.matchAll(/^```(\w*)\n([^]*?)^```$/gm)]
    .map(({ 1: language, 2: code, index }) => ({
      language,
      code,
      line: markdown.slice(0, index).split('\n').length,
      name: FILE_NAME.exec(code)?.[1],
    }))
    .filter(({ language }) => !PROSE.includes(language));
}

function extensionOf({ language, code }) {
  const isModule = /^(?:import|export) /m.test(code);
  return { js: isModule ? 'mjs' : 'cjs', ts: 'mts' }[language];
}

for (const page of pages) {
  const markdown = fs.readFileSync(path.join(ROOT, page), 'utf8');
  const blocks = blocksOf(markdown);

  describe(page, () => {
    let folder;
    before(() => {
      folder = project();
      for (const { name, code } of blocks) {
        if (name)
          folder.write({ [name]: /\.json$/.test(name) ? code.replace(FILE_NAME, '') : code });
      }
    });

    for (const block of blocks.filter(({ name }) => !name || name.includes('.test.'))) {
      it(`runs the example on line ${block.line}`, () => {
        const script = block.name ?? `example-${block.line}.${extensionOf(block)}`;
        expect(script, 'a block needs a file name, or the language js or ts').not.to.match(
          /undefined$/,
        );
        folder.write({ [script]: block.code });
        const loader = script.endsWith('ts') ? ['--import', 'tsx'] : [];
        const runner = block.code.includes('node:test')
          ? ['--test']
          : [bin('mocha'), '--fail-zero'];
        const { status, stdout, stderr } = folder.node([
          ...loader,
          ...(block.name ? runner : []),
          script,
        ]);
        expect(status, stdout + stderr).to.equal(0);
        expect(stdout + stderr).not.to.include('GloveboxWarning');
      });
    }

    it('links only to files that exist', () => {
      const targets = [...markdown.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map((match) => match[1]);
      const missing = targets.filter((link) => !fs.existsSync(path.join(ROOT, page, '..', link)));
      expect(missing).to.deep.equal([]);
    });
  });
}
