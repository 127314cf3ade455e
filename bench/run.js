'use strict';

/** `npm run bench -- [--write] [--rounds 3] [words]`. Words pick the rows that have them all. */
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const writeInputs = require('./inputs');
const runJobs = require('./jobs');
const report = require('./report');
const tables = require('./rows');

const DOCS = path.join(__dirname, '..', 'docs');

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { write: { type: 'boolean' }, rounds: { type: 'string', default: '3' } },
});
if (values.write && positionals.length > 0) throw new Error('--write needs a run of every row');

const isWanted = (text) => positionals.every((word) => text.includes(word));
const lines = [];

function print(line) {
  lines.push(line);
  console.log(line);
}

function runAll(inputs) {
  const cpus = os.cpus();
  print(`Node ${process.version}, ${os.type()}, ${cpus.length} × ${cpus[0].model.trim()}.`);
  for (const [heading, rows] of Object.entries(tables)) {
    const wanted = rows.filter(({ title, jobs }) =>
      isWanted(`${heading} ${title} ${jobs[0].contender}`),
    );
    if (wanted.length > 0) print(report.heading(heading));
    for (const row of wanted)
      print(report.row(row, runJobs(row.jobs, inputs, Number(values.rounds))));
  }
}

async function writeDocs() {
  const page = path.join(DOCS, 'performance.md');
  const text = fs
    .readFileSync(page, 'utf8')
    .replace(
      /(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/,
      () => `\n\n${lines.join('\n')}\n\n`,
    );
  fs.writeFileSync(page, await require('prettier').format(text, { parser: 'markdown' }));
}

const inputs = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'glovebox-bench-')));
try {
  writeInputs(inputs);
  runAll(inputs);
  if (values.write) writeDocs();
} finally {
  fs.rmSync(inputs, { recursive: true, force: true });
}
