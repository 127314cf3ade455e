import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import SandboxedModule from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { fixtureFiles, project, REALMS, type Project } from '../support/project.js';
import { TSCONFIG } from '../coverage/subjects.js';

/** Each exports `fail`, which throws the one `new Error` of the file. */
const FILES = {
  ...fixtureFiles('compile/stack-traces'),
  // Git or an editor would change its line endings.
  'later.js':
    "#!/usr/bin/env node\r\n// é😀\r\nconst sep = 1;\r\n\texports.fail = () => { () => import('fs'); throw new Error('x'); };",
};

function placeIn(text: string, words = 'new Error') {
  const before = text.slice(0, text.indexOf(words)).split('\n');
  return `${before.length}:${before.at(-1)!.length + 1}`;
}

/** Node names an ES module by its URL, and a source map's original by its path. */
const expected = (folder: Project, name: string) =>
  `${name.endsWith('.mjs') ? pathToFileURL(folder.path(name)) : folder.path(name)}:${placeIn(FILES[name])}`;

const topFrame = (stack: string) => /\n\s+at (?:.*? \()?(.*?:\d+:\d+)/.exec(stack)?.[1];

describe('stack traces', () => {
  let folder: Project;
  const frameOf = (name: string, options?) =>
    topFrame(thrownBy(SandboxedModule.require(folder.path(name), options).fail).stack);

  before(() => void (folder = project(FILES)));

  for (const name of Object.keys(FILES)) {
    it(`give the place in ${name}, in every realm, with locals and with internals`, () => {
      for (const realm of REALMS) {
        for (const options of [{}, { locals: { aLongName: 1 } }, { internals: true }]) {
          expect(frameOf(name, { realm, ...options }), realm + Object.keys(options)).to.equal(
            expected(folder, name),
          );
        }
      }
    });
  }

  it('give the place in a file with an odd name', () => {
    const name = 'o d (1)#é.ts';
    folder.write({ [name]: FILES['later.ts'] });
    const { stack } = thrownBy(SandboxedModule.require(folder.path(name)).fail);
    expect(stack).to.include(`(${folder.path(name)}:${placeIn(FILES['later.ts'])})`);
  });

  describe('with custom maps', () => {
    /** Reprints the code under a banner, and so moves everything. */
    const moving = (sourcemap: boolean | 'inline') => (source: string) =>
      transformSync(source, {
        sourcemap,
        banner: '\n\n/* banner */',
        minifyWhitespace: sourcemap === true,
      });
    const inline = (source: string) => moving('inline')(source).code;

    for (const name of ['later.js', 'later.mjs', 'later.ts', 'later.coffee']) {
      it(`lead through all of them to ${name}`, () => {
        const sourceTransformers = { a: moving(true), same: (source) => `${source}\n;`, inline };
        expect(frameOf(name, { sourceTransformers })).to.equal(
          `${folder.path(name)}:${placeIn(FILES[name])}`,
        );
      });
    }

    it('follow a map that names another file as well', () => {
      const sources = [folder.path('later.js'), folder.path('first.js')];
      const prepend = (source) => ({
        code: `const other = () => { throw new Error(); }; exports.other = other;\n${source}`,
        map: { sources, mappings: 'AAGA;ACHA' },
      });
      const sourceTransformers = { prepend, inline };
      const { other } = SandboxedModule.require(sources[1], { sourceTransformers });
      expect(topFrame(thrownBy(other).stack)).to.equal(`${sources[0]}:4:1`);
    });

    it("keep the module's own error when a map is nonsense", () => {
      const nonsense = (source) => ({ code: `${source};`, map: { mappings: [null, 7] } });
      expect(frameOf('first.js', { sourceTransformers: { nonsense } })).to.include(
        `${folder.path('first.js')}:1:`,
      );
    });
  });

  it('stay right in a sandbox whose script has since left the cache', () => {
    const { fail } = SandboxedModule.require(folder.path('later.ts'), { locals: { early: 1 } });
    for (let n = 0; n < 12; n++)
      SandboxedModule.require(folder.path('later.ts'), { locals: { [`v${n}`]: 1 } });
    expect(topFrame(thrownBy(fail).stack)).to.equal(expected(folder, 'later.ts'));
  });

  it('give code that asks for call sites its own file and line', () => {
    const text = `export const site = () => {
      const { prepareStackTrace } = Error;
      Error.prepareStackTrace = (_, sites) => sites[0];
      try { return new Error().stack; } finally { Error.prepareStackTrace = prepareStackTrace; }
    };`;
    const file = folder.write({ 'site.mjs': text }).path('site.mjs');
    const site = SandboxedModule.require(file).site();
    expect([site.getFileName(), site.getLineNumber()]).to.deep.equal([pathToFileURL(file).href, 4]);
  });

  describe('beside other tools', () => {
    const built = transformSync(FILES['later.ts'], {
      loader: 'ts',
      sourcemap: true,
      sourcefile: '../../source.ts',
    });
    const TOOLS = {
      '--enable-source-maps': ['--enable-source-maps'],
      'source-map-support': ['-r', 'source-map-support/register'],
      'ts-node': ['-r', 'ts-node/register'],
      tsx: ['--import', 'tsx'],
      'coffeescript/register': ['-r', 'coffeescript/register'],
    };

    before(() => {
      folder.write({
        'tsconfig.json': TSCONFIG,
        'out/built.mjs': `${built.code}//# ${'sourceMappingURL'}=maps/built.map`,
        'out/maps/built.map': built.map,
        'main.js': `
          const stacks = {};
          for (const name of ${JSON.stringify([...Object.keys(FILES), 'out/built.mjs'])}) {
            // The host's own copy brings a map that must not be applied to the sandbox's.
            try { require('./' + name); } catch {}
            stacks[name] = [{ realm: 'isolated' }, { realm: 'host', locals: { a: 1 } }, { internals: true }].map((options) => {
              try { require('glovebox').require('./' + name, options).fail(); } catch (error) { return error.stack; }
            });
          }
          console.log(JSON.stringify(stacks));`,
      });
    });

    for (const [tool, args] of Object.entries(TOOLS)) {
      it(`give the same places under ${tool}`, () => {
        const stacks = JSON.parse(folder.run([...args, 'main.js']));
        const plain = (place) => place?.replace('file://', '');
        for (const name of Object.keys(FILES)) {
          for (const stack of stacks[name]) {
            expect(plain(topFrame(stack)), stack).to.equal(plain(expected(folder, name)));
            expect(stack).not.to.include('?glovebox');
          }
        }
        if (tool === 'coffeescript/register') return;
        for (const stack of stacks['out/built.mjs']) {
          expect(topFrame(stack), stack).to.equal(
            `${folder.path('source.ts')}:${placeIn(FILES['later.ts'])}`,
          );
        }
      });
    }

    it('leave Error.prepareStackTrace untouched by CommonJS, and let later tools in', () => {
      const script = `
        const { prepareStackTrace } = Error;
        const glovebox = require('glovebox');
        for (const realm of ${JSON.stringify(REALMS)}) glovebox.require('./later.js', { realm, locals: { a: 1 } });
        console.log(Error.prepareStackTrace === prepareStackTrace);
        glovebox.require('./first.ts');
        require('coffeescript/register');
        try { require('./later.coffee').fail(); } catch (error) { console.log(error.stack); }`;
      const output = folder.run(['-e', script], { NODE_V8_COVERAGE: '' });
      expect(output).to.match(/^true\n/);
      expect(topFrame(output)).to.equal(expected(folder, 'later.coffee'));
    });

    it("can be formatted by source-map-support when they hold this package's frames", () => {
      const script =
        "try { require('glovebox').require('./absent'); } catch (error) { console.log(error.stack); }";
      expect(folder.run(['-r', 'source-map-support/register', '-e', script])).to.include(
        'Cannot find module',
      );
    });
  });
});
