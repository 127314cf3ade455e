import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'chai';
import { ROOT } from '../support/project.js';
import { Consumer, MINUTE, tarball } from './consumer.js';

const PNPM = ['exec', '--yes', '--prefer-offline', '--', 'pnpm@10.34.10'];

interface Example {
  /** How its runner reports that every test has passed. */
  passed: RegExp;
  /** The scripts that run the tests once, without coverage. */
  scripts?: string[];
  /** What goes between `npm` and a command such as `install`. */
  manager?: string[];
}

const EXAMPLES: Record<string, Example> = {
  mocha: { passed: /\b5 passing/, scripts: ['test', 'parallel'] },
  'node-test': { passed: /\bpass 3$|(?:(?:✔|^ok) [^]*){3}/m },
  vitest: { passed: /Tests +4 passed \(4\)/ },
  jest: { passed: /Tests: +4 passed, 4 total/ },
  pnpm: { passed: /\b7 passing/, manager: PNPM },
};

/** A copy of the example that depends on the tarball in place of the checkout. */
function copyOf(name: string) {
  const consumer = new Consumer();
  fs.cpSync(path.join(ROOT, 'examples', name), consumer.root, {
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

for (const [name, { passed, scripts = ['test'], manager = [] }] of Object.entries(EXAMPLES)) {
  const manifest = require(path.join(ROOT, 'examples', name, 'package.json'));

  describe(`examples/${name}`, function () {
    this.timeout(10 * MINUTE);
    let consumer: Consumer;
    const run = (...args: string[]) => consumer.run('npm', ...manager, ...args).output;

    before(() => {
      consumer = copyOf(name);
      run('install', '--prefer-offline', '--ignore-scripts');
    });

    for (const script of scripts) {
      it(`passes its script "${script}", without a warning`, () => {
        // Node 20 warns of its own mock timers.
        const output = run('run', script).replace(/.*MockTimers.*\n.*--trace-warnings.*/, '');
        expect(output).to.match(passed);
        expect(output).not.to.match(/warning|leak|did not exit|failed to exit/i);
      });
    }

    if (manifest.scripts.coverage) {
      it('reports the lines of sandboxed files that did not run', () => {
        const output = run('run', 'coverage');
        expect(output).to.match(passed);
        expect(uncoveredLines(output, 'price.ts')).to.match(/^10(?:-11)?$/);
        expect(uncoveredLines(output, 'settings.mjs')).to.equal('');
        expect(output).not.to.include('mailer.');
      });
    }

    if (name === 'vitest') {
      it('has sandboxed files passed over by the v8 provider, which would misplace their counts', () => {
        const provider = `@vitest/coverage-v8@${manifest.devDependencies.vitest}`;
        run('install', '--prefer-offline', '--ignore-scripts', '--no-save', provider);
        const output = run('run', 'coverage', '--', '--coverage.provider=v8');
        expect(output).to.match(passed).and.to.include('Coverage report from v8');
        expect(output).not.to.match(/reminder\.cjs|price\.ts|settings\.mjs/);
      });
    }

    if (manifest.scripts.watch) {
      it('runs an edited file when watching', async () => {
        const file = `src/reminder.${manifest.type === 'module' ? 'cjs' : 'js'}`;
        const edited = consumer.read(file).replace('Time is up', 'Time is UP');
        const watcher = consumer.start('npm', 'run', 'watch');
        try {
          await watcher.printed(passed);
          // A runner may report before it has begun to watch, so the edit is saved more than once.
          await watcher.printed(/Time is UP/, () => consumer.write({ [file]: edited }));
        } finally {
          await watcher.stop();
        }
      });
    }
  });
}
