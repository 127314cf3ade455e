import { expect } from 'chai';
import SandboxedModule, { Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { expectDenial, SETUPS } from './support.js';

/** What gets hold of a denied thing, and then its first use. */
const DEFERRED = [
  [`const os = require('os')`, `os.arch()`],
  [`const os = require('os')`, `os.EOL`],
  [`const { arch } = require('os')`, `arch()`],
  [`const { constants } = require('os')`, `constants.signals.SIGINT`],
  [`const { promises: { stat } } = require('fs')`, `stat(__filename)`],
  [`const Emitter = require('events'); class Own extends Emitter {}`, `new Own()`],
  [`const later = require('util').promisify(setTimeout)`, `later(1)`],
  [`const { deprecate } = require('util')`, `deprecate()`],
  [`const assert = require('assert')`, `assert(true)`],
  [`const { argv } = process`, `[...argv]`],
  [`const { cwd } = process`, `cwd()`],
  [`const { stdout } = process`, `stdout.write('')`],
  [`const log = console.log.bind(console)`, `log()`],
  [`const has = typeof URL === 'function'`, `new URL('a:b')`],
  [`const code = DOMException.ABORT_ERR`, `new DOMException()`],
  [`const left = require('left')`, `left()`],
  [`const left = require('left')`, `new left()`],
  [`const left = require('left')`, `left.member`],
  [`const left = require('left')`, `left.member = 1`],
  [`const left = require('left')`, `'' + left`],
  [`const data = require('./data.json')`, `data.member`],
];

const DEFERRED_IMPORTS = [
  [`import os from 'os'`, `os.arch()`],
  [`import { arch } from 'os'`, `arch()`],
  [`import * as os from 'os'`, `os.arch()`],
  [`import { EOL } from 'os'`, `EOL`],
  [`import { sep } from 'path'`, `sep`],
  [`import { dirname } from 'path'`, `dirname('a')`],
  [`const os = await import('os')`, `os.arch()`],
  [`import left from 'left'`, `left()`],
  [`import { member } from 'left'`, `member()`],
  [`const left = await import('left')`, `left.member`],
  [`import data from './data.json' with { type: 'json' }`, `data.member`],
];

describe("onDenied: 'defer'", () => {
  const rules = { builtins: ['util.promisify', 'path.join'], packages: [], json: false };
  const permissions = { ...rules, onDenied: 'defer' } as const;
  let folder;
  before(() => {
    folder = project({
      'data.json': { member: 1 },
      'node_modules/left/index.js': `throw new Error('A denied package must not run');`,
    });
  });

  DEFERRED.forEach(([hold, use], index) => {
    it(`lets ${hold} pass, and stops ${use}`, () => {
      const name = `held${index}.js`;
      const file = folder.write({ [name]: `${hold}; exports.use = () => ${use};` }).path(name);
      for (const { options } of SETUPS) {
        const loaded = SandboxedModule.require(file, { ...options, permissions });
        expectDenial(thrownBy(loaded.use), file);
        expectDenial(thrownBy(() => SandboxedModule.require(file, { permissions: rules })));
      }
    });
  });

  DEFERRED_IMPORTS.forEach(([hold, use], index) => {
    it(`lets ${hold} pass, and stops ${use}`, async () => {
      const name = `held${index}.mjs`;
      const file = folder.write({ [name]: `${hold}; export const use = () => ${use};` }).path(name);
      const loaded = await SandboxedModule.import(file, { permissions });
      expectDenial(thrownBy(loaded.use), file);
      expectDenial(await rejectionOf(SandboxedModule.import(file, { permissions: rules })), file);
    });
  });

  it('lets what it hands out be printed and awaited', async () => {
    const sandbox = new Sandbox({
      from: folder.path('test.js'),
      permissions: { ...permissions, builtins: ['util'] },
    });
    const printed = await sandbox.evaluateAsync(
      `const held = [await require('left'), await require('os'), await process, await fetch];
      held.map((value) => typeof require('util').inspect(value)).join()`,
    );
    expect(printed).to.equal('string,string,string,string');
  });

  it('does not defer a module that is not there', () => {
    const sandbox = new Sandbox({ from: folder.path('test.js'), permissions });
    expect(thrownBy(() => sandbox.evaluate(`require('absent')`)).code).to.equal('MODULE_NOT_FOUND');
  });
});
