import fs from 'node:fs';
import { expect } from 'chai';
import SandboxedModule, { evaluate, presets, Sandbox } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { whileConfigured } from './support.js';

/** Permissions, and parts of the message that refuses them. */
const REFUSED: [any, ...string[]][] = [
  ['offline', '"permissions" must be an object'],
  [['fs'], '"permissions" must be an object'],
  [{ builtin: ['fs'] }, '"permissions.builtin"', `'builtins'`],
  [{ builtins: 'fs' }, '"permissions.builtins" must be an array'],
  [{ builtins: { fs: true } }, 'must be an array'],
  [{ builtins: [''] }, 'must be an array'],
  [{ builtins: ['!'] }, 'must be an array'],
  [{ builtins: ['!*'] }, 'must be an array'],
  [{ env: ['!!HOME'] }, 'must be an array'],
  [{ globals: [1] }, 'must be an array'],
  [{ eval: 'no' }, '"permissions.eval" must be true or false'],
  [{ check: true }, '"permissions.check" must be a function'],
  [{ onDenied: 'warn' }, `'throw' or 'defer'`],
  [{ builtins: ['pth'] }, `'pth' in "permissions.builtins"`, `Did you mean 'path'`],
  [{ builtins: ['*', '!child_proces'] }, `'!child_proces'`, `'child_process'`],
  [{ builtins: ['node:fs/promise'] }, `'fs/promises'`],
  [{ builtins: ['fs.readFileSnyc'] }, 'no member of fs', `Did you mean 'fs.readFileSync'`],
  [{ builtins: ['!fs.promises.writefile'] }, `Did you mean 'fs.promises.writeFile'`],
  [{ builtins: ['fs/promises.writeFileSync'] }, 'no member of fs/promises'],
  [{ builtins: ['fs.*'] }, 'no member of fs'],
  [{ builtins: ['fs.'] }, 'no member of fs'],
  [{ builtins: ['os.EOL.length'] }, 'no member of os.EOL'],
  [{ builtins: ['!net.Socket.prototype.conect'] }, `'net.Socket.prototype.connect'`],
  [{ builtins: ['!net.Socket.prototype'] }, 'one method'],
  [{ builtins: ['!net.Socket.prototype.pending'] }, 'one method'],
  [{ globals: ['!Array.prototype.push'] }, 'looks into a prototype'],
  [{ globals: ['setTimeOut'] }, 'names no global', `Did you mean 'setTimeout'`],
  [{ globals: ['*', '!fecth'] }, `Did you mean 'fetch'`],
  [{ globals: ['console.lg'] }, `Did you mean 'console.log'`],
  [{ globals: ['!globalThis.fetch'] }, `Write '!fetch'`],
  [{ process: ['platfrom'] }, `Did you mean 'platform'`],
  [{ process: ['stdout.wirte'] }, `Did you mean 'stdout.write'`],
  [{ process: ['env.HOME'] }, '"permissions.env"'],
  [{ globals: ['process.env.HOME'] }, '"permissions.env"'],
  [{ env: ['*', '!AWS_*'] }, 'no name of a variable'],
  [{ env: ['process.env.HOME'] }, 'no name of a variable'],
  [{ packages: ['./near'] }, '"permissions.files"'],
  [{ packages: ['leftpad/more'] }, 'no package name'],
  [{ packages: ['!@scope/*'] }, 'no package name'],
  [{ packages: ['!child_process'] }, 'names a builtin'],
  [{ packages: ['!leftpda'] }, 'no installed package', `Did you mean 'leftpad'`],
  [{ packages: ['@scope/rihgt'] }, `Did you mean '@scope/right'`],
  [{ packages: ['nestde'] }, `Did you mean 'nested'`],
  [{ files: ['!./naer.js'] }, 'no file or folder', `Did you mean 'near.js'`],
  [{ files: ['./near'] }, `Did you mean 'near.js'`],
  [{ files: ['./*.js'] }, 'no file or folder'],
];

describe('bad permissions', () => {
  let folder, from;
  before(() => {
    folder = project('decide/permissions/bad-input');
    const link = folder.path('node_modules/linked');
    fs.symlinkSync(folder.path('store/node_modules/linked'), link, 'junction');
    from = folder.path('test.js');
  });

  function expectRefusal(error, ...parts: string[]) {
    expect(error.code, error.stack).to.equal('ERR_GLOVEBOX_OPTION');
    for (const part of parts) expect(error.message).to.include(part);
  }

  for (const [permissions, ...parts] of REFUSED) {
    it(`refuses ${JSON.stringify(permissions)}`, async () => {
      const options = { from, permissions };
      const load = (given?) => SandboxedModule.require(folder.path('runs.js'), given);
      expectRefusal(
        thrownBy(() => load(options)),
        ...parts,
      );
      expectRefusal(
        thrownBy(() => new Sandbox(options)),
        ...parts,
      );
      expectRefusal(await whileConfigured(options, load).catch((error) => error), ...parts);
      expect(evaluate(`require('os').EOL`)).to.be.a('string');
    });
  }

  for (const [reason, options] of Object.entries({
    'a nested package that is all but the name of another': { packages: ['leftpads'] },
    'a package that only a linked one can load': { packages: ['linker'] },
    'a package that is not installed, and like none that is': { packages: ['!never-installed'] },
    'an absent package beside the one that it resembles': { packages: ['!linked', '!linked2'] },
    'what only newer lines of Node have': { builtins: ['sqlite'], globals: ['WebSocket'] },
  })) {
    it(`accepts ${reason}`, () => {
      expect(evaluate('1', { from, permissions: options })).to.equal(1);
    });
  }

  it('accepts an entry for an injected global, and for a virtual file', () => {
    const permissions = { globals: ['own'], files: ['./virtual.js'] };
    const files = { './virtual.js': 'module.exports = own;' };
    const options = { from, permissions, files, globals: { own: 1 } };
    expect(evaluate(`require('./virtual')`, options)).to.equal(1);
  });

  it('accepts the presets where the host lacks some of their globals', () => {
    const script = `delete globalThis.TextEncoder; delete globalThis.fetch;
      const { evaluate, presets } = require('glovebox');
      for (const permissions of Object.values(presets))
        console.log(evaluate('typeof TextEncoder + typeof fetch', { permissions }));`;
    const lines = Object.keys(presets).map(() => 'undefinedundefined\n');
    expect(folder.run(['-e', script])).to.equal(lines.join(''));
  });

  for (const [options, reason] of [
    [{ realm: 'host' }, "the host's own globals"],
    [{ singleOnly: true }, 'would load outside the sandbox'],
  ] as const) {
    it(`refuses ${JSON.stringify(options)}, whichever of the two is configured`, async () => {
      const load = (given) =>
        thrownBy(() => SandboxedModule.require(folder.path('runs.js'), given));
      const permissions = {};
      expectRefusal(load({ ...options, permissions }), reason);
      await whileConfigured(options, () => expectRefusal(load({ permissions }), reason));
      await whileConfigured({ permissions }, () => expectRefusal(load(options), reason));
    });
  }
});
