import path from 'node:path';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { mock, type Options } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { temporaryConfigure, workspace } from '../support/workspace.js';

describe('unused mocks', () => {
  const configure = temporaryConfigure();

  it('are the per-call keys that nothing has asked for yet', () => {
    configure({ requires: { fs: {} } });
    const requires = { './late': {}, net: {}, './mailer': undefined };
    const { exports, sandbox } = workspace('decide/graph').load('./user', { requires });
    expect(sandbox.unusedMocks).to.eql(['./late']);
    expect(thrownBy(() => sandbox.verify()).code).to.equal('ERR_GLOVEBOX_UNUSED_MOCKS');
    exports.later();
    expect(sandbox.unusedMocks).to.eql([]);
    sandbox.verify();
  });

  it('says so when nothing was asked for', () => {
    const sandbox = workspace('decide/graph').sandbox({ requires: { fs: {} } });
    expect(thrownBy(() => sandbox.verify()).message).to.include('nothing else was asked for');
  });

  function reasons(requires: Options['requires']) {
    const app = workspace('decide/graph');
    const { message } = thrownBy(() => app.load('./user', { requires }).sandbox.verify());
    return message
      .replaceAll(app.root + path.sep, '')
      .split('\n  ')
      .slice(1);
  }

  it('are each reported with the nearest request', () => {
    expect(reasons({ './mailers': {}, './db': {} })).to.eql([
      "'./mailers': the nearest request was './mailer' from user.js, which is mailer.js",
      "'./db': the nearest request was './lib/db' from user.js, which is lib/db.js",
    ]);
  });

  it('are reported with what kept them from a request for their very module', () => {
    expect(reasons({ os: 1, 'node:os': 2, net: mock.direct({}), './user': {} })).to.eql([
      "'node:os': another key for the same module answered 'os' from user.js",
      "'net': it does not reach 'node:net' from lib/pool.mjs, which is not the module under test",
      "'./user': it is the module under test, which no mock replaces",
    ]);
  });
});

describe('the module graph', () => {
  const options = { requires: { './mailer': {}, net: mock.auto() }, external: ['./late'] };

  it('lists each distinct request once, in order, with what answered', () => {
    const app = workspace('decide/graph');
    const { exports, sandbox } = app.load('./user', options);
    for (let call = 0; call < 3000; call++) exports.later();
    const rows = [
      ['test.js', './user', 'file', 'user.js'],
      ['user.js', './lib/db', 'file', 'lib/db.js'],
      ['lib/db.js', './pool.mjs', 'file', 'lib/pool.mjs'],
      ['lib/pool.mjs', 'node:net', 'mock', 'node:net'],
      ['lib/db.js', '../user', 'file', 'user.js'],
      ['user.js', './mailer', 'mock', 'mailer.js'],
      ['user.js', 'os', 'builtin', 'node:os'],
      ['user.js', './late', 'external', 'late.js'],
    ];
    expect(sandbox.modules).to.eql(
      rows.map(([importer, specifier, answer, resolved]) => ({
        importer: app.path(importer),
        specifier,
        answer,
        resolved: resolved.startsWith('node:') ? resolved : app.path(resolved),
      })),
    );
  });

  it('lists denials and virtual mocks', () => {
    const app = workspace({ 'user.js': "require('absent'); try { require('fs'); } catch {}" });
    const requires = { absent: mock.virtual(1) };
    const { modules } = app.load('./user', { requires, permissions: {} }).sandbox;
    expect(modules.slice(1).map(({ answer, resolved }) => [answer, resolved])).to.eql([
      ['mock', undefined],
      ['denied', 'node:fs'],
    ]);
  });

  it('is what util.inspect shows of a sandbox, as a tree', () => {
    const app = workspace('decide/graph');
    const folder = path.relative(process.cwd(), app.root) + path.sep;
    const tree = inspect(app.load('./user', options).sandbox).replaceAll(folder, '');
    expect(tree.split('\n')).to.eql([
      'Sandbox (bridged)',
      'test.js',
      '└── ./user (user.js)',
      '    ├── ./lib/db (lib/db.js)',
      '    │   ├── ./pool.mjs (lib/pool.mjs)',
      '    │   │   └── node:net [mock]',
      '    │   └── ../user (user.js)',
      '    ├── ./mailer [mock]',
      '    └── os [builtin]',
    ]);
  });

  it('is traced request by request under NODE_DEBUG=glovebox, and not otherwise', () => {
    const app = workspace({
      'db.js': '',
      'user.js': `require('./db'); require('os'); require('os'); require('gen');
        try { require('absent'); } catch {}`,
      'test.js': `const { load, mock } = require('glovebox');
        load('./user', { requires: { './db': {}, gen: mock.virtual({}) } });`,
    });
    const { stderr } = app.node(['test.js'], { NODE_DEBUG: 'glovebox', NO_COLOR: '1' });
    const lines = stderr.replaceAll(app.root + path.sep, '').replace(/^GLOVEBOX \d+: /gm, '');
    expect(lines.trimEnd().split('\n')).to.eql([
      "test.js asked for './user': file user.js",
      "user.js asked for './db': mock db.js",
      "user.js asked for 'os': builtin node:os",
      "user.js asked for 'os': builtin node:os",
      "user.js asked for 'gen': mock (virtual)",
      "user.js asked for 'absent': failed MODULE_NOT_FOUND",
    ]);
    expect(app.node(['test.js'], { NODE_DEBUG: '' }).stderr).to.equal('');
  });
});
