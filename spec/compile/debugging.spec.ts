import fs from 'node:fs';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { project, REALMS, type Project } from '../support/project.js';

const INSPECT = '--inspect-brk=127.0.0.1:0';
const ALL_REALMS = [...REALMS, 'plain'];
const VALUES = { sum: 6, rate: 3, injected: 'global' };

interface Session {
  args: string[];
  files: string[];
  evaluate?: string[];
  /** As editors do. Otherwise a breakpoint is a URL and a line, as in `node inspect`. */
  followsMaps: boolean;
}

function debug(folder: Project, session: Session, env?: Record<string, string>) {
  const flags = 'WebSocket' in globalThis ? [] : ['--experimental-websocket'];
  const request = JSON.stringify({ evaluate: Object.keys(VALUES), ...session });
  const seen = JSON.parse(folder.run([...flags, 'editor.cjs', request], env));
  expect(seen.status, seen.errors).to.equal(0);
  return seen;
}

function stopIn(folder: Project, file: string, followsMaps = true, values: object = VALUES) {
  const lines = fs.readFileSync(folder.path(file), 'utf8').split('\n');
  const index = lines.findIndex((line) => line.endsWith(' stop'));
  return { file, line: index + 1, ...(followsMaps && { text: lines[index] }), values };
}

describe('a debugger', function () {
  this.timeout(120_000);
  const files = [
    'script.cjs',
    'module.mjs',
    'typed.ts',
    'brewed.coffee',
    'moved.cjs',
    'moved (é).mjs',
  ];

  it('stops on the source line and reads its values, in every format and realm', () => {
    const folder = project('compile/debugging');
    const args = [INSPECT, 'load.cjs', ALL_REALMS.join(), ...files];
    const { stops, output } = debug(folder, { args, files, followsMaps: true });
    expect(stops).to.deep.equal(ALL_REALMS.flatMap(() => files.map((f) => stopIn(folder, f))));
    expect(output).to.equal('6\n'.repeat(stops.length));
  });

  it('stops at a URL and a line, without reading a map', () => {
    const folder = project('compile/debugging');
    const plain = ['script.cjs', 'module.mjs'];
    const args = [INSPECT, 'load.cjs', ALL_REALMS.join(), ...plain];
    const { stops } = debug(folder, { args, files: plain, followsMaps: false });
    expect(stops).to.deep.equal(
      ALL_REALMS.flatMap(() => plain.map((f) => stopIn(folder, f, false))),
    );
  });

  it('stops while V8 counts coverage', () => {
    const folder = project('compile/debugging');
    const args = [INSPECT, 'load.cjs', 'bridged', ...files];
    const env = { NODE_V8_COVERAGE: folder.path('coverage') };
    const { stops } = debug(folder, { args, files, followsMaps: true }, env);
    expect(stops).to.deep.equal(files.map((file) => stopIn(folder, file)));
  });

  it('stops in a file that a require hook compiled', () => {
    const folder = project('compile/debugging');
    const session = { files: ['typed.ts'], evaluate: ['sum'], followsMaps: true };
    const main = `require('glovebox').require('./typed.ts').total(2)`;
    folder.write({ 'main.cjs': main });
    const { stops } = debug(folder, { ...session, args: [INSPECT, '-r', 'tsx/cjs', 'main.cjs'] });
    expect(stops).to.deep.equal([stopIn(folder, 'typed.ts', true, { sum: 200 })]);
  });

  it('stops in the source of a file that was built earlier', () => {
    const folder = project('compile/debugging');
    const source = fs.readFileSync(folder.path('typed.ts'), 'utf8');
    const built = transformSync(source, {
      loader: 'ts',
      sourcemap: 'inline',
      sourcefile: 'typed.ts',
    });
    folder.write({ 'built.mjs': built.code });
    const args = [INSPECT, 'load.cjs', 'bridged', 'built.mjs'];
    const { stops } = debug(folder, { args, files: ['typed.ts'], followsMaps: true });
    expect(stops).to.deep.equal([stopIn(folder, 'typed.ts')]);
  });

  it('stops in a file that was loaded once before the inspector opened', () => {
    const folder = project('compile/debugging', {
      'main.cjs': `
        const load = () => require('glovebox').require('./module.mjs', { internals: true });
        load();
        require('node:inspector').open(0, '127.0.0.1', true);
        load().total(2);`,
    });
    const session = { files: ['module.mjs'], evaluate: ['rate'], followsMaps: true };
    const { stops } = debug(folder, { ...session, args: ['main.cjs'] });
    expect(stops).to.deep.equal([stopIn(folder, 'module.mjs', true, { rate: 100 })]);
  });

  it('changes no stack trace', () => {
    const folder = project({
      'a.mjs': `import { join } from 'node:path'; export const at = join(new Error('é').stack);`,
      'b.ts': `type T = 1;\n\n\nexport const at: string = new Error().stack!;`,
      'c.cjs': `exports.at = new Error().stack;`,
      'main.cjs': `
        for (const file of ['./a.mjs', './b.ts', './c.cjs']) {
          console.log(require('glovebox').require(file).at.split('\\n')[1]);
        }`,
    });
    expect(folder.run(['--inspect=127.0.0.1:0', 'main.cjs'])).to.equal(folder.run(['main.cjs']));
  });

  it('costs nothing while the inspector is closed', () => {
    const folder = project('compile/debugging', {
      'main.cjs': `
        const { total } = require('glovebox').require('./module.mjs');
        console.log(process.moduleLoadList.includes('NativeModule inspector'));
        console.log(String(total).includes('count * rate()'));`,
    });
    expect(folder.run(['main.cjs'])).to.equal('false\ntrue\n');
  });
});
