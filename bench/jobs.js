'use strict';

/** Starts the processes that measure. */
const { spawnSync } = require('node:child_process');
const path = require('node:path');

const WORKER = path.join(__dirname, 'worker.js');
const JEST_CONFIG = { rootDir: __dirname, testRegex: 'worker\\.js$', transform: {} };

function node(args, env) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    encoding: 'utf8',
    env: { ...process.env, ...env },
  });
  if (status !== 0) throw new Error(`node ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return stdout;
}

const median = (figures) => figures.toSorted((a, b) => a - b)[figures.length >> 1];

/** Whole processes, from start to exit, by the clock. Both are started in the same way, in turn. */
function startUp(inputs) {
  const load = `require(${JSON.stringify(path.dirname(__dirname))}).require(${JSON.stringify(path.join(inputs, 'one/service.js'))}, { requires: { './db': {}, './mailer': {}, fs: {} } })`;
  const elapsed = (code) => {
    const start = process.hrtime.bigint();
    node(['-e', code]);
    return Number(process.hrtime.bigint() - start);
  };
  const pairs = Array.from({ length: 15 }, () => [elapsed(load), elapsed('0')]);
  return median(pairs.map(([ours]) => ours)) / median(pairs.map(([, bare]) => bare));
}

function runJob(job, inputs) {
  if (job.startUp) return startUp(inputs);
  const args = job.contender.startsWith('jest')
    ? [require.resolve('jest/bin/jest'), '--runInBand', '--config', JSON.stringify(JEST_CONFIG)]
    : [...(job.heap ? ['--expose-gc'] : []), WORKER];
  const output = node(args, { BENCH_JOB: JSON.stringify({ ...job, inputs }) });
  return Number(/^figure (.+)$/m.exec(output)[1]);
}

/** The median figure of each job. They take turns, so that a slow spell of the machine hits all. */
module.exports = function runJobs(jobs, inputs, rounds) {
  const length = jobs.some(({ heap }) => heap) ? 1 : rounds;
  const results = Array.from({ length }, () => jobs.map((job) => runJob(job, inputs)));
  return jobs.map((_, index) => median(results.map((round) => round[index])));
};
