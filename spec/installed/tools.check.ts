import { expect } from 'chai';
import { fixtureFiles } from '../support/project.js';
import { Consumer, MINUTE, tarball } from './consumer.js';

function install(dependencies: Record<string, string>) {
  const consumer = new Consumer().write({ 'package.json': { dependencies } });
  consumer.run('npm', 'install', '--prefer-offline', '--ignore-scripts');
  return consumer;
}

describe("installed by Yarn with Plug'n'Play", function () {
  this.timeout(10 * MINUTE);
  let consumer: Consumer;
  let script: string;
  const yarn = (...args: string[]) => consumer.run(process.execPath, script, ...args);

  function configure(settings: object) {
    const npmConfig = (key: string) => consumer.run('npm', 'config', 'get', key).stdout.trim();
    const certificates = npmConfig('cafile');
    // JSON is YAML.
    const yarnrc = {
      nodeLinker: 'pnp',
      npmRegistryServer: npmConfig('registry').replace(/\/$/, ''),
      ...(certificates !== 'null' && { httpsCaFilePath: certificates }),
      globalFolder: consumer.path('.yarn/global'),
      enableTelemetry: false,
      enableScripts: false,
      enableImmutableInstalls: false,
      ...settings,
    };
    consumer.write({ '.yarnrc.yml': yarnrc });
    yarn('install');
  }

  function expectToPass(...args: string[]) {
    const { output } = yarn('node', '--test-reporter=tap', ...args);
    expect(output).to.match(/^# pass [1-9]/m);
    expect(output).to.match(/^# fail 0/m);
  }

  before(() => {
    const tools = install({ '@yarnpkg/cli-dist': '4.18.1' });
    script = tools.path('node_modules/@yarnpkg/cli-dist/bin/yarn.js');
    const dependencies = {
      glovebox: `file:${tarball()}`,
      debug: '4.4.3',
      ms: '2.1.3',
      tsx: '^4.23.16',
    };
    consumer = new Consumer().write({
      'package.json': { dependencies },
      'yarn.lock': '',
      ...fixtureFiles('installed/plug-n-play'),
    });
  });

  describe('and no loader for ES modules', () => {
    before(() => configure({ pnpEnableEsmLoader: false }));

    it('runs a CommonJS test', () => expectToPass('common.test.cjs'));
    it('runs a TypeScript test', () => expectToPass('--require', 'tsx/cjs', 'typed.test.ts'));
  });

  describe('and its loader for ES modules', () => {
    before(() => configure({ pnpEnableEsmLoader: true }));

    it('runs a CommonJS test', () => expectToPass('common.test.cjs'));
    it('runs an ES test', () => expectToPass('es.test.mjs'));

    // There, Yarn's loader supplies the text of CommonJS, and Node runs such a file in another way.
    it('runs an ES test on Node 22, with and without the cache on disk', () => {
      const name = `node-${process.platform}-${process.arch}`;
      const node22 = install({ [name]: '22' }).path(`node_modules/${name}/bin/node`);
      for (const setting of ['off', consumer.path('cache')]) {
        const command = [
          `GLOVEBOX_CACHE=${setting}`,
          node22,
          script,
          'node',
          '--test-reporter=tap',
        ];
        const { output } = consumer.run('env', ...command, 'es.test.mjs');
        expect(output)
          .to.match(/^# pass [1-9]/m)
          .and.match(/^# fail 0/m);
      }
    });

    it('compiles TypeScript by itself', () => {
      const code = `console.log(require('glovebox').require('./wait.ts').format(1000))`;
      expect(yarn('node', '-e', code).stdout).to.equal('1s\n');
    });
  });
});

describe('installed for Bun', function () {
  this.timeout(10 * MINUTE);

  it('says at once that it needs Node', () => {
    const consumer = install({ glovebox: `file:${tarball()}`, bun: '1.5.0' }).write({
      'test.mjs': `
        import { createRequire } from 'node:module';
        const print = ({ code, message }) => console.log(code, message);
        if (process.argv[2] === 'import') await import('glovebox').catch(print);
        else try { createRequire(import.meta.url)('glovebox'); } catch (error) { print(error); }`,
    });
    // Its install script would only copy this build, which npm has picked for the machine.
    const build = `bun-${process.platform}-${process.arch === 'arm64' ? 'aarch64' : process.arch}`;
    const bun = consumer.path(`node_modules/@oven/${build}/bin/bun`);
    for (const way of ['import', 'require']) {
      const { stdout } = consumer.run(bun, '--no-install', 'test.mjs', way);
      expect(stdout).to.match(/^ERR_GLOVEBOX_RUNTIME glovebox needs Node\.js, and this is Bun /);
    }
  });
});
