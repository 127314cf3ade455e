/** Coverage under the runners and compilers that the checkout, with Vitest 4 and Babel, lacks. */
import fs from 'node:fs';
import { expect } from 'chai';
import { layoutFiles, LAYOUTS, verdictsOf, WAYS } from '../coverage/layouts.js';
import type { Runner } from '../coverage/providers.js';
import { countsOf, recordsIn } from '../coverage/subjects.js';
import { Consumer, MINUTE, tarball } from './consumer.js';

const PROVIDERS = ['istanbul', 'v8'] as const;

const compilerOptions = {
  target: 'es2022',
  module: 'commonjs',
  allowJs: true,
  isolatedModules: true,
  rootDir: '.',
  outDir: 'out',
};

function install(runner: Runner, packages: Record<string, string>) {
  const consumer = new Consumer();
  fs.mkdirSync(consumer.path('src'));
  const devDependencies = {
    ...packages,
    glovebox: `file:${tarball()}`,
    'istanbul-lib-instrument': '6.0.3',
  };
  consumer.write({
    'package.json': { devDependencies },
    'tsconfig.json': { compilerOptions },
    ...layoutFiles(runner),
  });
  consumer.run('npm', 'install', '--prefer-offline', '--ignore-scripts');
  return consumer;
}

function expectPlainCounts(consumer: Consumer, args: string[], view: typeof countsOf) {
  const { output } = consumer.run(process.execPath, ...args);
  const report = recordsIn(consumer);
  for (const layout of Object.keys(LAYOUTS)) {
    const plain = view(report[`src/plain.${layout}`]);
    expect(plain.functions.join()).to.match(/called \S+ x2/);
    for (const name of WAYS.map((way) => `src/${way}.${layout}`)) {
      expect(view(report[name]), name).to.deep.equal(plain);
    }
  }
  expect(output).not.to.contain('ERR_GLOVEBOX');
}

for (const { version, lowestNode, listsRanges } of [
  { version: '5.1.2', lowestNode: 22, listsRanges: false },
  { version: '3.2.7', lowestNode: 20, listsRanges: true },
]) {
  describe(`coverage under Vitest ${version}`, function () {
    this.timeout(10 * MINUTE);
    let consumer: Consumer;

    before(function () {
      if (parseInt(process.versions.node) < lowestNode) this.skip();
      consumer = install('vitest', {
        vitest: version,
        '@vitest/coverage-istanbul': version,
        '@vitest/coverage-v8': version,
      });
    });

    for (const provider of PROVIDERS) {
      it(`is that of a plain load with ${provider}`, () => {
        const test = {
          globals: true,
          setupFiles: provider === 'istanbul' ? ['glovebox/coverage'] : [],
          coverage: { enabled: true, provider, reporter: ['json'] },
        };
        consumer.write({ 'vitest.config.mjs': `export default ${JSON.stringify({ test })};` });
        const view = provider === 'v8' && listsRanges ? verdictsOf : countsOf;
        expectPlainCounts(consumer, ['node_modules/vitest/vitest.mjs', 'run'], view);
      });
    }
  });
}

describe('coverage under Jest', function () {
  this.timeout(10 * MINUTE);
  let consumer: Consumer;

  before(() => {
    const packages = {
      jest: '30.5.2',
      'ts-jest': '29.4.15',
      '@swc/jest': '0.2.39',
      typescript: '6.0.3',
    };
    consumer = install('jest', packages);
  });

  for (const transformer of ['ts-jest', '@swc/jest']) {
    for (const provider of PROVIDERS) {
      it(`is that of a plain load with ${transformer} and ${provider}`, () => {
        const config = {
          transform: { '\\.[jt]s$': transformer },
          setupFiles: provider === 'istanbul' ? ['glovebox/coverage'] : [],
          cacheDirectory: consumer.path('.cache'),
          coverageProvider: provider === 'v8' ? 'v8' : 'babel',
          coverageReporters: ['json'],
        };
        consumer.write({ 'jest.config.json': config });
        const args = ['node_modules/jest/bin/jest.js', '--runInBand', '--coverage'];
        expectPlainCounts(consumer, args, provider === 'v8' ? verdictsOf : countsOf);
      });
    }
  }
});
