import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { inject } from 'glovebox';
import { rejectionOf } from '../support/errors.js';
import { REALMS } from '../support/project.js';
import { workspace } from '../support/workspace.js';

for (const options of [
  ...[...REALMS, 'plain'].map((realm) => ({ realm })),
  { contain: true },
] as any[]) {
  describe(`with ${JSON.stringify(options)}`, () => {
    const load = (name: string, source: string, more, files = {}) =>
      inject.load(workspace({ [name]: source, ...files }).path(name), {}, { ...options, ...more });

    describe('the option process', () => {
      it('gives one object to the global, the builtin and its named exports', async () => {
        const { exports } = await load(
          'a.mjs',
          `import whole, { platform, env } from 'node:process';
          export default [whole === process, env === process.env, platform, globalThis.process.platform, process.pid];`,
          { process: { platform: 'sunos' } },
        );
        expect([...exports.default]).to.eql([true, true, 'sunos', 'sunos', process.pid]);
      });

      it("lays env over the real variables, and leaves the host's process as it was", async () => {
        const before = { ...process.env };
        const { exports } = await load(
          'a.js',
          `process.env.WRITTEN = 1; process.exitCode = 9; process.extra = 1;
          module.exports = { ...process.env };`,
          { process: { env: { PORT: 80, PATH: undefined } } },
        );
        const expected: any = { ...before, PORT: '80', WRITTEN: '1' };
        delete expected.PATH;
        expect({ ...exports }).to.eql(expected);
        expect([{ ...process.env }, process.exitCode, (process as any).extra]).to.eql([
          before,
          undefined,
          undefined,
        ]);
      });

      it('passes env on to a child process', async () => {
        const source =
          "module.exports = require('child_process').execFileSync(process.execPath, ['-p', 'process.env.PORT']);";
        const { exports } = await load(
          'a.js',
          "module.exports = `${require('./dep')}`;",
          { process: { env: { PORT: '81' } } },
          { 'dep.js': source },
        );
        expect([exports.trim(), process.env.PORT]).to.eql(['81', undefined]);
      });

      it('keeps the listeners of process working', async () => {
        const names = process.eventNames();
        const { exports } = await load(
          'a.js',
          "process.once('ping', (value) => (exports.heard = value));",
          { process: {} },
        );
        process.emit('ping' as any, 1 as any);
        expect([exports.heard, process.eventNames()]).to.eql([1, names]);
      });
    });

    describe('the option main', () => {
      const main = { main: true, process: { argv: ['node', 'cli', '--fast'] } };

      it('makes CommonJS and TypeScript the entry point, and nothing that they load', async () => {
        const seen =
          "[require.main === module, module.parent, require('./dep'), process.argv.slice(1)]";
        const files = { 'dep.js': 'module.exports = require.main === module;' };
        for (const [name, source] of [
          ['cli.js', `exports.seen = ${seen};`],
          ['cli.ts', `export const seen = ${seen};`],
        ]) {
          const { exports, filename } = await load(name, source, main, files);
          expect(JSON.parse(JSON.stringify(exports.seen))).to.eql([
            true,
            null,
            false,
            [filename, '--fast'],
          ]);
        }
      });

      it('does the same for an ES module', async () => {
        const source = 'export default [import.meta.main, import.meta.url, process.argv.length];';
        const { exports, filename } = await load('cli.mjs', source, { main: true });
        expect([...exports.default]).to.eql([true, pathToFileURL(filename).href, 2]);
      });

      it('turns process.exit into an error, unless it is given', async () => {
        for (const [source, exitCode] of [
          ['process.exit(3)', 3],
          ['process.exit()', 0],
          ['process.exitCode = 2; process.exit()', 2],
        ] as const) {
          expect(await rejectionOf(load('cli.js', source, { main: true }))).to.include({
            code: 'ERR_GLOVEBOX_EXIT',
            exitCode,
          });
        }
        const codes: number[] = [];
        await load('cli.js', 'process.exit(4)', {
          main: true,
          process: { exit: (code) => codes.push(code) },
        });
        expect(codes).to.eql([4]);
      });

      it('keeps process.exitCode inside', async () => {
        const { globals } = await load('cli.js', 'process.exitCode = 5;', { main: true });
        expect([globals.process.exitCode, process.exitCode]).to.eql([5, undefined]);
      });
    });

    it('the option importMeta adds members to each import.meta', async () => {
      const files = { 'dep.mjs': 'export const { MODE } = import.meta.env;' };
      const source = "export { MODE } from './dep.mjs'; export const url = typeof import.meta.url;";
      const { exports } = await load(
        'a.mjs',
        source,
        { importMeta: { env: { MODE: 'test' } } },
        files,
      );
      expect({ ...exports }).to.eql({ MODE: 'test', url: 'string' });
    });
  });
}

describe('a Sandbox with main', () => {
  it('runs the first module that the test loads as the entry point', () => {
    const source = 'module.exports = require.main === module && process.argv[1] === __filename;';
    using sandbox = workspace({ 'a.js': source, 'b.js': source }).sandbox({ main: true });
    expect([sandbox.require('./a'), sandbox.require('./b')]).to.eql([true, false]);
  });
});

describe('importMeta under a require hook', () => {
  it('reaches TypeScript that the hook would compile to CommonJS', () => {
    const folder = workspace({ 'a.ts': 'export const { MODE } = import.meta.env;' });
    const script =
      "require('glovebox').inject.sync('./a.ts', {}, { importMeta: { env: { MODE: 'test' } } }).MODE";
    expect(folder.run(['--require', 'tsx/cjs', '-p', script]).trim()).to.equal('test');
  });
});
