import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect } from 'chai';
import { project, ROOT } from '../../support/project.js';

const OURS = JSON.stringify([
  ['proxyquire', 'glovebox/proxyquire'],
  ['rewire', 'glovebox/rewire'],
  ['esmock', 'glovebox/esmock'],
  ['sandboxed-module', 'glovebox'],
  ['@log4js-node/sandboxed-module', 'glovebox'],
]);

/** Each prints the names that do not lead to ours. */
const SCRIPTS = {
  'names.cjs': `
    const differs = ([name, ours]) =>
      String(require(name)) !== String(require(ours)) || require.resolve(name) !== require.resolve(ours);
    console.log(${OURS}.filter(differs).join());`,
  'names.mjs': `
    const others = [];
    for (const [name, ours] of ${OURS}) if (await import(name) !== await import(ours)) others.push(name);
    console.log(others.join());`,
};

describe('glovebox/register', () => {
  let bare: string;
  // Outside the projects' folder, in which the originals resolve.
  before(() => {
    bare = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'glovebox-bare-')));
    fs.mkdirSync(path.join(bare, 'node_modules'));
    fs.symlinkSync(ROOT, path.join(bare, 'node_modules/glovebox'), 'junction');
    for (const [name, text] of Object.entries(SCRIPTS))
      fs.writeFileSync(path.join(bare, name), text);
  });
  after(() => fs.rmSync(bare, { recursive: true }));

  for (const flag of ['--require', '--import']) {
    const flags = [flag, 'glovebox/register'];
    for (const script of Object.keys(SCRIPTS)) {
      it(`with ${flag}, leads ${script} to ours, whether or not the originals are installed`, () => {
        const folder = project(SCRIPTS);
        for (const file of [script, path.join(bare, script)]) {
          expect(folder.node([...flags, file])).to.eql({ status: 0, stdout: '\n', stderr: '' });
        }
      });
    }

    it(`with ${flag}, is not harmed by a leftover --loader=esmock`, () => {
      const folder = project({
        ...SCRIPTS,
        'host.mjs': "import os from 'os'; export default () => os.hostname();",
        'test.mjs': `
          import './names.mjs';
          import esmock from 'esmock';
          console.log((await esmock('./host.mjs', { os: { hostname: () => 'box' } }))());`,
      });
      expect(folder.run(['--loader=esmock', ...flags, 'test.mjs'])).to.equal('\nbox\n');
    });

    it(`with ${flag}, holds in a worker thread`, () => {
      const code = "new (require('worker_threads').Worker)('./names.mjs');";
      expect(project({ ...SCRIPTS, 'main.cjs': code }).run([...flags, 'main.cjs'])).to.equal('\n');
    });
  }
});

describe('the subpaths', () => {
  const loadedBy = (id: string) =>
    project()
      .run(['-p', `require('${id}'); Object.keys(require.cache).join()`])
      .trim()
      .split(',')
      .map((file) => path.relative(ROOT, file).replaceAll(path.sep, '/'));

  it('add nothing to a load of glovebox itself', () => {
    expect(loadedBy('glovebox')).to.eql(['dist/main.js']);
    const engine = fs.readFileSync(path.join(ROOT, 'dist/index.js'), 'utf8');
    expect(engine).not.to.match(/@noCallThru|__with__|esmkTreeId|api\/subpaths/);
  });

  it('do not load the engine for register alone', () => {
    expect(loadedBy('glovebox/register')).to.eql(['dist/subpaths/register.js']);
  });

  it('resolve from each file that imports them, and keep its switches apart', () => {
    const imports = `
      import proxyquire from 'glovebox/proxyquire';
      import rewire from 'glovebox/rewire';`;
    const use = `[proxyquire('./where.cjs', { os: {} }).read(), rewire('./where.cjs').__get__('place')]`;
    const where = (place: string) =>
      `const place = '${place}'; exports.read = () => place + typeof require('os').arch;`;
    const folder = project({
      'where.cjs': where('top '),
      'sub/where.cjs': where('sub '),
      'sub/other.mjs': `${imports} proxyquire.noCallThru(); export default ${use};`,
      'test.mjs': `${imports} import other from './sub/other.mjs';
        console.log(JSON.stringify([other, ${use}]));`,
    });
    expect(JSON.parse(folder.run(['test.mjs']))).to.eql([
      ['sub undefined', 'sub '],
      ['top function', 'top '],
    ]);
  });
});
