'use strict';

/** Starts the processes that measure. */
const { spawnSync } = require('node:child_process');
const path = require('node:path');

const WORKER = path.join(__dirname, 'worker.js');
const JEST_CONFIG = { rootDir: __dirname, testRegex: 'worker\\.js$', transform: {} };

function argumentsFor({ measure, name, contender }, inputs) {
  if (measure === 'process') {
    const flags = contender === 'tsx' ? ['--import', 'tsx'] : [];
    return [
      ...flags,
      path.join(
        inputs,
        'processes',
        name,
        contender + (name === 'express' || name === 'one' ? '.cjs' : '.mjs'),
      ),
    ];
  }
  if (contender.startsWith('jest')) {
    return [
      require.resolve('jest/bin/jest'),
      '--runInBand',
      '--config',
      JSON.stringify(JEST_CONFIG),
    ];
  }
  // A job that waits for V8's background optimizer keeps its load alive.
  const flags = measure === 'heap' ? ['--expose-gc', '--no-concurrent-recompilation'] : [];
  return [...flags, WORKER];
}

function runJob(job, inputs) {
  const args = argumentsFor(job, inputs);
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: inputs,
    encoding: 'utf8',
    env: { ...process.env, BENCH_JOB: JSON.stringify({ ...job, inputs }) },
  });
  if (status !== 0) throw new Error(`node ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return Number(/^figure (.+)$/m.exec(stdout)[1]);
}

const median = (figures) => figures.toSorted((a, b) => a - b)[figures.length >> 1];

/** Short jobs are noisier, and get more rounds. */
const ROUNDS = { process: 5, first: 3, warm: 1 };

/** The median figure of each job. They take turns, so that a slow spell of the machine hits all. */
module.exports = function runJobs(jobs, inputs, rounds) {
  const [{ measure }] = jobs;
  const round = () => jobs.map((job) => runJob(job, inputs));
  // What is measured is a second run, which finds the caches on disk filled.
  if (measure === 'process' || measure === 'first') round();
  const results = Array.from({ length: rounds * ROUNDS[measure] || 1 }, round);
  return jobs.map((_, index) => median(results.map((figures) => figures[index])));
};
