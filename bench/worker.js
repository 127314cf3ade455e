'use strict';

/* global jest, test -- jest runs this same file as a test */

/** Measures one contender on one piece of work, and prints the figure. */
const contenders = require('./contenders');
const measure = require('./measure');

async function work(jest) {
  const job = JSON.parse(process.env.BENCH_JOB);
  const task = contenders[job.name][job.contender](job.inputs, jest);
  const figure = await measure[job.measure](task, job);
  process.stdout.write(`figure ${figure}\n`);
}

if (typeof jest === 'undefined') work();
else test('measures', () => work(jest), 600_000);
