'use strict';

/** What is measured, in the process of one contender. */
const { setTimeout: sleep } = require('node:timers/promises');

const SECONDS = Number(process.env.BENCH_SECONDS ?? 2);

/** Of all threads, so that garbage collection and loader threads count. */
function cpuMicroseconds() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Runs `task` in growing batches for about `seconds` of CPU time. Gives microseconds per run. */
async function runFor(task, seconds) {
  const start = cpuMicroseconds();
  const isAsync = typeof (await Promise.resolve([task()]))[0]?.then === 'function';
  let runs = 1;
  while (runs < 4 || cpuMicroseconds() - start < seconds * 1e6) {
    for (const end = runs + Math.ceil(runs / 8); runs < end; runs++) {
      if (isAsync) await task();
      else task();
    }
    // As between tests.
    await new Promise(setImmediate);
  }
  return (cpuMicroseconds() - start) / runs;
}

/** With no warm-up but `skips` runs. `holds` keeps the results alive. */
exports.first = (task, { count, skips = 0, holds = false }) => {
  const held = [];
  const run = (times) => {
    for (let done = 0; done < times; done++) held[holds ? held.length : 0] = task();
  };
  run(skips);
  const start = cpuMicroseconds();
  run(count);
  return (cpuMicroseconds() - start) / count;
};

exports.warm = async (task) => {
  await task();
  // As long again to warm up: V8's optimizing compiler works in threads whose time counts too.
  await runFor(task, SECONDS);
  return runFor(task, SECONDS);
};

async function settledHeap() {
  for (let round = 0; round < 4; round++) {
    await sleep(5);
    globalThis.gc();
  }
  return process.memoryUsage().heapUsed;
}

/** Bytes of heap that stay in use after `count` runs, per run. */
exports.heap = async (task, { count }) => {
  for (let run = 0; run < 200; run++) await task();
  const before = await settledHeap();
  for (let run = 0; run < count; run++) await task();
  return ((await settledHeap()) - before) / count;
};
