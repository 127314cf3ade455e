import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'chai';
import { ROOT } from '../support/project.js';
import { Consumer, MINUTE, tarball } from './consumer.js';

const PNPM = ['exec', '--yes', '--prefer-offline', '--', 'pnpm@10.34.10'];

/** How each runner reports that every test has passed. Its scripts have its name. */
const PASSED = {
  mocha: /\b7 passing/,
  'node-test': /\bpass 3$|(?:(?:✔|^ok) [^]*){3}/m,
  vitest: /Tests +4 passed \(4\)/,
  jest: /Tests: +4 passed, 4 total/,
};

/** A script that measures coverage, with its arguments. */
const COVERAGE = [
  ...Object.keys(PASSED).map((runner) => [`${runner}:coverage`]),
  ['vitest:coverage', '--coverage.provider=istanbul'],
  ['jest:coverage', '--coverageProvider=v8'],
];

/** A copy of the example that depends on the tarball in place of the checkout. */
function copyOfExample() {
  const consumer = new Consumer();
  fs.cpSync(path.join(ROOT, 'examples/runners'), consumer.root, {
    recursive: true,
    filter: (file) => !/^(?:node_modules|.+-lock\.\w+)$/.test(path.basename(file)),
  });
  const manifest = JSON.parse(consumer.read('package.json'));
  manifest.devDependencies.glovebox = `file:${tarball()}`;
  return consumer.write({ 'package.json': manifest });
}

/** The last column of a file's row, in a coverage table of istanbul or of Node. */
function uncoveredLines(output: string, file: string) {
  const row = output.split('\n').find((line) => line.includes(file) && line.includes('|'));
  expect(row, `the row of ${file} in\n${output}`).to.be.a('string');
  return row!.split('|').at(-1)!.trim();
}

/** `prefix` is what goes between `npm` and a command such as `install`. */
for (const [manager, prefix] of Object.entries({ npm: [], pnpm: PNPM })) {
  describe(`examples/runners, installed by ${manager}`, function () {
    this.timeout(10 * MINUTE);
    let consumer: Consumer;

    function expectToPass(script: string, ...args: string[]) {
      const rest = manager === 'npm' ? ['--', ...args] : args;
      const { output } = consumer.run('npm', ...prefix, 'run', script, ...rest);
      expect(output).to.match(PASSED[script.split(':')[0]]);
      // Node 20 warns of its own mock timers.
      expect(output.replace(/.*MockTimers.*\n.*--trace-warnings.*/, '')).not.to.match(
        /warning|leak|did not exit|failed to exit/i,
      );
      return output;
    }

    before(() => {
      consumer = copyOfExample();
      consumer.run('npm', ...prefix, 'install', '--prefer-offline', '--ignore-scripts');
    });

    // Under pnpm, those that look for a package of the user's: nyc, and the instrumenter.
    const measured = manager === 'npm' ? COVERAGE : [['mocha:coverage'], ['jest:coverage']];
    for (const [script, ...args] of measured) {
      it(`reports the lines that did not run: ${[script, ...args].join(' ')}`, () => {
        const output = expectToPass(script, ...args);
        expect(uncoveredLines(output, 'price.ts')).to.match(/^10(?:-11)?$/);
        expect(uncoveredLines(output, 'settings.mjs')).to.equal('');
        expect(output).not.to.include('mailer.');
      });
    }
    if (manager !== 'npm') return;

    for (const script of [...Object.keys(PASSED), 'mocha:parallel']) {
      it(`passes its script "${script}", without a warning`, () => void expectToPass(script));
    }

    for (const [runner, passed] of Object.entries(PASSED)) {
      it(`runs an edited file when ${runner} is watching`, async () => {
        const file = 'src/reminder.js';
        const original = consumer.read(file);
        const edited = original.replace('Time is up', 'Time is UP');
        const watcher = consumer.start('npm', 'run', `${runner}:watch`);
        try {
          await watcher.printed(passed);
          // A runner may report before it has begun to watch, so the edit is saved more than once.
          await watcher.printed(/Time is UP/, () => consumer.write({ [file]: edited }));
        } finally {
          await watcher.stop();
          consumer.write({ [file]: original });
        }
      });
    }
  });
}
