import fs from 'node:fs';
import os from 'node:os';
import { expect } from 'chai';
import SandboxedModule, { evaluate, mock, Sandbox } from 'glovebox';
import sinon from 'sinon';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { bin, project } from '../support/project.js';
import { contentsOf, expectDenial, SETUPS } from './support.js';

describe('permissions among the other options', () => {
  let folder, from;
  before(() => {
    folder = project('decide/permissions/deciding', {
      'data/target.txt': 'original',
    });
    from = folder.path('test.js');
  });
  const run = (code, permissions, options = {}) =>
    evaluate(code, { from, permissions, ...options });

  describe('check', () => {
    it('is told what was asked for, what that is, and who asked', async () => {
      const check = sinon.spy();
      const sandbox = new Sandbox({ from, permissions: { builtins: ['os'], check } });
      await sandbox.evaluateAsync(`await import('./uses-os.js')`, { filename: from });
      expect(check.args).to.deep.equal([
        [{ specifier: './uses-os.js', resolved: folder.path('uses-os.js'), importer: from }],
        [{ specifier: 'os', resolved: 'node:os', importer: folder.path('uses-os.js') }],
      ]);
    });

    for (const [code, denying, value] of [
      [`require('os').EOL`, { builtins: [] }, os.EOL],
      [`require('os').EOL`, { builtins: ['os.arch'] }, os.EOL],
      [`require('left').name`, { packages: [] }, 'left'],
      [`require('./near').name`, { files: [] }, 'near'],
    ] as const) {
      it(`comes before the lists: ${code} under ${JSON.stringify(denying)}`, () => {
        expect(run(code, { ...denying, check: () => true })).to.equal(value);
        expectDenial(thrownBy(() => run(code, { ...denying, check: () => undefined })));
        expect(run(code, { builtins: '*', check: () => undefined })).to.equal(value);
        expectDenial(
          thrownBy(() => run(code, { builtins: '*', check: () => false })),
          'permissions.check',
        );
      });
    }

    it('can give one file what others lack', () => {
      const check = ({ importer }) =>
        importer.startsWith(folder.path('node_modules/left')) || undefined;
      const sandbox = new Sandbox({ from, permissions: { check } });
      expect(sandbox.evaluate(`require('left').arch()`)).to.equal(os.arch());
      expectDenial(thrownBy(() => sandbox.evaluate(`require('os')`)));
    });

    it('can be deferred', () => {
      const held = run(`require('os')`, { check: () => false, onDenied: 'defer' });
      expectDenial(thrownBy(held.arch), 'permissions.check');
    });

    it('passes on what it throws', () => {
      const error = new Error('from check');
      expect(thrownBy(() => run(`require('os')`, { check: sinon.stub().throws(error) }))).to.equal(
        error,
      );
    });

    for (const check of [async () => false, () => 'no', () => 0]) {
      it(`may not answer as ${check} does`, () => {
        const error = thrownBy(() => run(`require('os')`, { builtins: '*', check }));
        expect(error.code).to.equal('ERR_GLOVEBOX_OPTION');
        expect(error.message).to.include('permissions.check');
      });
    }
  });

  describe('what the test injects', () => {
    const nothing = { packages: [], files: [], check: () => false };

    for (const { name, options } of SETUPS) {
      it(`is always allowed: ${name}`, async () => {
        const sandbox = new Sandbox({
          ...options,
          from,
          permissions: { ...nothing, globals: ['!fetch', '!Date'] },
          requires: { fs: 1, left: 2, './near': 3, absent: mock.virtual(4) },
          globals: { fetch: 5, Date: 6, process: { pid: 7 }, own: 8 },
          locals: { Buffer: 9 },
        });
        const values = await sandbox.evaluateAsync(
          `[require('node:fs'), (await import('left')).default, require('./near'), require('absent'),
          fetch, Date, process.pid, own, Buffer].join('')`,
        );
        expect(values).to.equal('123456789');
      });

      for (const builtins of [['fs.readFileSync'], ['*', '!fs.writeFileSync']]) {
        it(`keeps ${builtins} for the real members of mock.partial: ${name}`, async () => {
          const sandbox = new Sandbox({
            ...options,
            permissions: { builtins },
            requires: { fs: mock.partial({ rmSync: () => 'mocked' }) },
          });
          const target = folder.path('data/target.txt');
          for (const fs of [sandbox.require('fs'), await sandbox.import('node:fs')]) {
            expect(fs.rmSync(target)).to.equal('mocked');
            expect(fs.readFileSync(target, 'utf8')).to.equal('original');
            expectDenial(thrownBy(() => fs.writeFileSync(target, 'changed')));
          }
          expect(contentsOf(folder.path('data'))).to.deep.equal({ 'target.txt': 'original' });
        });
      }
    }

    it('gives only the overrides of mock.partial for a builtin that is denied', () => {
      const requires = { os: mock.partial({ arch: () => 'mocked' }) };
      expect(run(`require('os').arch()`, {}, { requires })).to.equal('mocked');
      for (const code of [`require('os').platform()`, `require('os').EOL`])
        expectDenial(thrownBy(() => run(code, {}, { requires })));
    });

    it('keeps the rules for the original of a factory, and under a partly mocked package', () => {
      const requires = {
        os: mock.factory(({ original }) => original),
        left: mock.partial({ name: 'mocked' }),
      };
      expect(run(`require('left').name`, { packages: [] }, { requires })).to.equal('mocked');
      expectDenial(thrownBy(() => run(`require('left').arch()`, {}, { requires })));
    });

    it('gives mock.auto the whole shape of a denied builtin', () => {
      const requires = { os: mock.auto(() => sinon.stub().returns('stub')) };
      expect(run(`require('os').arch()`, {}, { requires })).to.equal('stub');
    });

    it('takes an external package from the host, if that is allowed', () => {
      const options = { external: ['left'] };
      expect(run(`require('left')`, {}, options)).to.equal(
        require(folder.path('node_modules/left')),
      );
      expectDenial(thrownBy(() => run(`require('left')`, { packages: [] }, options)));
    });
  });

  describe('denied and not found', () => {
    const permissions = { packages: [], files: [] };

    for (const [denied, absent, required, imported] of [
      ['left', 'absent', 'MODULE_NOT_FOUND', 'ERR_MODULE_NOT_FOUND'],
      ['./near.js', './absent.js', 'MODULE_NOT_FOUND', 'ERR_MODULE_NOT_FOUND'],
      ['node:os', 'node:absent', 'ERR_UNKNOWN_BUILTIN_MODULE', 'ERR_UNKNOWN_BUILTIN_MODULE'],
    ]) {
      it(`differ for ${denied} and ${absent}`, async () => {
        const sandbox = new Sandbox({ from, permissions });
        const requiring = (id) => thrownBy(() => sandbox.evaluate(`require('${id}')`));
        const importing = (id) => rejectionOf(sandbox.evaluateAsync(`await import('${id}')`));
        expectDenial(requiring(denied), `'${denied}'`);
        expectDenial(await importing(denied), `'${denied}'`);
        expect(requiring(absent).code).to.equal(required);
        expect((await importing(absent)).code).to.equal(imported);
      });
    }

    it('shows a denial in the graph, and leaves the sandbox usable', () => {
      const sandbox = new Sandbox({ from, permissions: {} });
      for (let time = 0; time < 2; time++)
        expectDenial(thrownBy(() => sandbox.require('./uses-os')));
      expect(sandbox.modules.find(({ specifier }) => specifier === 'os')!.answer).to.equal(
        'denied',
      );
      expect(sandbox.require('./near').name).to.equal('near');
    });
  });

  describe('ignoreMissing', () => {
    for (const [name, code] of Object.entries({
      'a module': `require('os')`,
      'a member': `require('path').sep`,
      'a global': 'URL',
      'a variable': 'process.env.HOME',
    })) {
      it(`never swallows the denial of ${name}`, () => {
        const own = project({
          'subject.js': `module.exports = (id) => require(id);`,
          'nested/inner.js': code,
          'nested/outer.js': `require('./inner');`,
        });
        const load = SandboxedModule.require(own.path('subject.js'), {
          ignoreMissing: true,
          requires: { './inner': 'answers by its text' },
          permissions: { builtins: ['path.join'] },
        });
        for (const id of ['inner', 'inner', 'outer', 'outer'])
          expectDenial(thrownBy(() => load(own.path(`nested/${id}.js`))));
      });
    }
  });

  describe('coverage', () => {
    for (const tool of ['nyc', 'c8']) {
      it(`is counted by ${tool} under eval: false, as for a plain require`, () => {
        const own = project({
          'subject.js': `exports.one = () => {\n  return 1;\n};\nexports.two = () => {\n  return 2;\n};\n`,
          'main.js': `const realm = process.argv[2];
            const options = { realm, permissions: { eval: false } };
            (realm ? require('glovebox').require('./subject', options) : require('./subject')).one();`,
        });
        const summary = (...args) => {
          const report = ['--include=subject.js', '--reporter=json-summary'];
          own.run([bin(tool), ...report, process.execPath, 'main.js', ...args]);
          return JSON.parse(fs.readFileSync(own.path('coverage/coverage-summary.json'), 'utf8'));
        };
        const { lines, functions } = summary().total;
        expect(functions).to.include({ total: 2, covered: 1 });
        for (const realm of tool === 'nyc' ? ['isolated', 'bridged'] : ['isolated'])
          expect(summary(realm).total).to.deep.include({ lines, functions });
      });
    }
  });

  it('loads TypeScript and ES modules under eval: false with no globals', async () => {
    const own = project({
      'subject.mts': `import { one } from './one.mjs'; enum Kind { A } export const sum = one + Kind.A;`,
      'one.mjs': `export const one = await Promise.resolve(1);`,
    });
    const permissions = { eval: false };
    expect((await SandboxedModule.import(own.path('subject.mts'), { permissions })).sum).to.equal(
      1,
    );
  });
});
