'use strict';

/** The two things that are measured, in the process of one contender. */
const { setTimeout: sleep } = require('node:timers/promises');

const SECONDS = Number(process.env.BENCH_SECONDS ?? 2);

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

/** CPU time of all threads, so that garbage collection and loader threads count. */
exports.time = async (task) => {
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

/** Bytes of heap that stay in use after `count` runs, per run. `holds` keeps the results alive. */
exports.heap = async (task, { count, holds = false, warmUp = 200 }) => {
  for (let run = 0; run < warmUp; run++) await task(-run - 1);
  const held = [];
  const before = await settledHeap();
  for (let run = 0; run < count; run++) {
    const result = await task(run);
    if (holds) held.push(result);
  }
  const after = await settledHeap();
  return (after - before) / (holds ? held.length : count);
};
