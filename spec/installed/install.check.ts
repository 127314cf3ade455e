import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { fixtureFiles, ROOT } from '../support/project.js';
import { Consumer, MINUTE, tarball } from './consumer.js';

const SUBJECTS = fixtureFiles('installed/subjects');

const ASSERTIONS = `
  const options = { requires: { './clock.js': { now: () => 42 } } };
  (async () => {
    const results = [];
    for (const id of ['./common.js', './es.mjs', './typed.ts']) {
      results.push(SandboxedModule.require(id, options).now());
      results.push((await SandboxedModule.import(id, options)).now());
    }
    results.push(new Sandbox().require('./settings.json5').port);
    console.log(JSON.stringify(results));
  })();`;

const SOURCES = {
  // What the tarball holds must work where install scripts are not allowed to run.
  'the tarball': () => ({ spec: `file:${tarball()}`, flags: ['--ignore-scripts'] }),
  // This is the last commit, without uncommitted changes. npm builds it with `prepare`.
  'a git URL': () => ({ spec: `git+${pathToFileURL(ROOT)}`, flags: [] }),
};

function install(dependencies: Record<string, string>, flags: string[]) {
  const consumer = new Consumer().write({ 'package.json': { dependencies }, ...SUBJECTS });
  consumer.run('npm', 'install', '--prefer-offline', ...flags);
  return consumer;
}

for (const [source, locate] of Object.entries(SOURCES)) {
  for (const name of ['glovebox', 'sandboxed-module']) {
    describe(`installed from ${source} as ${name}, and nothing else`, function () {
      this.timeout(10 * MINUTE);
      let consumer: Consumer;
      before(() => {
        const { spec, flags } = locate();
        consumer = install({ [name]: spec }, flags);
      });

      function printedBy(file: string, code: string) {
        const { stdout, stderr } = consumer.write({ [file]: code }).run(process.execPath, file);
        expect(stderr).to.equal('');
        return JSON.parse(stdout);
      }

      const headers = {
        'test.cjs': `const SandboxedModule = require('${name}'), { Sandbox } = SandboxedModule;`,
        'test.mjs': `import SandboxedModule, { Sandbox } from '${name}';`,
      };
      for (const [file, header] of Object.entries(headers)) {
        it(`loads CommonJS, ESM, TypeScript and JSON5 from ${file}, without a warning`, () => {
          expect(printedBy(file, header + ASSERTIONS)).to.deep.equal([42, 42, 42, 42, 42, 42, 80]);
        });
      }

      it('gives require and import the same objects', () => {
        const code = `
          import { createRequire } from 'node:module';
          import * as imported from '${name}';
          const required = createRequire(import.meta.url)('${name}');
          const isSame = (key) => imported[key] === (key === 'default' ? required : required[key]);
          console.log(JSON.stringify(Object.keys(imported).filter(isSame)));`;
        expect(printedBy('same.mjs', code)).to.have.members(
          `default SandboxedModule Sandbox inject mock presets evaluate compile load loadAsync require
          import configure registerBuiltInSourceTransformer`.split(/\s+/),
        );
      });

      it('says how to install CoffeeScript', () => {
        const code = `
          try {
            require('${name}').require('./brewed');
          } catch ({ code, message }) {
            console.log(JSON.stringify({ code, message }));
          }`;
        const error = printedBy('coffee.cjs', code);
        expect(error.code).to.equal('ERR_GLOVEBOX_MISSING_PEER');
        expect(error.message).to.include('npm install --save-dev coffeescript');
      });

      it('holds only the build, the licence and the manual', () => {
        const names = fs.readdirSync(consumer.path(`node_modules/${name}`));
        const others = names.filter((entry) => !/^(?:README\.md|node_modules)$/.test(entry));
        expect(others).to.have.members([
          'CONTRIBUTING.md',
          'LICENSE',
          'dist',
          'docs',
          'package.json',
        ]);
      });

      it('has a README with no dead link', () => {
        const readme = consumer.read(`node_modules/${name}/README.md`);
        const links = [...readme.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map((match) => match[1]);
        const isThere = (link: string) =>
          fs.existsSync(consumer.path(`node_modules/${name}/${link}`));
        expect(links).to.include('docs/guide.md');
        expect(links.filter((link) => !isThere(link))).to.deep.equal([]);
      });

      if (source !== 'the tarball') return;
      it('has declarations that are complete in themselves', () => {
        const use = `
          const loaded: SandboxedModule<{ n: number }> = SandboxedModule.load('./common');
          // @ts-expect-error: the exports are typed
          export const text: string = loaded.exports.n;`;
        const compilerOptions = {
          module: 'node20',
          lib: ['es2023'],
          strict: true,
          noEmit: true,
          types: ['node'],
          typeRoots: [path.join(ROOT, 'node_modules/@types')],
        };
        consumer.write({
          'types.cts': `import SandboxedModule = require('${name}');${use}`,
          'types.mts': `import { SandboxedModule } from '${name}';${use}`,
          'tsconfig.types.json': { compilerOptions, files: ['types.cts', 'types.mts'] },
        });
        const tsc = path.join(ROOT, 'node_modules/typescript/bin/tsc');
        const { output } = consumer.run(process.execPath, tsc, '-p', 'tsconfig.types.json');
        expect(output).to.equal('');
      });
    });
  }
}

describe('installed in a project that has old versions of the optional peers', function () {
  this.timeout(10 * MINUTE);

  it('is accepted by npm, and uses them', () => {
    const peers = { coffeescript: '1.10.0', 'istanbul-lib-instrument': '3.3.0' };
    const consumer = install({ glovebox: `file:${tarball()}`, ...peers }, [
      '--ignore-scripts',
      '--strict-peer-deps',
    ]).write({
      'test.cjs': `
        const SandboxedModule = require('glovebox');
        globalThis.__coverage__ = {};
        SandboxedModule.registerBuiltInSourceTransformer('istanbul');
        const { now } = SandboxedModule.require('./brewed', { requires: { './clock': { now: () => 42 } } });
        console.log(JSON.stringify([now(), Object.keys(__coverage__)]));`,
    });
    const { stdout } = consumer.run(process.execPath, 'test.cjs');
    expect(JSON.parse(stdout)).to.deep.equal([42, [consumer.path('brewed.coffee')]]);
  });
});
