import fs from 'node:fs';
import { expect } from 'chai';
import { bin, fixture, project } from '../../support/project.js';

/** Each question has a process to itself, because many of them patch the host. */
const ask = (name: string, how: string, dependency = '') =>
  JSON.parse(project().run([fixture('realm/ask.js'), fixture(`realm/${name}`), how, dependency]));

const expectAnswerOfNode = (name: string, how: string, dependency?: string) =>
  expect(ask(name, how, dependency), how).to.deep.equal(ask(name, 'plain Node'));

const filesIn = (folder: string) => fs.readdirSync(fixture(`realm/${folder}`));

describe("the bridged realm gives Node's answers", () => {
  for (const file of filesIn('answers')) {
    it(`about ${file.replace('.js', '')}, also beside another copy of glovebox`, () => {
      expectAnswerOfNode(`answers/${file}`, 'wholly inside');
      expectAnswerOfNode(`answers/${file}`, 'beside another copy');
    });
  }

  it('under jest', () => {
    const tests = filesIn('answers').map((file) => {
      const expected = JSON.stringify(ask(`answers/${file}`, 'plain Node'));
      return `test('${file}', async () => {
        const answer = await glovebox.require(${JSON.stringify(fixture(`realm/answers/${file}`))})();
        expect(JSON.parse(JSON.stringify(answer))).toEqual(${expected});
      });`;
    });
    const folder = project({
      'package.json': { jest: { transform: {}, cacheDirectory: '<rootDir>/.cache' } },
      'symbol.js': `module.exports = globalThis[Symbol.for('set by the test')];`,
      'all.test.js': `const glovebox = require('glovebox');
        ${tests.join('\n')}
        test('symbols', () => {
          globalThis[Symbol.for('set by the test')] = 1;
          expect(glovebox.require('./symbol')).toBe(1);
        });`,
    });
    folder.run([bin('jest')]);
  });

  for (const [file, title] of Object.entries({
    named: 'adds a member to a prototype by name, and uses it at once',
    unnamed: 'adds members with computed names',
    indirect: 'reaches the prototype through a variable or a literal',
    replaced: 'replaces a method for a while',
    mentioned: 'only seems to patch a prototype',
  })) {
    it(`to a module that ${title}`, () =>
      expectAnswerOfNode(`patches/${file}.js`, 'wholly inside'));
  }

  for (const how of ['wholly inside', 'external', 'singleOnly', 'loaded by the test first']) {
    it(`after a polyfill that is ${how}`, () =>
      expectAnswerOfNode('patches/dependent.js', how, fixture('realm/patches/polyfill.js')));
  }

  for (const name of filesIn('packages').map((file) => file.replace('.js', ''))) {
    it(`with ${name}, wherever that is loaded`, () => {
      for (const how of ['called from the test', 'wholly inside', 'external']) {
        expectAnswerOfNode(`packages/${name}.js`, how, name);
      }
    });
  }
});
