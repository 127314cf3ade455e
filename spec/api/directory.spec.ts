import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { Sandbox } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { fixtureFiles, project, REALMS } from '../support/project.js';

const exporting = (name: string) => `ran.push("${name}"); module.exports = "${name}"`;

const TREE = fixtureFiles('api/directory');

for (const realm of REALMS) {
  describe(`requireDirectory (${realm})`, () => {
    let ran: string[];
    function setUp(files: Record<string, string> = TREE, options = {}) {
      const folder = project(files);
      const globals = { ran: (ran = []) };
      return {
        folder,
        sandbox: new Sandbox({ realm, from: folder.path('test.js'), globals, ...options }),
      };
    }

    function refusal(sandbox: Sandbox, directory = './tree') {
      const { code, message } = thrownBy(() => sandbox.requireDirectory(directory));
      expect([code, ran]).to.deep.equal(['ERR_GLOVEBOX_DIRECTORY', []]);
      expect(sandbox.require('./tree/a.js')).to.equal('a');
      return message;
    }

    it("gives a tree of every module, in the sandbox's registry", () => {
      const { sandbox, folder } = setUp();
      const tree = sandbox.requireDirectory('./tree');
      expect(JSON.parse(JSON.stringify(tree))).to.deep.equal({
        a: 'a',
        'b.test': 'b',
        data: [1],
        sub: { c: 'c', deep: { d: { d: 4 }, e: 'e' } },
      });
      expect(sandbox.requireDirectory(pathToFileURL(folder.path('tree'))).data).to.equal(tree.data);
      expect(ran).to.deep.equal(['a', 'b', 'c']);
    });

    it('stops at a depth, and takes what a filter lets through', () => {
      const { sandbox } = setUp();
      const load = (options) => sandbox.requireDirectory('./tree', options);
      expect(load({ depth: 0 })).to.have.all.keys('a', 'b.test', 'data');
      expect(load({ depth: 1 }).sub).to.deep.equal({ c: 'c' });
      expect(load({ filter: /\.c?js$/g })).to.have.all.keys('a', 'b.test');
      expect(load({ filter: (name) => name.endsWith('.ts') })).to.deep.equal({ sub: { c: 'c' } });
    });

    it('runs a file at the first read of its key with lazy', () => {
      const tree = setUp().sandbox.requireDirectory('./tree', { lazy: true });
      expect(ran).to.deep.equal([]);
      expect([tree.sub.c, tree.sub.c, ran]).to.deep.equal(['c', 'c', ['c']]);
    });

    it('sees mocks and virtual files', () => {
      const options = {
        requires: { './tree/a.js': 'mock' },
        files: { 'tree/new/v.js': exporting('v') },
      };
      const tree = setUp(TREE, options).sandbox.requireDirectory('./tree');
      expect([tree.a, tree.new.v, tree['b.test']]).to.deep.equal(['mock', 'v', 'b']);
    });

    it('takes __proto__ as a key like any other', () => {
      const { sandbox } = setUp({
        'tree/__proto__.js': 'exports.p = 1',
        'tree/constructor/__proto__/x.js': exporting('x'),
      });
      for (const lazy of [false, true]) {
        const tree = sandbox.requireDirectory('./tree', { lazy });
        expect(JSON.stringify(tree)).to.equal(
          '{"__proto__":{"p":1},"constructor":{"__proto__":{"x":"x"}}}',
        );
        expect(Object.getPrototypeOf(tree)).to.equal(Object.prototype);
      }
    });

    it('refuses a folder that is missing or is a file', () => {
      expect(refusal(setUp().sandbox, './absent')).to.match(/absent does not exist/);
      expect(refusal(setUp().sandbox, './tree/a.js')).to.match(/a\.js is a file/);
    });

    it('refuses two entries with one key', () => {
      expect(refusal(setUp({ ...TREE, 'tree/a.json': '1' }).sandbox)).to.match(
        /a\.js and .*a\.json .* 'a'/,
      );
      expect(refusal(setUp({ ...TREE, 'tree/sub.js': '' }).sandbox)).to.match(
        /sub and .*sub\.js .* 'sub'/,
      );
    });

    it('follows a link, and refuses a loop', () => {
      const { sandbox, folder } = setUp();
      fs.symlinkSync(folder.path('tree'), folder.path('tree/sub/up'), 'junction');
      expect(refusal(sandbox)).to.match(/up is a symlink loop/);
      expect(sandbox.requireDirectory('./tree/sub', { depth: 1 }).up.a).to.equal('a');
    });

    it('refuses a link to itself, unless the filter leaves it out', () => {
      const { sandbox, folder } = setUp();
      fs.symlinkSync(folder.path('tree/self'), folder.path('tree/self'), 'junction');
      expect(refusal(sandbox)).to.match(/self is a symlink .* loop/);
      expect(sandbox.requireDirectory('./tree', { filter: /a\.js$/ })).to.deep.equal({ a: 'a' });
    });

    it('refuses bad options', () => {
      const { sandbox } = setUp();
      for (const options of [
        { depth: -1 },
        { depth: 1.5 },
        { filter: '*.js' },
        { flat: true },
      ] as any[]) {
        expect(thrownBy(() => sandbox.requireDirectory('./tree', options)).code).to.equal(
          'ERR_GLOVEBOX_OPTION',
        );
      }
    });
  });
}
