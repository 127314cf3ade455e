import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect } from 'chai';
import SandboxedModule, { evaluate, presets, Sandbox } from 'glovebox';
import sinon from 'sinon';
import { thrownBy } from '../support/errors.js';
import { project } from '../support/project.js';
import { expectDenial, followAdvice, SETUPS, whileConfigured } from './support.js';

const BIN = { process: ['binding'] };

/** The expression, permissions that deny it, the remedy that is named, and its value once allowed. */
const DENIED: Record<string, [string, any, string, unknown][]> = {
  builtins: [
    [`require('path').sep`, {}, `'path' to permissions.builtins`, path.sep],
    [`require('node:path').sep`, { builtins: ['os'] }, `'path'`, path.sep],
    [`require('path').sep`, { builtins: [] }, `'path'`, path.sep],
    [`require('path').sep`, { builtins: ['*', '!path'] }, `'path'`, path.sep],
    [`require('path').sep`, { builtins: ['!node:path', '*'] }, `'path'`, path.sep],
    [`require('path').sep`, { builtins: ['path', '!path'] }, `'path'`, path.sep],
    [`require('path/posix').sep`, { builtins: ['*', '!path'] }, `'path/posix'`, '/'],
    [`typeof require('stream/web').ReadableStream`, {}, `'stream/web'`, 'function'],
    [`typeof require('node:test').it`, {}, `'test'`, 'function'],
    [`typeof require('_http_agent').Agent`, { builtins: ['http.Agent'] }, `'http'`, 'function'],
    [
      `typeof require('_http_agent').Agent`,
      { builtins: ['http', '!http.get'] },
      `remove the exceptions for members of 'http'`,
      'function',
    ],
    [`require('process').browser`, {}, `'process' to permissions.builtins`, undefined],
  ],
  'members of builtins': [
    [`require('os').EOL`, { builtins: ['os.platform'] }, `'os.EOL'`, os.EOL],
    [`require('os').arch()`, { builtins: ['node:os.platform'] }, `'os.arch'`, os.arch()],
    [`require('os').arch()`, { builtins: ['!os.arch', 'os'] }, `'os.arch'`, os.arch()],
    [`require('path').posix.join('a')`, { builtins: ['*', '!path.join'] }, `'path.join'`, 'a'],
    [`require('fs').constants.R_OK`, { builtins: ['fs.constants.F_OK'] }, 'fs.constants.R_OK', 4],
    [
      `typeof require('fs/promises').rm(__dirname + '/absent', { force: true })`,
      { builtins: ['fs', '!fs.rm'] },
      `'fs.rm'`,
      'object',
    ],
    [
      `require('stream/web').ReadableStream.length + typeof new (require('stream/web').ReadableStream)()`,
      { builtins: ['stream/web.WritableStream'] },
      `'stream/web.ReadableStream'`,
      `${ReadableStream.length}object`,
    ],
    [`new (require('events'))().eventNames().length`, { builtins: ['events.once'] }, `'events'`, 0],
    [
      `new (require('string_decoder').StringDecoder)().end()`,
      { builtins: ['*', '!string_decoder.StringDecoder.prototype.end'] },
      `'string_decoder.StringDecoder.prototype.end'`,
      '',
    ],
  ],
  globals: [
    [`new URL('a:b').href`, {}, `'URL' to permissions.globals`, 'a:b'],
    [`globalThis.Buffer.byteLength('é')`, { globals: ['URL'] }, `'Buffer`, 2],
    [`global.btoa('a')`, { globals: ['*', '!btoa'] }, `'btoa'`, 'YQ=='],
    [`Date.UTC(1970)`, { globals: ['!Date'] }, `'Date`, 0],
    [`typeof process.env.toString`, { globals: ['*', '!process'] }, `'process`, 'function'],
  ],
  'members of globals': [
    [`console.assert(true)`, { globals: ['console.log'] }, `'console.assert'`, undefined],
    [`Math.random() < 1`, { globals: ['!Math.random'] }, `'Math.random'`, true],
    [`Date.now() > 0`, { globals: ['*', '!Date.now'] }, `'Date.now'`, true],
    [`performance.now() > 0`, { globals: ['performance.mark'] }, `'performance.now'`, true],
    [`new URL('a:b').href`, { globals: ['URL.canParse'] }, `'URL'`, 'a:b'],
  ],
  process: [
    [`process.platform`, {}, `'platform' to permissions.process`, process.platform],
    [`process.cwd()`, { globals: '*', builtins: '*' }, `'cwd'`, process.cwd()],
    [`require('process').pid`, { process: ['arch'] }, `'pid'`, process.pid],
    [`process.pid`, { process: ['*', '!pid'] }, `'pid'`, process.pid],
    [`process.pid`, { process: ['*'], globals: ['!process.pid'] }, `'pid'`, process.pid],
    [`process.listenerCount('x')`, { process: ['on'] }, `'listenerCount'`, 0],
    [
      `process.versions.v8`,
      { process: ['versions.node'] },
      `'versions.v8' to permissions.process`,
      process.versions.v8,
    ],
    [`typeof process.binding('fs').open`, BIN, `'fs' to permissions.builtins`, 'function'],
    [`typeof process.binding('tcp_wrap').TCP`, BIN, `'net'`, 'function'],
    [
      `typeof process.binding('fs').open`,
      { ...BIN, builtins: ['fs', '!fs.open'] },
      `remove the exceptions`,
      'function',
    ],
  ],
  env: [
    [`process.env.GLOVEBOX_SET`, {}, `'GLOVEBOX_SET' to permissions.env`, 'yes'],
    [`process.env.GLOVEBOX_UNSET`, { env: ['HOME'] }, `'GLOVEBOX_UNSET'`, undefined],
    [`process.env.GLOVEBOX_SET`, { process: ['env'] }, `'GLOVEBOX_SET'`, 'yes'],
    [`process.env.GLOVEBOX_SET`, { process: '*' }, `'GLOVEBOX_SET'`, 'yes'],
    [`require('process').env.GLOVEBOX_SET`, { env: ['*', '!GLOVEBOX_SET'] }, 'SET', 'yes'],
    [`'GLOVEBOX_SET' in process.env`, {}, `'GLOVEBOX_SET'`, true],
    [`(process.env.GLOVEBOX_SET = 'no', process.env.GLOVEBOX_SET)`, {}, `'GLOVEBOX_SET'`, 'no'],
    [`delete process.env.GLOVEBOX_SET`, {}, `'GLOVEBOX_SET'`, true],
  ],
  packages: [
    [`require('left').name`, { packages: [] }, `'left' to permissions.packages`, 'left'],
    [`require('@scope/right').name`, { packages: ['left'] }, `'@scope/right'`, 'right'],
    [`require('left/more').name`, { packages: ['*', '!left'] }, `'left'`, 'more'],
    [`require('left').name + require('./near').name`, { packages: ['!left'] }, 'left', 'leftnear'],
    [`require('./node_modules/left').name`, { packages: [] }, `'left'`, 'left'],
    [`require('./shortcut').name`, { packages: [] }, `'left'`, 'left'],
    [`require('linked').name`, { packages: [] }, `'linked'`, 'inner'],
    [`require('./node_modules/linked').name`, { packages: [] }, `'linked'`, 'inner'],
    [`require('./workspace/inner').name`, { packages: ['!linked'] }, `'linked'`, 'inner'],
  ],
  files: [
    [`require('./near').name`, { files: [] }, `near.js' to permissions.files`, 'near'],
    [`require('./near').name`, { files: ['./open'] }, 'near.js', 'near'],
    [`require('./open/../near').name`, { files: ['./open/'] }, 'near.js', 'near'],
    [`require('./open/way-out').name`, { files: ['./open'] }, 'near.js', 'near'],
    [`require('./open-not/b').name`, { files: ['./open'] }, 'b.js', 'b'],
    [`require('./open/a').name`, { files: ['*', '!./open'] }, 'a.js', 'a'],
    [`require('./open/a').name + require('./near').name`, { files: ['!./open'] }, 'a.js', 'anear'],
    [`require('./near').name`, { files: ['!./open/way-out.js'] }, 'near.js', 'near'],
    [`require('./near').name`, { files: ['!./open/a.js', './open'] }, 'near.js', 'near'],
    [`require('left').name`, { files: ['!./node_modules/left'] }, 'index.js', 'left'],
  ],
  json: [
    [`require('./data.json').name`, { json: false }, 'permissions.json to true', 'data'],
    [`require('./data').name`, { json: false, files: [] }, 'and set permissions.json', 'data'],
  ],
  eval: [
    [`eval('1 + 1')`, { eval: false }, 'permissions.eval to true', 2],
    [`(0, eval)('1 + 1')`, { eval: false }, 'through eval', 2],
    [`new Function('return 2')()`, { eval: false }, 'through Function', 2],
    [`(() => {}).constructor('return 2')()`, { eval: false }, 'through Function', 2],
    [`typeof (async () => {}).constructor('')`, { eval: false }, 'AsyncFunction', 'function'],
    [`require('vm').runInNewContext('2')`, { eval: false }, `'vm' to permissions.builtins and`, 2],
    [`new module.constructor()._compile('return 2', __filename)`, { eval: false }, '_compile', 2],
  ],
  parent: [
    [`typeof require('./child').parent.filename`, {}, 'permissions.parent to true', 'string'],
    [`'exports' in require('./child').parent`, { parent: false }, 'module.parent', true],
  ],
};

/** The expression, permissions that allow it, and its value. */
const ALLOWED: [string, any, unknown][] = [
  [`JSON.stringify([Math.max(1, 2), new Map().size, typeof Intl])`, {}, '[2,0,"object"]'],
  [`global === globalThis && typeof process`, {}, 'object'],
  [`Object.keys({ ...globalThis }).includes('setTimeout')`, {}, false],
  [`(globalThis.URL = 1, URL)`, {}, 1],
  [`require('./near').name + require('left').name + require('./data').name`, {}, 'nearleftdata'],
  [`eval('1') + new Function('return 1')()`, {}, 2],
  [`require.main === module || !require('./child').parent`, {}, false],
  [`process.browser ?? require('os').nothing`, { builtins: ['os.EOL'] }, undefined],
  [`require('path/posix').sep + require('node:path').posix.sep`, { builtins: ['path'] }, '//'],
  [`require('os').EOL`, { builtins: '*' }, os.EOL],
  [`require('os').EOL`, { builtins: ['*', '!os', 'os.EOL'] }, os.EOL],
  [`require('fs').promises === require('fs/promises')`, { builtins: ['fs', '!fs.rm'] }, true],
  [`require('fs').promises === require('fs/promises')`, { builtins: ['fs/promises'] }, true],
  [`typeof require('fs/promises').rm`, { builtins: ['fs/promises.rm', '!fs.rm'] }, 'function'],
  [`new Date(0).getTime() + (new Date() instanceof Date)`, { globals: ['!Date.now'] }, 1],
  [`performance.now() > 0`, { globals: ['performance.now'] }, true],
  [`typeof structuredClone`, { globals: '*' }, 'function'],
  [`process.pid`, { globals: ['process.pid'] }, process.pid],
  [`require('process') === process && process.pid`, { process: '*' }, process.pid],
  [`process.on('x', Math.max).off('x', Math.max) === process`, { process: ['on', 'off'] }, true],
  [`process.hrtime.bigint() > 0n`, { process: ['hrtime.bigint'] }, true],
  [`JSON.stringify(process.env)`, { env: ['GLOVEBOX_SET'] }, '{"GLOVEBOX_SET":"yes"}'],
  [
    `require('util').inspect(process.env)`,
    { env: ['GLOVEBOX_SET'], builtins: ['util'] },
    `{ GLOVEBOX_SET: 'yes' }`,
  ],
  [`process.env.GLOVEBOX_SET`, { env: '*' }, 'yes'],
  [`process.env.GLOVEBOX_SET`, { process: ['env'], env: ['GLOVEBOX_SET'] }, 'yes'],
  [`require('left').name`, { files: [] }, 'left'],
  [`require('left').name`, { files: ['!.'] }, 'left'],
  [`require('./near').name`, { packages: [] }, 'near'],
  [`require('linked').name`, { packages: ['linked'], files: [] }, 'inner'],
  [`require('@scope/right').name`, { packages: ['!left'] }, 'right'],
  [`require('./open/a').name`, { files: ['./open'] }, 'a'],
  [`require('./near').name`, { files: ['./open/way-out.js'] }, 'near'],
  [`(() => {}) instanceof Function && (() => {}).constructor === Function`, { eval: false }, true],
  [
    `[setTimeout, clearInterval, setImmediate, Buffer, console.log, URL, TextEncoder, TextDecoder].length`,
    presets.basic,
    8,
  ],
];

describe('the keys of permissions', () => {
  let folder;
  let count = 0;

  before(() => {
    folder = project('decide/permissions/keys');
    fs.symlinkSync(folder.path('near.js'), folder.path('open/way-out.js'));
    fs.symlinkSync(folder.path('node_modules/left'), folder.path('shortcut'), 'junction');
    fs.symlinkSync(folder.path('workspace'), folder.path('node_modules/linked'), 'junction');
  });
  beforeEach(() => (process.env.GLOVEBOX_SET = 'yes'));
  after(() => delete process.env.GLOVEBOX_SET);

  /** Ways to run an expression as the file that is given back with them. */
  function runnersFor(expression: string) {
    const name = `subject${count++}.js`;
    const filename = folder.write({ [name]: `module.exports = ${expression};` }).path(name);
    const from = folder.path('test.js');
    const runners = SETUPS.flatMap(({ options }) => [
      (permissions) => SandboxedModule.require(filename, { ...options, from, permissions }),
      (permissions) => evaluate(`(${expression})`, { ...options, from, filename, permissions }),
    ]);
    return { filename, from, runners };
  }

  for (const [key, rows] of Object.entries(DENIED)) {
    describe(key, () => {
      for (const [expression, permissions, remedy, value] of rows) {
        it(`denies ${expression} under ${JSON.stringify(permissions)}, and says how to allow it`, () => {
          const { filename, runners } = runnersFor(expression);
          for (const run of runners) {
            process.env.GLOVEBOX_SET = 'yes';
            const error = thrownBy(() => run(permissions));
            expectDenial(error, `${filename} asked for`, remedy);
            expect(process.env.GLOVEBOX_SET).to.equal('yes');
            expect(run(followAdvice(permissions, error))).to.equal(value);
          }
        });
      }

      it('denies the same through configure(), and when denials are deferred', async () => {
        for (const [expression, permissions] of rows) {
          const { filename, from } = runnersFor(expression);
          await whileConfigured({ from, permissions }, () =>
            expectDenial(thrownBy(() => SandboxedModule.require(filename))),
          );
          // What only looks at a deferred thing is no use of it.
          if (
            /^typeof require\('(?:node:test|stream|_http)|\.browser|env\.toString/.test(expression)
          )
            continue;
          const options = { from, permissions: { ...permissions, onDenied: 'defer' } };
          expectDenial(thrownBy(() => SandboxedModule.require(filename, options)));
        }
      });
    });
  }

  for (const [expression, permissions, value] of ALLOWED) {
    it(`allows ${expression} under ${JSON.stringify(permissions)}`, () => {
      for (const run of runnersFor(expression).runners) expect(run(permissions)).to.equal(value);
    });
  }

  for (const expression of [
    `require('./addon')`,
    `process.dlopen({}, __dirname + '/addon.node')`,
  ]) {
    it(`lets ${expression} reach the system's loader only with addons`, () => {
      const permissions = { process: ['dlopen'] };
      for (const run of runnersFor(expression.replace('{}', '{ exports: {} }')).runners) {
        const error = thrownBy(() => run(permissions));
        expectDenial(error, 'permissions.addons to true');
        const failure = thrownBy(() => run(followAdvice(permissions, error)));
        expect(failure.code).to.equal('ERR_DLOPEN_FAILED');
      }
    });
  }

  for (const expression of [`require('fs')`, `fetch`, `process.pid`, `process.env.HOME`]) {
    it(`presets.basic denies ${expression}`, () => {
      expectDenial(thrownBy(() => evaluate(expression, { permissions: presets.basic })));
    });
  }

  it('holds for the whole graph, and blames the file that asked', () => {
    const [run] = runnersFor(`require('outer').name`).runners;
    const error = thrownBy(() => run({ packages: ['outer'] }));
    expectDenial(error, `${folder.path('node_modules/outer/lib.js')} asked for 'left'`);
    expect(run({ packages: ['outer', 'left'] })).to.equal('left');
  });

  it('needs no entry for the module under test', () => {
    const permissions = { files: [], packages: [] };
    expect(SandboxedModule.require(folder.path('near'), { permissions }).name).to.equal('near');
    expect(new Sandbox({ permissions }).require(folder.path('near')).name).to.equal('near');
  });

  it('makes the realm isolated, unless one is named', () => {
    expect(evaluate('Array', { permissions: {} })).not.to.equal(Array);
    expect(evaluate('Array', { permissions: {}, realm: 'bridged' })).to.equal(Array);
  });

  it('merges configured and per-call permissions key by key', () =>
    whileConfigured({ permissions: { builtins: ['os'], globals: ['URL'] } }, () => {
      const options = { permissions: { builtins: ['path'] } };
      expect(evaluate(`require('path').sep + URL.name`, options)).to.equal(`${path.sep}URL`);
      expectDenial(thrownBy(() => evaluate(`require('os')`, options)));
    }));

  it('keeps a replaced process.env from the host, and sees the host replace its own', () => {
    const { env } = process;
    const sandbox = new Sandbox({ contain: false, permissions: { env: ['GLOVEBOX_SET'] } });
    const stub = sinon.stub(process, 'env').value({ GLOVEBOX_SET: 'stubbed' });
    expect(sandbox.evaluate('process.env.GLOVEBOX_SET')).to.equal('stubbed');
    stub.restore();
    expect(sandbox.evaluate(`process.env = { ...process.env, A: 'a' }; process.env.A`)).to.equal(
      'a',
    );
    expect(process.env).to.equal(env);
  });

  it('follows a fake clock in a bridged realm, for a global with denied members', () => {
    const sandbox = new Sandbox({ realm: 'bridged', permissions: { globals: ['!Date.parse'] } });
    expect(sandbox.evaluate('Date.now()')).to.be.above(5);
    sinon.useFakeTimers({ now: 5, toFake: ['Date'] });
    expect(sandbox.evaluate('Date.now()')).to.equal(5);
  });

  describe('a list that its owner changes', () => {
    for (const [key, entry, expression] of [
      ['builtins', 'os', `require('os')`],
      ['globals', 'URL', 'URL'],
      ['process', 'pid', 'process.pid'],
      ['env', 'GLOVEBOX_SET', 'process.env.GLOVEBOX_SET'],
      ['packages', 'left', `require('left')`],
      ['files', './near.js', `require('./near')`],
    ]) {
      it(`counts as it is at each call: ${key}`, () => {
        const list: string[] = [];
        const options = { from: folder.path('test.js'), permissions: { [key]: list } };
        const before = new Sandbox(options);
        list.push(entry);
        const during = new Sandbox(options);
        list[0] = `!${entry}`;
        const after = new Sandbox(options);
        expectDenial(thrownBy(() => before.evaluate(expression)));
        expect(during.evaluate(`Boolean(${expression})`)).to.be.true;
        expectDenial(thrownBy(() => after.evaluate(expression)));
      });
    }
  });
});

describe('process.getBuiltinModule under a computed name', () => {
  const files = { 'main.js': `module.exports = () => process['getBuiltin' + 'Module']('path');` };

  it('is denied rather than left to the host, until the test itself reaches for it', () => {
    const loaded = SandboxedModule.load('./main', { files, permissions: { builtins: ['path'] } });
    expect(thrownBy(loaded.exports).code).to.equal('ERR_GLOVEBOX_DENIED');
    expect(loaded.globals.process.getBuiltinModule('path')).to.equal(path);
  });
});
