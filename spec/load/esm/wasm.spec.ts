import { expect } from 'chai';
import SandboxedModule, { inject } from 'glovebox';
import { rejectionOf } from '../../support/errors.js';
import { project, SET_UPS } from '../../support/project.js';

const text = (name: string) => [name.length, ...Buffer.from(name)];
const section = (id: number, ...bytes: number[]) => [id, bytes.length, ...bytes];

/** It imports `next` from './dep.mjs', and exports a function that calls that, and a global of 7. */
const WASM = Uint8Array.from([
  ...[0, ...Buffer.from('asm'), 1, 0, 0, 0],
  ...section(1, 1, 0x60, 0, 1, 0x7f),
  ...section(2, 1, ...text('./dep.mjs'), ...text('next'), 0, 0),
  ...section(3, 1, 0),
  ...section(6, 1, 0x7f, 0, 0x41, 7, 0x0b),
  ...section(7, 2, ...text('run"'), 0, 1, ...text('size'), 3, 0),
  ...section(10, 1, 4, 0, 0x10, 0, 0x0b),
]);

const FILES = {
  'm.wasm': WASM,
  'dep.mjs': 'export const next = () => 1;',
  'main.mjs': `import { 'run"' as run, size } from './m.wasm'; export default [run(), size];`,
  'outer.mjs': "export { default } from './main.mjs';",
  'node.mjs': `console.log(JSON.stringify(await import('./main.mjs').then((main) => main.default, ({ code }) => code)));`,
};

describe('an import of WebAssembly', () => {
  const outcome = (loading) =>
    loading.then(
      (main) => [...main.default],
      ({ code }) => code,
    );

  it('gives what Node does, which for older versions is an error', async () => {
    const folder = project(FILES);
    const expected = JSON.parse(folder.run(['node.mjs']));
    expect(expected).to.be.deep.oneOf([[1, 7], 'ERR_UNKNOWN_FILE_EXTENSION']);
    for (const options of SET_UPS)
      expect(await outcome(SandboxedModule.import(folder.path('outer.mjs'), options))).to.eql(
        expected,
      );
    const mocked = await outcome(
      inject(folder.path('outer.mjs'), { './dep.mjs': { next: () => 2 } }),
    );
    expect(mocked).to.eql(Array.isArray(expected) ? [2, 7] : expected);
  });
});

describe('an import of another binary file', () => {
  it('says how to mock it', async () => {
    const folder = project({
      'icon.ico': Uint8Array.of(0, 0, 1, 0),
      'main.mjs': "import './icon.ico';",
    });
    const { code, message } = await rejectionOf(inject(folder.path('main.mjs')));
    expect(code).to.equal('ERR_UNKNOWN_FILE_EXTENSION');
    expect(message).to.include("'*.ico'");
  });
});
